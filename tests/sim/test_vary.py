# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps over options, and their figures."""

import csv
import dataclasses
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from bench import SMALL, command, point
from gnuradio.oddm import sim

from helpers import DATA

WORDS = "ber --m 32 --n 16 --channel uniform --scheme qam-4 --ebn0 8 --jobs 1 --json"
BASE = sim.Experiment(**SMALL, max_frames=4)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def legend(figure):
    return [" ".join(text.get_text().split()) for text in figure.axes[0].get_legend().get_texts()]


def notes(figure):
    return " ".join(" ".join(text.get_text() for text in figure.texts).split())


def test_every_combination_has_the_counts_of_its_own_sweep_and_resumes(capsys):
    first = f"{WORDS} --out r.csv --vary speed-kmh=0,300 --vary detector=lmmse,auto"
    command(capsys, first, "--max-frames", 2)
    heading, *rows = Path("r.csv").read_text().splitlines()
    Path("r.csv").write_text(
        "\n".join([f"{heading},mine", *(f"{x},{i}" for i, x in enumerate(rows))])
    )
    more = first.replace("0,300", "0:150:300").replace("--jobs 1", "--jobs 2")
    records, said = command(capsys, more, "--max-frames", 4)
    cases = [(speed, detector) for speed in (0, 150, 300) for detector in ("lmmse", "auto")]
    assert [(r["speed_kmh"], r["detector"]) for r in records] == cases and not said
    alone = [point(4, speed_kmh=speed, detector=detector) for speed, detector in cases]
    assert [r["bit_errors"] for r in records] == [p.counts.bit_errors for p in alone]
    assert [result.points[0] for result in sim.load("r.csv")] == alone
    kept = [row["mine"] for row in csv.DictReader(Path("r.csv").read_text().splitlines())]
    assert kept == ["0", "1", "", "", "2", "3"]
    assert "has speed_kmh=150.0, not" in command(capsys, first, "--max-frames", 4, status=2)[1]


def test_values_may_be_schemes_flags_waveforms_or_come_from_a_file(capsys):
    Path("e.yaml").write_text(
        "m: 16\nn: 8\nebn0: 4\nmax_frames: 1\nchannel: uniform\nvary:\n  on_grid: [yes, no]\n"
    )
    words = (
        "ber e.yaml --json --jobs 2 --vary scheme=hmim:4,4,4,1.2,qam-4 --vary waveform=ofdm,afdm"
    )
    records = command(capsys, words, "--ofdm-pilots", 1)[0]
    assert [(r["on_grid"], r["scheme"], r["waveform"]) for r in records] == [
        (flag, scheme, waveform)
        for flag in (True, False)
        for scheme in ("hmim:4,4,4,1.2", "qam-4")
        for waveform in ("ofdm", "afdm")
    ]


def test_parts_of_one_name_in_two_files_keep_their_curves(capsys):
    for name, delay in (("a", 0), ("b", 1)):
        Path(f"{name}.py").write_text(
            f"paths = lambda rng, frame: [(0.8, 2, 0), (0.6, {delay}, 1)]"
        )
    words = WORDS.replace("--channel uniform", "--vary channel=a.py:paths,b.py:paths")
    command(capsys, words, "--max-frames", 2, "--out", "r.csv")
    resumed = command(capsys, words, "--max-frames", 4, "--out", "r.csv")
    assert resumed == command(capsys, words, "--max-frames", 4)
    assert len(set(legend(sim.plot(sim.load("r.csv"))))) == 2


def test_the_radio_and_its_baseline_vary_together(capsys):
    words = (
        "ber --packet-bytes 20 --snr 20 --max-frames 1 --jobs 1 --json --versus ofdm --out r.csv"
    )
    records = command(capsys, words, "--vary", "mcs=2,5")[0]
    assert [(r["waveform"], r["mcs"]) for r in records] == [
        (w, k) for w in ("oddm", "ofdm") for k in (2, 5)
    ]
    lines = (
        sim.plot([sim.load("r.csv"), sim.load("r-ofdm.csv")], y="throughput").axes[0].get_lines()
    )
    assert [list(line.get_xdata()) for line in lines] == [[2, 5]] * 2


