# SPDX-License-Identifier: GPL-3.0-or-later
"""Experiment and profile files, as people and spreadsheets write them."""

import re

import pytest
from gnuradio import oddm
from gnuradio.oddm import sim

PROFILE = oddm.Profile((0, 30.5, 1200), (0, -1.5, -12))
TABLE = "delay_ns,power_db\n0,0\n30.5,-1.5\n1200,-12\n"
LISTS = "delays_ns: [0, 30.5, 1200]\npowers_db: [0, -1.5, -12]\n"
EXPERIMENT = (
    "scheme: hmim-3\ncarrier_hz: 5.9e9\nebn0: 4:2:16\nspeed_kmh: 120.5\non_grid: no\ncode: "
    "1/2\nseed: 010\n"
)

FORMS = {
    "plain": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "capitals": lambda text: text.upper().encode(),
    "blank rows": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "title": lambda text: f"Messung für Köln\n{text}".encode("cp1252"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "true minus": lambda text: text.replace("-1", "\u22121").encode(),
}


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("form", FORMS)
def test_files_read_the_same_in_every_form(form, tmp_path):
    for name, text in (("p.csv", TABLE), ("p.yaml", LISTS), ("e.yaml", EXPERIMENT)):
        (tmp_path / name).write_bytes(FORMS[form](text))
    assert (
        oddm.Profile.load(tmp_path / "p.csv") == oddm.Profile.load(tmp_path / "p.yaml") == PROFILE
    )
    got = sim.Experiment.load(tmp_path / "e.yaml")
    assert got.ebn0 == (4, 6, 8, 10, 12, 14, 16)
    assert (got.scheme, got.carrier_hz, got.speed_kmh, got.on_grid, got.code, got.seed) == (
        "hmim-3",
        5.9e9,
        120.5,
        False,
        "1/2",
        10,
    )


@pytest.mark.parametrize(
    "name, text",
    [
        ("p.csv", "Delay (µs)\tPower (dB)\n0\t0\n0.0305\t-1.5\n1.2\t-12"),
        (
            "p.csv",
            "profile,delay,delay_unit,power_db,fading\nx,0,ns,0,rayleigh\nx,30.5,ns,-1.5,\n,,,,\nx,1200,ns,-12,rayleigh",
        ),
        (
            "p.yml",
            "paths:\n- {delay_s: 0, power_db: 0}\n- {delay_s: 3.05e-8, power_db: -1.5}\n- "
            "{delay_s: 12e-7, power_db: -12}",
        ),
    ],
)
def test_other_layouts_and_units(name, text, tmp_path):
    (tmp_path / name).write_text(text, encoding="utf-8")
    assert oddm.Profile.load(tmp_path / name) == PROFILE


def test_an_experiment_finds_its_profile_beside_itself(tmp_path):
    (tmp_path / "p.csv").write_text(TABLE)
    (tmp_path / "e.yaml").write_text(
        "channel: p.csv\nscheme: {q1: 2, q2: 2, block_len: 2, rho: 1.4}"
    )
    got = sim.Experiment.load(tmp_path / "e.yaml")
    assert (got.channel, got.link().scheme) == (PROFILE, oddm.Hmim(2, 2, 2, 1.4))


EXPERIMENT_FAULTS = {
    "did you mean min_frames?": "min_frame: 3",
    "appears twice": "m: 32\nM: 64",
    "m=2.5 must be a whole number": "m: 2.5",
    "ambiguous": "max_frames: 10,000",
    "never reaches its stop": "ebn0: 16:2:4",
    "more than 1000 points": "ebn0: 0:1e-9:10",
    "line 2": "m: 32\n  n: : 3",
    "format_version 2": "format_version: 2",
    "nested more than": "m: " + "[" * 5000,
    "aliases are not read": "a: &a [1]\nb: [*a, *a]",
    "over the limit of 1 MB": "#" * 2**21,
    "one YAML mapping": "",
    "must be a number": "m: !!python/name:os.getcwd x",
}
PROFILE_FAULTS = {
    "line 3: power_db='high'": "delay_ns,power_db\n0,0\n5,high",
    "line 2: delay='#DIV/0!'": "delay_ns,power_db\n#DIV/0!,0\n5,-3",
    "1.200 is ambiguous in a file with 30,5 and -1.5": "delay_ns;power_db\n30,5;-1.5\n1.200;-3",
    "1,200 is ambiguous in a file with 30.5": "delay_us\tpower_db\n30.5\t0\n1,200\t-3",
    "the delay needs one unit": "delay,power_db\n0,0",
    "separate values by semicolons": "delay_ns,power_db\n30,5,-1,5",
    "did you mean power_db?": "delay_ns,power\n0,1",
    "delay=-4": "delay_ns,power_db\n-4,0",
    "2 profiles": "profile,delay_ns,power_db\na,0,0\nb,0,0",
    "no paths were found": "0,0\n30,-1",
    "not a text file": "PK\x03\x04\0\0",
}


@pytest.mark.parametrize("cause", [*EXPERIMENT_FAULTS, *PROFILE_FAULTS])
def test_a_fault_is_named_with_its_file(cause, tmp_path):
    path, load = (
        (tmp_path / "e.yaml", sim.Experiment.load)
        if cause in EXPERIMENT_FAULTS
        else (tmp_path / "p.csv", oddm.Profile.load)
    )
    path.write_text((EXPERIMENT_FAULTS | PROFILE_FAULTS)[cause])
    with pytest.raises(ValueError, match=f"{path.name}: .*{re.escape(cause)}"):
        load(path)
