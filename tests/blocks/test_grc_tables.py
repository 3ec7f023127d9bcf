# SPDX-License-Identifier: GPL-3.0-or-later
"""GRC's lists and asserts repeat the core's tables and limits. These tests hold them together."""

import re

import pytest
import yaml
from gnuradio import oddm
from gnuradio.oddm.phy import _profiles, _schemes, _tables

from helpers import ROOT

DEFINITIONS = {
    path.name.removeprefix("oddm_").removesuffix(".block.yml"): yaml.safe_load(path.read_bytes())
    for path in sorted((ROOT / "grc").glob("*.yml"))
}
LIMITS = {
    name: int(value) << int(bits or 0)
    for name, value, bits in re.findall(
        r"constexpr [a-z ]+ (\w+) = (\d+)(?: << (\d+))?;", (ROOT / "lib/core/checks.h").read_text()
    )
}


def lists(parameter):
    """The options of every block that offers a choice of this parameter."""
    found = {
        name: [str(option) for option in p["options"]]
        for name, definition in DEFINITIONS.items()
        for p in definition.get("parameters", [])
        if p["id"] == parameter and "options" in p
    }
    assert found
    return found


def test_the_lists_of_detectors_follow_the_table():
    for name, options in lists("detector").items():
        takes_tiny_frames = name == "sic_mmse_demapper"
        wanted = [k for k, d in _tables.DETECTORS.items() if takes_tiny_frames or not d.tiny_frames]
        assert sorted(options) == sorted(wanted), name


def test_the_lists_of_codes_hold_every_fixed_code_and_no_unknown_one():
    fixed = {code for code in _tables.CODES if not code.startswith("ldpc-")}
    for name, options in lists("code").items():
        known = [_tables.code_name(option) for option in options if option not in ("mcs", "ldpc")]
        assert fixed <= set(known) and len(set(known)) == len(known), name


def test_the_list_of_mcs_follows_the_ladder():
    (mcs,) = (p for p in DEFINITIONS["transmitter"]["parameters"] if p["id"] == "mcs")
    assert list(zip(mcs["options"], mcs["option_labels"])) == [
        (str(i), f"{i}: {2**step.scheme.bits_per_block}-QAM, {step.bits_per_period:.2f} bit")
        for i, step in enumerate(oddm.MCS)
    ]


def test_the_list_of_pulse_shapes_follows_the_table_of_waveforms():
    assert sorted(lists("shape")["pulse"]) == sorted(set(_tables.PULSE_SHAPES))


def test_the_lists_of_schemes_and_channels_hold_every_name():
    for name, options in lists("scheme").items():
        assert {f"oddm.Scheme.named('{k}')" for k in _schemes.NAMED} <= set(options), name
    assert set(lists("profile")["dd_channel"]) == {*_profiles.channel_names(), "file", "paths"}


@pytest.mark.parametrize("name", DEFINITIONS)
def test_every_option_has_one_label(name):
    for p in DEFINITIONS[name].get("parameters", []):
        labels = p.get("option_labels", p.get("options", []))
        assert len(set(labels)) == len(labels) == len(p.get("options", [])), p["id"]


def asserts_hold(name, **values):
    """Whether the block's asserts on these parameters hold. There must be one."""
    definition = DEFINITIONS[name]
    tests = [compile(text.strip("${ }"), name, "eval") for text in definition.get("asserts", [])]
    tests = [test for test in tests if set(values) & set(test.co_names)]
    assert tests, f"{name} has no assert on {set(values)}"
    names = {"oddm": oddm}
    for p in definition["parameters"]:
        default = str(p.get("default", ""))
        literal = p.get("dtype") in ("enum", "string", "file_open", "file_save")
        names[p["id"]] = default if literal else eval(default, names)
    try:
        return all(eval(test, names | values) for test in tests)
    except ValueError:  # GRC shows a refusal as it shows a false assert
        return False


RANGES = {
    "iterations": (1, "max_iterations"),
    "refinements": (0, "max_refinements"),
    "threads": (0, "max_threads"),
    "antennas": (1, "max_antennas"),
    "sps": (2, "max_sps"),
    "half_span": (1, "max_half_span"),
}


@pytest.mark.parametrize(
    "name, parameter",
    [
        (name, p["id"])
        for name, definition in DEFINITIONS.items()
        for p in definition.get("parameters", [])
        if p["id"] in RANGES and "options" not in p
    ],
)
def test_asserts_draw_each_range_where_the_core_does(name, parameter):
    low, high = RANGES[parameter][0], LIMITS[RANGES[parameter][1]]
    held = [asserts_hold(name, **{parameter: x}) for x in (low - 1, low, high, high + 1)]
    assert held == [False, True, True, False]


def edges():
    """A block, its parameters at a limit, and the change that takes them past it."""
    points, taps, symbols = (LIMITS[f"max_{x}"] for x in ("points", "pilot_taps", "frame_symbols"))
    few, many = LIMITS["min_pilot_slots"], LIMITS["max_pilot_slots"]
    frame = {"m": 512, "n": 32, "cp_len": 0, "pilot_taps": 0}
    yield "frame", frame | {"n": symbols // 512}, {"m": 513}
    yield "frame", frame | {"m": 1 << 16, "n": 1}, {"m": (1 << 16) + 1}
    yield "frame", frame | {"pilot_taps": taps}, {"pilot_taps": taps + 1}
    yield "frame", frame, {"pilot_taps": -1}
    yield "frame", frame | {"pilot_taps": 4, "n": few}, {"n": few - 1}
    yield "frame", frame | {"pilot_taps": 4, "n": many}, {"n": many + 1}
    yield "qam", {"order": points}, {"order": 2 * points}
    yield "hmim", {"q1": points // 4, "q2": 4}, {"q2": 8}
    yield "im", {"order": 4096}, {"order": 8192}
    # C(15, 7) patterns carry 12 bits, and C(16, 8) carry 13.
    assert LIMITS["max_index_bits"] == 12
    yield "im", {"block_len": 15, "active": 7}, {"block_len": 16, "active": 8}
    ml = {"detector": "ml", "scheme": oddm.Qam(2), "frame": oddm.Frame(1, LIMITS["max_ml_bits"], 0)}
    yield "sic_mmse_demapper", ml, {"frame": oddm.Frame(1, LIMITS["max_ml_bits"] + 1, 0)}
    most = LIMITS["max_ml_symbols"]
    ml = ml | {"scheme": oddm.Hmim(1, 2, most), "frame": oddm.Frame(1, most, 0)}
    past = {"scheme": oddm.Hmim(1, 2, most + 1), "frame": oddm.Frame(1, most + 1, 0)}
    yield "sic_mmse_demapper", ml, past
    for name in ("receiver", "synchronizer"):
        yield name, {"symbol_rate": 1e-3}, {"symbol_rate": 9e-4}
        yield name, {"symbol_rate": 1e12}, {"symbol_rate": 2e12}


@pytest.mark.parametrize("name, inside, change", list(edges()))
def test_asserts_fail_just_where_the_core_refuses(name, inside, change):
    make = getattr(oddm, name.capitalize(), None) or getattr(oddm, name)
    make(**inside)
    assert asserts_hold(name, **inside)
    with pytest.raises(ValueError):
        make(**inside | change)
    assert not asserts_hold(name, **inside | change)
