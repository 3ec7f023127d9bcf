# SPDX-License-Identifier: GPL-3.0-or-later
"""The GRC definitions, as GRC itself reads them."""

import re

import pytest
import yaml
from gnuradio import oddm

from helpers import ROOT, grc_platform
from radio import receive, send

DEFINITIONS = {
    d["id"]: d
    for d in (
        yaml.safe_load(path.read_text(encoding="utf-8")) for path in (ROOT / "grc").glob("*.yml")
    )
}


@pytest.fixture(scope="module")
def platform():
    return grc_platform()


def place(platform, name, **values):
    graph = platform.make_flow_graph()
    graph.import_data(platform.parse_flow_graph(platform.config.default_flow_graph))
    block = graph.new_block(name)
    for key, value in {"id": "placed", **values}.items():
        block.params[key].set_value(value)
    graph.rewrite()
    graph.validate()
    return block, [text for owner, text in block.iter_error_messages() if not owner.is_port]


def test_every_block_has_a_definition():
    blocks = {name for name in oddm.__all__ if hasattr(getattr(oddm, name), "to_basic_block")}
    assert {f"oddm_{name}" for name in [*blocks, "frame", "pulse", "hmim", "qam", "im"]} == set(
        DEFINITIONS
    )


@pytest.mark.parametrize("name", sorted(DEFINITIONS))
def test_the_defaults_and_every_choice_make_the_block(name, platform, tmp_path):
    (tmp_path / "p.csv").write_text("delay_ns,power_db\n0,0")
    needs = {"file": {"file": str(tmp_path / "p.csv")}, "ml": {"frame": "oddm.Frame(1, 4, 0)"}}
    choices = [{}]
    for parameter in DEFINITIONS[name].get("parameters", []):
        roomy = {"frame": "oddm.Frame(cp_len=40)"} if name == "oddm_dd_channel" else {}
        choices += [
            {parameter["id"]: option, **roomy, **needs.get(option, {})}
            for option in parameter.get("options", [])
        ]
    for values in choices:
        block, errors = place(platform, name, **values)
        assert errors == [], values
        code = (
            block.templates.render("var_make").split(" = ")[-1]
            if block.is_variable
            else block.templates.render("make")
        )
        assert f"oddm_{type(eval(code, {'oddm': oddm})).__name__.lower()}" == name
    assert len(DEFINITIONS[name]["documentation"]) > 100


def made(platform, name, **values):
    block, errors = place(platform, name, **values)
    assert errors == []
    return eval(block.templates.render("make"), {"oddm": oddm})


def test_the_channel_dialog_replays_measured_channels(platform):
    file, frame = str(ROOT / "tests/data/version_1/channels.npy"), oddm.Frame(256, 8, 40)
    block = made(
        platform, "oddm_dd_channel", frame="oddm.Frame(256, 8, 40)", profile="file", file=file
    )
    assert block._channel.draw() == oddm.Channel(frame, file).draw()


def test_the_dialogs_reach_jakes_fading_and_a_users_detector(platform, tmp_path):
    channel = made(platform, "oddm_dd_channel", fading="jakes")._channel
    assert channel.draw() == oddm.Channel(oddm.Frame(), fading="jakes").draw()
    assert channel.draw() != made(platform, "oddm_dd_channel")._channel.draw()
    (tmp_path / "mine.py").write_text("def Mine(frame, scheme): raise KeyError(frame.m)")
    with pytest.raises(oddm.sim.PluginError, match="KeyError: 256"):
        made(platform, "oddm_sic_mmse_demapper", own_detector=f"{tmp_path}/mine.py:Mine")


@pytest.mark.parametrize(
    "name, values, cause",
    [
        ("oddm_hmim_mapper", {"scheme": "oddm.Hmim(block_len=3)"}, "block_len == 0"),
        ("oddm_hmim", {"rho": "0"}, "rho > 0"),
        ("oddm_dd_channel", {"profile": "etu"}, "the prefix covers the channel"),
        ("oddm_transmitter", {"mcs": "11"}, "mcs < len"),
        ("oddm_transmitter", {"code": "ldpc", "air_format": "1"}, "air_format != '1'"),
        ("oddm_transmitter", {"code": "ldpc", "ldpc_rate": "0.96"}, "ldpc_rate <= 0.95"),
        ("oddm_estimator", {"frame": "oddm.Frame()"}, "pilot_taps > 0"),
    ],
)
def test_grc_shows_impossible_parameters_before_a_run(name, values, cause, platform):
    assert cause in " ".join(place(platform, name, **values)[1])


@pytest.mark.parametrize(
    "values, expected",
    [
        ({}, {"air_format": 2, "mcs": 3}),
        ({"mcs": "2 + 4", "air_format": "1"}, {"air_format": 2, "mcs": 6}),
        ({"code": "1/2"}, {"air_format": 1, "code": "1/2"}),
        ({"code": "3/4", "air_format": "2"}, {"air_format": 2, "code": "3/4"}),
        ({"code": "ldpc", "ldpc_rate": "1 - 1/4"}, {"air_format": 2, "code": "ldpc-0.75"}),
    ],
)
def test_the_transmitter_sends_what_its_dialog_shows_also_after_a_callback(
    values, expected, platform
):
    block, _ = place(platform, "oddm_transmitter", **values)
    made = eval(block.templates.render("make"), {"oddm": oddm})
    for callback in filter(None, block.templates.render("callbacks")):
        eval(f"made.{callback}", {"made": made})
    (report,) = receive(send([b"x"], made)).reports
    assert report["good"] and expected.items() <= report.items()


@pytest.mark.parametrize("name", sorted(DEFINITIONS))
def test_a_parameter_has_a_callback_or_the_help_says_that_it_cannot_change(name, platform):
    definition = DEFINITIONS[name]
    labels = {p["id"]: p["label"].split(" (")[0] for p in definition.get("parameters", [])}
    callbacks = " ".join(definition["templates"].get("callbacks", []))
    live = {key for key in labels if re.search(rf"\$\{{[^}}]*\b{key}\b", callbacks)}
    said = " ".join(definition["documentation"].partition("While running:")[2].split())
    promised = re.match(r"(.*?) takes? effect|", said)[1] or ""
    assert set(re.split(", | and ", promised)) - {""} == {labels[key] for key in live}
    assert ("parameters cannot change" in said) == (live != set(labels))

    block, _ = place(platform, name)
    if live:
        made = eval(block.templates.render("make"), {"oddm": oddm})
        for callback in block.templates.render("callbacks"):
            eval(f"made.{callback}", {"oddm": oddm, "made": made})