@pytest.mark.parametrize(
    "more, cause",
    [
        ("--vary speed=1,2", "did you mean"),
        ("--vary speed_kmh", "is missing"),
        ("--vary jobs=1,2", "unknown key"),
        ("--vary seed=1,1.0", "comes twice"),
        ("--vary seed=1,2 --vary seed=3", "varied twice"),
        ("--vary cp_len=9,1", "with cp_len=1: the cyclic prefix"),
        ("--vary seed=1:1:100 --vary speed_kmh=1:1:100", "over the limit"),
        ("--estimator sparse --no-estimate", "always estimates"),
        ("--x speed_kmh --plot p.png", "give --vary speed_kmh"),
        ("--y nmse --plot p.png", "needs frames with --estimate"),
        ("--size 300,200 --plot p.png", "in inches"),
        ("--ylim 1,0 --plot p.png", "must rise"),
    ],
)
def test_what_cannot_be_varied_or_drawn_is_refused_before_the_sweep(more, cause, capsys):
    assert cause in command(capsys, f"{WORDS} --out r.csv {more}", status=2)[1]
    assert not Path("r.csv").exists()


def test_ber_is_drawn_against_an_option_though_other_settings_follow_it():
    results = sim.vary(
        dataclasses.replace(BASE, waveform="afdm", detector="lmmse", ebn0=(2, 6)),
        {"speed_kmh": [600, 0], "antennas": [1, 2]},
    )
    figure = sim.plot(results, x="speed_kmh")
    assert figure.axes[0].get_xlabel() == "speed (km/h)"
    assert legend(figure)[1] == "AFDM, LMMSE, 4-QAM, 1 RX, Eb/N0 6 dB" and len(legend(figure)) == 4
    expected = [[0, results[2].points[1].counts.ber], [600, results[0].points[1].counts.ber]]
    assert figure.axes[0].get_lines()[1].get_xydata().tolist() == expected
    with pytest.raises(ValueError, match="only one value of n"):
        sim.plot(results, x="n")


def test_a_figure_can_go_into_a_paper():
    results = sim.vary(dataclasses.replace(BASE, ebn0=(0, 4, 40)), {"detector": ["auto", "lmmse"]})
    figure = sim.plot(results, "p.pdf")
    lines, pdf = figure.axes[0].get_lines(), Path("p.pdf").read_bytes()
    assert legend(figure) == ["EP, 4-QAM", "LMMSE, 4-QAM"] and not notes(figure)
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf
    assert float(re.search(rb"/MediaBox \[ 0 0 (\S+)", pdf)[1]) == 3.5 * 72
    assert len({x.get_linestyle() for x in lines}) == len({x.get_marker() for x in lines}) == 2
    assert [list(line.get_xdata()) for line in lines] == [[0, 4]] * 2  # 40 dB has no errors


def test_a_figure_says_what_makes_its_curves_unequal():
    options = {"on_grid": False, "max_frames": 1, "m": 48}
    more = {}, {"waveform": "otfs"}, {"waveform": "ofdm"}, {"estimator": "embedded"}
    results = [sim.run(sim.Experiment(**SMALL | options | own), jobs=1) for own in more]
    said = notes(sim.plot(results))
    assert "OTFS has an unfiltered rectangular pulse" in said and "one-tap" in said
    assert f"{9 / 48:.0%} of the grid" in said and not notes(sim.plot(results, notes=False))


def test_a_log_is_loaded_and_drawn_beside_a_result():
    log = sim.load(shutil.copy(DATA / "version_1/log.csv", "log.csv"))
    table = np.genfromtxt("log.csv", delimiter=",", names=True)
    assert sum(step.detected.bit_errors for step in log.steps) == np.nansum(table["bit_errors"])
    figure = sim.plot([sim.run(BASE, jobs=1), log])
    assert figure.axes[0].get_xlabel() == "SNR (dB)" and legend(figure)[1].startswith("measured")
