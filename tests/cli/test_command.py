# SPDX-License-Identifier: GPL-3.0-or-later
"""The oddm command, apart from tx and rx."""

import csv
import json
import os
import resource
import shutil
import sys

import pytest
from gnuradio.oddm import sim

from command import oddm, refusal, run
from helpers import DATA

QUICK = "--m", 16, "--n", 16, "--channel", "uniform", "--ebn0", "4:4:8", "--max-frames", 50


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_json_and_csv_hold_the_same_counts_and_plots_overlay(tmp_path):
    records = json.loads(oddm("ber", *QUICK, "--json", "--out", "a.csv", "--plot", "a.png").stdout)
    with open("a.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    for name in (
        "ebn0_db",
        "frames",
        "bit_errors",
        "frame_errors",
        "ber",
        "ber_low",
        "ber_high",
        "fer",
    ):
        assert [float(row[name]) for row in rows] == [record[name] for record in records]
    assert all(
        r["ber_low"] < r["ber"] == r["bit_errors"] / 50 / 640 < r["ber_high"] for r in records
    )

    oddm("ber", *QUICK, "--out", "a.csv", "--plot", "a.png")  # the same command may run again
    assert "a.png exists" in refusal("ber", *QUICK, "--seed", 2, "--plot", "a.png")
    oddm("ber", *QUICK, "--detector", "mrc", "--out", "b.csv")
    oddm("plot", "a.csv", "b.csv", "--out", "both.svg")
    assert "MRC, HMIM 2.5" in (tmp_path / "both.svg").read_text(encoding="utf-8")


def test_options_override_the_experiment_file(tmp_path):
    (tmp_path / "e.yaml").write_text(
        "m: 16\nn: 16\nchannel: uniform\nebn0: 4:4:8\nmax_frames: 9\nout: e.csv"
    )
    assert oddm("ber", "e.yaml", "--max-frames", 50).stdout == oddm("ber", *QUICK).stdout
    assert sim.load("e.csv").points[1].counts.frames == 50


def test_files_of_format_version_1_still_open(tmp_path):
    shutil.copytree(DATA / "version_1", tmp_path, dirs_exist_ok=True)
    result, experiment = sim.load("result.csv"), sim.Experiment.load("experiment.yaml")
    assert (experiment.scheme, experiment.ebn0, experiment.channel.delays) == (
        "hmim:2,2,2,1.4",
        (0, 5),
        (0, 2),
    )
    assert (result.experiment.channel, result.experiment.label) == (experiment.channel, "=kept")
    with open("result.csv", newline="") as file:
        assert [p.counts.bit_errors for p in result.points] == [
            int(row["bit_errors"]) for row in csv.DictReader(file)
        ]
    assert oddm("rx", "hello.sigmf-meta").stdout == "Hello from version 1\n"


def two_gigabytes():
    resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))


@pytest.mark.parametrize(
    "words, cause",
    [
        ("ber --scheme hmim-25", "did you mean hmim-2.5?"),
        ("ber --ebn0 4:16", "start:step:stop"),
        ("ber --n 30", "block_len=4 does not divide n=30"),
        ("ber --detector ml", "at most 20 bits"),
        ("ber --jobs 0", "jobs=0"),
        ("ber --plot a.bmp", "must end in"),
        ("ber --out no/where.csv", "does not exist"),
        ("ber --max-frame 3", "unrecognized"),
        ("ber gone.yaml", "gone.yaml: no such file"),
        ("ber /dev/zero", "over the limit"),
        ("ber --m 65536 --n 65536 --channel awgn", "over the limit"),
        ("ber --m 4096 --n 256", "over the limit"),
        ("ber --scheme qam:1073741824", "order=1073741824"),
        ("ber --scheme im:4,32,16", "12 index bits"),
        ("ber --iterations 1e9", "iterations=1000000000"),
        ("ber --sps 1e6", "sps=1000000"),
        ("ber --spacing-hz 1e15", "delay"),
        ("tx --text x --out a.cf32 --m 40", "leaves none"),
        ("tx --text x", "give one of"),
        ("rx /dev/null --m 4096 --n 256 --pilot-taps 128", "over the limit"),
    ],
)
def test_bad_and_oversized_input_gives_one_line(words, cause):
    cap = None if "ASAN_OPTIONS" in os.environ else two_gigabytes  # the sanitizer maps terabytes
    assert cause in refusal(
        *words.split(), preexec_fn=cap, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    )


def test_doctor_passes_and_names_the_cure_for_a_problem():
    assert "PROBLEM" not in oddm("doctor").stdout
    report = oddm("doctor", status=1, env=os.environ | {"ODDM_SIMD": "mmx"}).stdout
    assert "PROBLEM SIMD       ODDM_SIMD=mmx" in report


def test_a_failed_import_gives_its_cause():

    program = "import sys; sys.modules['gnuradio.gr'] = None; from gnuradio import oddm"
    assert "GNU Radio cannot be imported by" in run(sys.executable, "-c", program, status=1).stderr


def test_bench_reports_every_stage():
    report = json.loads(oddm("bench", "--seconds", 0.01, "--json").stdout)
    assert {"mapper", "detector auto", "transmitter", "receiver"} < {
        stage["stage"] for stage in report["stages"]
    }
    assert report["packet_delivery"] >= 0.99
    assert {"simd_path", "latency_ms", "peak_memory_mb"} < set(report)
    assert [row["mcs"] for row in report["mcs"]] == list(range(11))
    for row in report["mcs"]:
        assert row["strong"]["packet_delivery"] == 1
        assert 0 < row["highest_symbol_rate"] <= row["weak"]["symbols_per_second"]


@pytest.mark.filterwarnings("ignore:the best rho")
def test_paper_draws_every_figure_from_its_data(tmp_path, monkeypatch, capsys):
    from gnuradio.oddm.analysis import _paper
    from gnuradio.oddm.cli import main

    monkeypatch.setattr(_paper, "FRAMES", dict.fromkeys(_paper.FRAMES, ((2, 2),)))
    monkeypatch.setattr(_paper, "SEARCHED_RHOS", (1.1,))
    monkeypatch.setattr("signal.signal", lambda *_: None)
    assert main(["paper", "--out", "paper"]) == 0
    assert (
        {p.stem for p in tmp_path.glob("paper/*.png")}
        == {p.stem for p in tmp_path.glob("paper/*.csv")}
        >= {"table_i", "ml_analysis", "sic_mmse"}
    )
    assert (
        sim.load("paper/data/32x32_hmim-2_lmmse.csv").points
        == sim.load("paper/data/32x32_qam-4_lmmse.csv").points
    )
    assert main(["paper", "--out", "paper"]) == 2
    assert "exists" in capsys.readouterr().err
