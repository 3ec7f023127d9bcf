# SPDX-License-Identifier: GPL-3.0-or-later
"""What can be read two ways is settled by the rest of its file or refused, and no row is lost."""

import re

import pytest
from gnuradio import oddm
from gnuradio.oddm import cli, sim

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def load(tmp_path):
    def load(text):
        """A table if it has no colon, a profile if it has delays, and else an experiment."""
        (path := tmp_path / "file").write_text(text, encoding="utf-8")
        return (
            oddm.Profile if "delay" in text.replace("delay_spread", "") else sim.Experiment
        ).load(path)

    return load


DELAYS = {
    "delay_ns;power_db\n0;0\n1.100;-1,5": (0, 1100),
    "delay_ns;power_db\n0;0\n1.100;-1.5": (0, 1.1),
    "delay_ns\tpower_db\n0\t0\n1,100\t-1.5": (0, 1100),
    "delay_ns;power_db\n0,000;0\n1,100;-3": (0, 1.1),
    'delay_ns,power_db\n"1,100",0\n"2,510.5",-3': (1100, 2510.5),
    "delay_ns;power_db\n1.100;0\n1.000.000;-3": (1100, 1e6),
    "delay_ns;power_db\n1\u202f100;0\n2'510.5;-3,125": (1100, 2510.5),
    "delay_us;power_db\n0;0\n1,125;-3": (0, 1125),
    "delays_ns: [0, 1.100]\npowers_db: [0, -1.5]": (0, 1.1),
    "delays_ns: [0; 1.100]\npowers_db: [0; -1,5]": (0, 1100),
    "delays_ns: 0 1\u00a0100\npowers_db: 0 -3": (0, 1100),
    "delays_ns: [0,260,1100]\npowers_db: [0,-3,-9]": (0, 260, 1100),
    # Titles, comments and labels.
    "tap,delay_ns,power_db\n#1,0,0\n# the roof,9,9\n#2,30,-3": (0, 30),
    "#,delay_ns,power_db\n1,0,0\n2,30,-3": (0, 30),
    "delay_ns,power_db\n0,0\n#10,-1\n30,-3": (0, 30),
    "# delay_us,power_db\ndelay_ns,power_db\n0,0\n30,-3": (0, 30),
    "delay_ns,power_db\n# delay_us,power_db\n0,0\n30,-3": (0, 30),
    "Delay profile, power measured\nDate,2024\ndelay_ns,power_db\n0,0\n30,-3": (0, 30),
    "# delay_ns power_db\n0.0e+00   0.0e+00\n3.0e+01 -3.0e+00": (0, 30),
    'delay_ns,power_db\n0,0\n# a dish,"5 inches\n30,-3': (0, 30),
    'delay_ns,power_db,note\n0,0,"direct,\nat 2 m"\n30,-3,wall': (0, 30),
    "Path loss in a tunnel\ndelays_ns: [0, 30]\npower_db: -3": (0, 30),
}


@pytest.mark.parametrize("text", DELAYS)
def test_a_profile_is_settled_by_its_other_lines(text, load):
    assert load(text).delays == DELAYS[text]


def test_one_value_beside_lists_applies_to_all(load):
    got = load("delays_ns: [0, 30, 60]\npowers_db: -3\nfading: los\ndoppler: 1.5")
    assert got == oddm.Profile((0, 30, 60), (-3,) * 3, "ns", (0, 1, 2), (1.5,) * 3)
    got = load("delay_ns: 30\npowers_db: [0, -3]\nfading: los, rayleigh")
    assert got == oddm.Profile((30, 30), (0, -3), "ns", (0,))


SETTINGS = {
    "rolloff: 0.5\nmax_frames: 10,000": 10_000,
    "rolloff: 0,5\nmax_frames: 10.000": 10_000,
    "max_frames: 1,000,000": 10**6,
    "max_frames: 10,00,000": 10**6,
    "max_frames: 10 000": 10_000,
    "carrier_hz: 5.900.000.000\nspacing_hz: 15.000": 15_000,
    "speed_kmh: 120.000": 120,
    "ebn0: 4.125": (4.125,),
    "ebn0: 4,8": (4, 8),
    "ebn0: 4,125; 6": (4.125, 6),
    "ebn0: [4.5,5, 6]": (4.5, 5, 6),
    "label: 1,5\nebn0: [0,5]": (0, 5),
    "My tunnel\nm: 64": 64,
    "m: 64.000": 64,
    "rolloff: 0.25\ncarrier_hz: 5900000000.000\nmax_frames: 10.000": 10,
}


