# SPDX-License-Identifier: GPL-3.0-or-later
"""In each mode of each command, an option changes the run, or is refused, or is warned of."""

import runpy
import warnings
from pathlib import Path

import numpy as np
import pytest
import released
from bench import command
from gnuradio.oddm import cli, sim

from helpers import ROOT

# For each option, values that differ from those of any mode. The first that does is tried.
OTHERS = {
    "scheme": ["qam-16"], "channel": ["tdl-a", "etu"], "m": [128], "n": [32], "seed": [2],
    "detector": ["lmmse", "auto"], "ebn0": [3], "snr": [2], "min_frames": [3], "max_frames": [1],
    "min_frame_errors": [3], "iterations": [2], "early_stop": [True, False], "code": ["2/3"],
    "estimate": [True, False], "pilot_taps": [17], "refinements": [1], "on_grid": [False, True],
    "speed_kmh": [1200], "carrier_hz": [12e9], "spacing_hz": [6e3], "delay_spread_ns": [700],
    "cp_len": [30], "pulse": ["rectangular"], "sps": [3], "rolloff": [0.5], "half_span": [3],
    "label": ["mine"], "fading": ["jakes", "shift"], "waveform": ["otfs", "oddm"], "antennas": [2],
    "ofdm_spacing_hz": [30e3], "ofdm_pilots": [14], "mcs": [5], "air_format": [1],
    "packet_bytes": [200], "cfo_hz": [900], "ofdm_scheme": ["qam-64"], "pilot_db": [15],
    "estimator": ["embedded", "sparse"], "afdm_c1": [0.01], "afdm_c2": [0.01],
}  # fmt: skip
BASE = {"m": 64, "n": 16, "scheme": "hmim-3", "ebn0": 6, "min_frames": 2, "min_frame_errors": 1}
BASE |= {"max_frames": 3}
PACKETS = {"mcs": 3, "packet_bytes": 20, "snr": -9, "scheme": None, "ebn0": None}
MINE = """\
import numpy as np
def paths(rng, frame):
    return [(0.8, 0, 0.4), (0.6j, 1.3, -1)]
class Blind:
    pilot_rows = 1
    def __init__(self, frame, scheme):
        self.frame, self.scheme, self.pilots = frame, scheme, np.zeros((frame.m, frame.n))
    def detect(self, heard, taps, noise_var):
        return self.scheme.estimate(heard.reshape(-1, self.frame.n)[: self.frame.data_rows], 1)
    def estimate(self, received, noise_var):
        return [(1, 0, 0)]
"""
BLIND = "mine.py:Blind"
MODES = {
    "the paper's": {},
    "off the grid": {"on_grid": False, "channel": "tdl-a", "detector": "lmmse"},
    "awgn": {"channel": "awgn", "detector": "lmmse"},
    "at rest": {"speed_kmh": 0, "channel": "uniform", "detector": "genie"},
    "estimated": {"estimate": True},
    "embedded": {"estimator": "embedded", "detector": "lmmse"},
    "otfs": {"waveform": "otfs", "on_grid": False, "detector": "lmmse"},
    "afdm": {"waveform": "afdm", "detector": "lmmse", "channel": "railway"},
    "ofdm": {"waveform": "ofdm", "scheme": "qam-4"},
    "ofdm, estimated": {"waveform": "ofdm", "estimate": True, "scheme": "qam-4"},
    "own parts": {"channel": "mine.py:paths", "detector": BLIND, "estimator": BLIND},
    "a file of taps": {"channel": "taps.npy", "detector": "lmmse"},
    "packets": PACKETS,
    "packets by ofdm": PACKETS | {"waveform": "ofdm"},
}  # fmt: skip
# Stating what happens anyway needs no word. OFDM's packets heed the radio's frame and pulse only
# through the time of its burst, which is rounded to whole symbols.
SAYS_SO = {"on_grid": False, "early_stop": False, "fading": "shift"}
# The command refuses an estimator with --no-estimate.
PLAIN = {
    ("estimate", "embedded"),
    ("estimate", "own parts"),
    ("on_grid", "awgn"),
    ("pulse", "otfs"),
}
PLAIN |= {(name, "packets by ofdm") for name in ("pilot_taps", "sps", "rolloff", "half_span")}


@pytest.fixture(autouse=True)
def in_folder(tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path_factory.mktemp("options"))
    Path("mine.py").write_text(MINE)
    np.save("taps.npy", [0.8, 0.6j])


def words_of(options):
    for name, value in options.items():
        flag = name.replace("_", "-")
        if value is not None:
            yield (
                {True: f"--{flag}", False: f"--no-{flag}"}[value]
                if isinstance(value, bool)
                else f"--{flag}={value}"
            )


