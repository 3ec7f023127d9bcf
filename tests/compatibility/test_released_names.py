# SPDX-License-Identifier: GPL-3.0-or-later
"""What programs and flowgraphs written for a release call is still there. Additions pass."""

import json
import shutil
import sys

import numpy as np
import pytest
import released
from gnuradio import oddm
from released import RELEASES, REQUIRED, entries, files, name_of, stored

from command import need, run
from helpers import ROOT, grc_platform

# test_released_results.py holds what the transmitter sends by default, however that is spelt.
DEFAULTS_HELD_ELSEWHERE = {("oddm.transmitter", "scheme"), ("oddm.transmitter", "code")}
# And a new result names the release that made it.
DEFAULTS_HELD_ELSEWHERE |= {("sim.Result", "version")}
# Given neither, the command may choose a newer air format.
DEFAULTS_THAT_MAY_CHANGE = {("tx", "--scheme"), ("tx", "--code")}


def same_default(then, now):
    if isinstance(then, dict) and isinstance(now, dict):  # a dataclass may gain fields
        return then.items() <= now.items()
    return then in (REQUIRED, now)


def python_breaks(then, now):
    for name, old in then.items():
        if name.endswith(".add_note"):  # which exceptions inherit from Python 3.11 on
            continue
        if name not in now:
            yield f"{name} is gone"
            continue
        new = now[name]
        for order in ("positional", "fields"):
            if new.get(order, [])[: len(old.get(order, []))] != old.get(order, []):
                yield f"{name} had the {order} {old[order]}, and has {new.get(order)}"
        if old.get("unpacks_to") != new.get("unpacks_to"):
            yield f"{name} no longer unpacks to {old.get('unpacks_to')}"
        if "defaults" not in old:
            continue
        defaults = new.get("defaults", {})
        for key, value in old["defaults"].items():
            if key not in defaults:
                yield f"{name} has lost {key}"
            elif (name, key) not in DEFAULTS_HELD_ELSEWHERE and not same_default(
                value, defaults[key]
            ):
                yield f"{name} had {key}={value}, and has {defaults[key]}"
        for key, value in defaults.items():
            if key not in old["defaults"] and value == REQUIRED:
                yield f"{name} now requires {key}"


@pytest.mark.parametrize("release", RELEASES)
def test_python_names_arguments_and_fields_stay(release):
    assert list(python_breaks(stored(release, "python"), released.python_names())) == []


@pytest.mark.parametrize(
    "positional, defaults, breaks",
    [
        ("ab", {"a": REQUIRED, "b": 1}, False),
        ("abc", {"a": 0, "b": 1, "c": 2}, False),
        ("ba", {"a": REQUIRED, "b": 1}, True),
        ("a", {"a": REQUIRED, "b": 1}, True),
        ("ab", {"a": REQUIRED, "b": 2}, True),
        ("ab", {"a": REQUIRED, "b": 1, "c": REQUIRED}, True),
    ],
)
def test_the_comparison_tells_an_addition_from_a_break(positional, defaults, breaks):
    then = {"f": {"positional": ["a", "b"], "defaults": {"a": REQUIRED, "b": 1}}}
    now = {"f": {"positional": list(positional), "defaults": defaults}}
    assert any(python_breaks(then, now)) == breaks


@pytest.fixture(scope="module")
def commands():
    return released.command_options()


@pytest.mark.parametrize("release, command", entries("commands"))
def test_command_options_stay(release, command, commands):
    then, now = stored(release, "commands")[command], commands[command]
    wider = {None: ("?", "+", "*"), "?": ("*",), "+": ("*",)}
    for spelling, old in then.items():
        new = now[spelling]
        assert new["words"] in (old["words"], *wider.get(old["words"], ())), spelling
        if (command, spelling) not in DEFAULTS_THAT_MAY_CHANGE:
            assert (new["default"] or None) == (old["default"] or None), spelling
    for spelling, new in now.items():
        assert not new["required"] or then[spelling]["required"], spelling


@pytest.mark.parametrize("release, entry", entries("printed"), ids=lambda value: str(value)[:20])
def test_the_keys_of_printed_json_stay(release, entry, tmp_path, monkeypatch):
    monkeypatch.chdir(RELEASES[release])
    command, keys = entry
    assert set(keys) - set(released.printed_keys(command.format(out=tmp_path / "out"))) == set()


def test_the_keys_of_tags_and_messages_stay():
    now = released.tags_and_messages()
    for _, (port, keys) in entries("messages"):
        assert set(keys) - set(now[port]) == set(), port


def test_the_cpp_headers_keep_their_names():
    folder = ROOT / "include/gnuradio/oddm"
    anywhere = set().union(*released.header_names(folder).values())
    for _, (header, names) in entries("headers"):
        assert (folder / header).exists() and set(names) - anywhere == set(), header


def test_grc_ids_parameters_options_and_ports_stay():
    blocks = released.grc_blocks(ROOT / "grc")
    for name, old in (item for release in RELEASES for item in stored(release, "grc").items()):
        new = blocks[name]
        for key, options in old["parameters"].items():
            assert set(options) <= set(new["parameters"][key]), (name, key)
        for key, (dtype, optional) in old["ports"].items():
            assert new["ports"][key][0] == dtype and new["ports"][key][1] >= optional, (name, key)
        for key, (_, optional) in new["ports"].items():
            assert optional or key in old["ports"], f"{name}: the new port {key} must be optional"


@pytest.fixture(scope="module")
def platform():
    return grc_platform()


@pytest.mark.parametrize("path", files("examples/*.grc"), ids=name_of)
def test_a_released_flowgraph_compiles_and_makes_its_blocks(path, platform, tmp_path):
    graph = platform.make_flow_graph(str(path))
    graph.rewrite()
    graph.validate()
    assert graph.get_error_messages() == []
    generator = platform.Generator(graph, str(tmp_path))
    generator.write()
    (script,) = tmp_path.glob(f"{graph.get_option('id')}.py")
    compile(script.read_text(encoding="utf-8"), script, "exec")
    ours = [
        b for b in graph.get_enabled_blocks() if b.key.startswith("oddm_") and not b.is_variable
    ]
    made = {b.key: eval(b.templates.render("make"), dict(graph.namespace)) for b in ours}
    assert all(isinstance(block, getattr(oddm, key[5:])) for key, block in made.items()) and made
    # A parameter that it lacks must not change what it sends.
    if name_of(path) == "1.0.0/examples/usrp_tx.grc":
        sent = released.bursts(made["oddm_transmitter"], released.payload(1500))
        assert np.allclose(
            released.fingerprint(sent), stored("1.0.0", "bursts")["default"], 0, 1e-4
        )


@pytest.mark.parametrize("script", files("examples/*.py"), ids=name_of)
def test_the_released_script_runs(script):
    words = "--m 16 --n 8 --channel awgn --ebn0 -2,40 --max-frames 4 --json"
    printed = run(sys.executable, script, *words.split()).stdout
    assert [record["fer"] for record in json.loads(printed)] == [1, 0]


@pytest.mark.parametrize("source", files("examples/cpp/*.cc"), ids=name_of)
def test_the_released_cpp_example_compiles(source):
    need(shutil.which("c++"), "g++")
    run("c++", "-std=c++17", "-fsyntax-only", "-I", ROOT / "include", source)