@pytest.mark.parametrize("text", SETTINGS)
def test_the_last_setting_is_settled_by_the_others_or_by_its_unit(text, load):
    assert getattr(load(text), text.splitlines()[-1].split(":")[0]) == SETTINGS[text]


REFUSED = {
    "delay_ns,power_db\n0,0\n1.100,-3": "line 3: delay=1.100 is ambiguous; write 1100 or 1.1",
    "delay,delay_unit,power_db\n1.125,ns,0": "write 1125 or 1.1250",
    "delays_ns: [0, 260, 1.100]\npowers_db: 0": "1.100 is ambiguous",
    "delays_ns: [0, 260, 1,100]\npowers_db: 0": "is ambiguous",
    "delays_ns: 0,260,1,100\npowers_db: 0": "does not rise",
    "delays_ns: 0 1 050\npowers_db: 0": "is ambiguous",
    "delays_us: [0,5, 1,5]\npowers_db: [-1,5, -3,5]": "is ambiguous",
    "delays_ns: [0, 30]\npowers_db: [0]": "differ in length",
    "delays_ns: [0, 30]\ndelay_ns: [0, 60]\npowers_db: 0": "given twice",
    "delays_ns [0, 30]\npaths:\n- {delay_ns: 0, power_db: 0}": "is no setting",
    "fading los\ndelays_ns: [0]\npowers_db: [0]": "write 'fading: VALUE'",
    "0,0\ndelay_ns,power_db\n30,-3": "line 1 has values above the header",
    "tap,delay_ns,power_db\n1,0,0\n#2,30,-3": "line 3 starts with '#2'",
    'delay_ns,power_db,note\n0,0,"a\n30,-1,b\n60,-3,c"': "line 2 opens a quote",
    "# delay_ns,power_db\n# delay_us,power_db\n0,0": "several comments",
    "max_frames: 10.000": "write 10000 or 10",
    "rolloff: 0.5\nmax_frames: 10.000": "ambiguous in a file with 0.5",
    "spacing_hz: 15.000": "ambiguous",
    "speed_kmh: 27.000": "ambiguous",
    "speed_kmh: 120,5\nebn0: 4,5": "ambiguous",
    "ebn0: 4,5 6,5": "ambiguous",
    "ebn0: 4,05": "ambiguous",
    "max frames 50\nm: 64": "write 'max_frames: VALUE'",
    "# a comment\nshceme hmim-3\nm: 64": "line 2: 'shceme hmim-3' is no setting",
    "estimate\nm: 64": "is no setting",
    "Channel awgn\nm: 64": "is no setting",
    "channel awgm\nm: 64": "is no setting",
    "channel etu at speed\nm: 64": "is no setting",
    "channel my tunnel.csv\nm: 64": "is no setting",
    "plot my curve.png\nm: 64": "is no setting",
    "estimate yes\nm: 64": "is no setting",
}


@pytest.mark.parametrize("text", REFUSED)
def test_what_nothing_settles_is_refused(text, load):
    with pytest.raises(ValueError, match=re.escape(REFUSED[text])):
        load(text)


@pytest.mark.parametrize(
    "title",
    [
        "Channel sweep for the tunnel",
        "Scheme comparison",
        "Detectors compared",
        "Plot of BER against speed",
        "Estimate of the floor",
        "Title of figure 3",
        "M 64 is enough",
    ],
)
def test_prose_that_starts_with_a_keys_name_is_a_title_with_a_warning(title, load):
    with pytest.warns(UserWarning, match="is taken as a title"):
        assert load(f"{title}\nm: 64") == sim.Experiment(m=64)


def test_a_pair_that_looks_like_a_decimal_is_a_list_with_a_warning():
    with pytest.warns(UserWarning, match=r"two values; for one, write 7\.5"):
        assert sim.Experiment(ebn0="7,5").ebn0 == (7, 5)


@pytest.mark.parametrize(
    "words",
    ["tx --repeat 1.000", "rx --sample-rate=250.000", "rx --seconds 1,000", "ber --jobs 1.000"],
)
def test_an_option_with_two_readings_is_refused(words, capsys):
    with pytest.raises(SystemExit):
        cli.main(words.split())
    assert "is ambiguous; write" in capsys.readouterr().err