def outcome(options, monkeypatch):
    """What it counts, its first frame, and what the radio's receiver was made with."""
    made, receiver = [], sim._packet_links.Receiver
    with warnings.catch_warnings(record=True) as said, monkeypatch.context() as patch:
        warnings.simplefilter("always", UserWarning)
        patch.setattr(
            sim._packet_links, "Receiver", lambda *a, **k: made.append(a) or receiver(*a, **k)
        )
        experiment = sim.Experiment(**{k: x for k, x in options.items() if x is not None})
        (counted,) = sim.run(experiment, jobs=1).points
        frame = sim.replay(experiment, counted.ebn0_db, 0)
    arrays = [np.round(x, 4).tobytes() for x in (frame.heard, frame.taps, frame.decided)]
    return (counted, arrays, made[-1:], experiment.label), [str(x.message) for x in said]


def test_the_table_has_every_option():
    assert OTHERS.keys() == sim._options.OPTIONS.keys()


@pytest.mark.parametrize("mode", MODES)
def test_each_option_of_an_experiment_is_heeded_or_named(mode, monkeypatch):
    options = BASE | MODES[mode]
    usual, said = outcome(options, monkeypatch)
    experiment = sim.Experiment(**{k: x for k, x in options.items() if x is not None})
    assert said == []
    for name, values in OTHERS.items():
        value = next(x for x in values if x != getattr(experiment, name))
        try:
            got, said = outcome(options | {name: value}, monkeypatch)
        except ValueError:
            continue
        is_named = any(text.startswith(f"{name} does nothing") for text in said)
        is_plain = SAYS_SO.get(name) == value or (name, mode) in PLAIN
        assert said or is_plain or got != usual, f"{name} is ignored in silence"
        assert not is_named or got[0].counts == usual[0].counts, f"{name} is heeded after all"


@pytest.mark.parametrize(
    "more, cause",
    [
        ("--seed 1 --seed=2", "--seed is given twice, and only the last counts: --seed 2"),
        ("--on-grid --no-on-grid", "given twice"),
        ("--speed-kmh 400,60", "the one number 400.6; write it so, or give a list as --vary"),
        ("--speed-kmh 0,500 --no-on-grid", "the one number 0.5"),
        ("--seed 100,200,300", "the one number 100200300"),
        ("e.yaml", "speed_kmh: 30,60 is read as one number"),
        ("--snr 0:20:2", "is the one value 0"),
        ("--carrier-hz 5900", "too low a carrier"),
        ("--spacing-hz 120 --speed-kmh 0", "15 kHz is 15e3"),
        ("--channel tdl-a --delay-spread-ns 3e-7", "is in ns"),
        ("--channel tdl-a --delay-spread-ns 30", "rounds every delay to 0"),
        ("--delay-spread-ns 300", "delay_spread_ns does nothing here"),
        ("--speed-kmh 30", "rounds to 0"),
        ("--cfo-hz 0.2", "not a share"),
        ("--estimate --speed-kmh 1500", "Doppler shifts reach 6949 Hz, and the pilots follow 6000"),
        ("--estimator embedded --cfo-hz 9e3", "the pilots follow 7500"),
        ("--waveform ofdm --estimate --ofdm-pilots 1", "more ofdm_pilots"),
        ("--waveform ofdm --detector sic-mmse", "keeps its one-tap"),
        ("--waveform ofdm --detector auto --estimate", "has one tap"),
        ("--waveform afdm --speed-kmh 2e4 --channel uniform", "AFDM needs"),
        ("--waveform otfs --pulse rrc --no-on-grid", "OTFS has the rectangular one"),
        ("--vary waveform=oddm,otfs", "differs from ODDM only by its pulse"),
        ("--air-format 1 --snr 9 --pilot-taps 4 --channel etu --spacing-hz 60e3", "pilots cover 4"),
        ("--min-frames 9", "never reached"),
        ("--seed 3 --vary seed=1,2", "both given and varied"),
        ("--title mine", "there is no --plot"),
        ("--seed 2 --seed 2 --rolloff 0,5 --no-on-grid --carrier-hz 2,4e9", ""),
        ("--vary waveform=oddm,afdm --afdm-c1 7/1024 --estimator sparse", ""),
    ],
)
def test_what_was_probably_meant_otherwise_is_named(more, cause, capsys):
    Path("e.yaml").write_text("speed_kmh: 30,60\n")
    words = (
        f"ber --m 32 --n 16 --max-frames 1 --jobs 1 {'' if 'snr' in more else '--ebn0 9'} {more}"
    )
    said = command(capsys, words)[1]
    assert cause in said if cause else not said


FIGURE = {"size": "5,4", "xlim": "1,2", "ylim": "0.001,0.01", "xlabel": "a", "ylabel": "b"}
FIGURE |= {"title": "c"}
# These are shown to work by the tests of workers, files and packets.
ELSEWHERE = {"help", "out", "force", "json", "plot", "jobs", "scheduler", "vary", "versus"}


def options_of(name):
    spelt = released.command_options()[name]
    return {x[2:].removeprefix("no-").replace("-", "_") for x in spelt if x.startswith("--")}


@pytest.fixture
def drawn(monkeypatch):
    """What each figure holds, in place of its file."""
    figures = []

    def keep(figure, *_):
        texts = [x.get_text() for x in figure.texts]
        for axes in figure.axes:
            texts += [axes.get_xlabel(), axes.get_ylabel(), axes.get_xlim(), axes.get_ylim()]
            texts += [x.get_xydata().round(4).tobytes() for x in axes.get_lines()]
            texts += (
                [x.get_text() for x in axes.get_legend().get_texts()] if axes.get_legend() else []
            )
        figures.append([*texts, *figure.get_size_inches()])

    for module in ("cli._plot", "cli._ber", "plots._signals"):
        monkeypatch.setattr(f"gnuradio.oddm.{module}.save_figure", keep)
    return figures


def test_each_option_of_a_figure_changes_it(drawn, capsys):
    sweep = "ber --m 32 --n 16 --ebn0 2,4 --max-frames 1 --jobs 1 --no-on-grid --out r.csv"
    sweep += " --vary waveform=oddm,otfs"
    others = FIGURE | {"notes": False, "x": "waveform", "y": "fer"}
    assert options_of("ber") - ELSEWHERE == {*OTHERS, *others, "legend"}
    assert options_of("plot") - ELSEWHERE == {*others, "legend", "loss"}
    for words in (f"{sweep} --plot p.png", "plot r.csv --out p.png"):
        drawn.clear()
        changes = [[], *([x] for x in words_of(others)), ["--legend=a", "--legend=b"]]
        for more in changes + [["--loss"]] * words.startswith("plot"):
            assert not command(capsys, words, *more)[1]
        assert all(figure != drawn[0] for figure in drawn[1:])
    assert "given twice" in command(capsys, "plot r.csv ./r.csv --out p.png")[1]
    assert "2 curves" in command(capsys, "plot r.csv --out p.png --legend a", status=2)[1]


@pytest.mark.parametrize("waveform", ["oddm", "ofdm"])
@pytest.mark.parametrize("name", ["spectrum", "papr", "ambiguity"])
def test_each_option_of_a_signals_figure_is_heeded_or_named(name, waveform, drawn, capsys):
    others = {key: values[0] for key, values in OTHERS.items()} | FIGURE
    others |= {"frames": 2, "legend": "a", "waveform": "afdm", "max_delay": 2, "max_doppler": 2}
    others |= {"channel": "uniform", "n": 4, "m": 40, "spacing_hz": 120e3, "pilot_taps": 3}
    usual = {"m": 32, "n": 8, "waveform": waveform}
    usual |= {"max_delay": 1, "max_doppler": 1} if name == "ambiguity" else {"frames": 1}

    def run(options):
        with warnings.catch_warnings():
            warnings.simplefilter("default")
            status = cli.main([name, "--out", "p.png", "--force", *words_of(options)])
        return status or drawn[-1], capsys.readouterr().err

    first, said = run(usual)
    assert "warning" not in said
    for key in sorted(
        options_of(name) - ELSEWHERE - {"notes", *(FIGURE if waveform == "ofdm" else ())}
    ):
        got, said = run(usual | {key: others[key]})
        assert got != first or f"{key} does nothing" in said, key


def test_each_option_of_the_loopback_example_is_heeded_or_named(capsys, monkeypatch):
    build, seen = runpy.run_path(str(ROOT / "examples/ber_loopback.py"))["build"], []

    def spied(experiment, ebn0_db):
        """The flowgraph is built but not run: what its blocks are made with tells."""
        module = build.__globals__["oddm"]
        with monkeypatch.context() as patch:
            for name in (
                "hmim_mapper",
                "modulator",
                "dd_channel",
                "estimator",
                "sic_mmse_demapper",
                "ber_counter",
            ):
                block = getattr(module, name)
                patch.setattr(
                    module, name, lambda *a, block=block, **k: seen.append((a, k)) or block(*a, **k)
                )
            build(experiment, ebn0_db)
        raise ValueError(f"built {experiment.label}")

    def run(options):
        seen.clear()
        with warnings.catch_warnings():
            warnings.simplefilter("default")
            cli.loopback_main(spied, None, list(words_of(options)))
        return repr(seen), capsys.readouterr().err

    first = run(BASE)
    assert "warning" not in first[1] and "built" in first[1]
    for key in options_of("loopback_main") - ELSEWHERE - {*FIGURE, "notes", "legend", "x", "y"}:
        got = run(BASE | {key: OTHERS[key][0]})
        assert got != first, key
    assert "does nothing" in run(BASE | {"channel": "awgn", "speed_kmh": 9})[1]


def test_each_option_of_paper_reaches_its_sweeps(monkeypatch, capsys):
    assert options_of("paper") - ELSEWHERE == {"quick", "full"}
    seen = []

    def stop(experiment, path, progress, **workers):
        seen.append((experiment.max_frames, path.parts[0], workers))
        raise ValueError("seen")

    monkeypatch.setattr(sim, "run", stop)
    for more in ("a", "a --quick", "b --full --jobs 3", "a --scheduler there"):
        command(capsys, f"paper --out {more}", status=2)
    assert seen[0] == seen[1] and seen[2][0] > seen[0][0] and seen[3][2]["scheduler"] == "there"
    assert seen[2][1:] == ("b", {"jobs": 3, "scheduler": None})
