# SPDX-License-Identifier: GPL-3.0-or-later
"""oddm tx --test-frames, oddm rx --measure and --record, and oddm plot, as a user runs them."""

import json
import re
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio import oddm as module
from gnuradio.oddm import cli, sim
from gnuradio.oddm.recordings import import_sigmf
from measuring import measure, qpsk_ber, read_log, sent, through

from command import ODDM, oddm, run, unshare
from helpers import DATA

LOG = "run,status,power_db,snr_db,bits,bit_errors,decoded_bits,decoded_errors,frames,scheme,code,"
LOG += "detector,format_version\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    handlers = {stop: signal.getsignal(stop) for stop in (signal.SIGINT, signal.SIGTERM)}
    yield tmp_path
    for stop, handler in handlers.items():
        signal.signal(stop, handler)


@pytest.fixture
def drawn(monkeypatch):
    """Runs oddm plot, and gives its figure."""

    def plot(*words):
        figures = []
        monkeypatch.setattr(cli._plot, "save_figure", lambda figure, _: figures.append(figure))
        assert cli.main(["plot", *words, "--out", "plot.png"]) == 0
        return figures[0]

    return plot


def test_a_recording_is_measured_and_recorded_and_its_copy_measures_the_same(rng):
    words = "tx --test-frames 6 --scheme qam-4 --code none --out test.cf32"
    assert cli.main(words.split()) == 0
    bursts = np.fromfile("test.cf32", np.complex64).reshape(6, -1)
    through(rng, bursts, 8, delay=0)[0].tofile("noisy.cf32")
    words = "rx noisy.cf32 --measure log.csv --json --record air.sigmf-meta --threads 2"
    counts = json.loads(oddm(*words.split()).stdout)
    assert (counts["frames"], counts["frames_lost"], counts["bits"]) == (6, 0, 6 * 209 * 64)
    assert qpsk_ber(8.3) < counts["bit_errors"] / counts["bits"] < qpsk_ber(7.7)
    assert counts["snr_db"] == pytest.approx(8, abs=0.15)
    table = np.genfromtxt("log.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    assert table["bit_errors"].sum() == counts["bit_errors"] and set(table["format_version"]) == {1}

    recording = import_sigmf().sigmffile.fromfile("air.sigmf-meta")
    recording.validate()
    assert np.array_equal(recording.read_samples(), np.fromfile("noisy.cf32", np.complex64))
    notes = recording.get_annotations()
    places = [(note["core:sample_start"], note["core:sample_count"]) for note in notes]
    assert places == [(64 + i * bursts.shape[1], bursts.shape[1]) for i in range(6)]
    assert [note["oddm:sequence"] for note in notes] == list(range(6))
    assert measure(recording.read_samples())[1].bit_errors.tolist() == table["bit_errors"].tolist()


def test_frames_after_the_end_of_a_recording_are_not_the_links_loss(capfd):
    sent(6, module.Frame(128, 16), mcs=3)[:2].tofile("short.cf32")
    assert cli.main(["rx", "short.cf32", "--m", "128", "--n", "16", "--measure", "log.csv"]) == 0
    assert read_log("log.csv").status.tolist() == ["good"] * 2 + ["outside"] * 4
    assert "4 frames were due before the first sample or after the last" in capfd.readouterr().err


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL], ids=lambda stop: stop.name)
def test_the_files_survive_an_interruption(stop, folder):
    words = ["rx", "-", "--measure", "log.csv", "--save-channels", "channels.npy", "--json"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*ODDM, *words], **pipes) as process:
        process.stdin.write(sent(12, mcs=3)[:9].tobytes())
        process.stdin.flush()
        while not (log := folder / "log.csv").exists() or log.read_text().count("\n") < 5:
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.05)
        process.send_signal(stop)
        printed = process.stdout.read()
    rows, channels = read_log("log.csv"), np.load("channels.npy")
    assert set(rows.status[:4]) == {"good"} and set(rows.format_version) == {1}
    assert channels["frame"].tolist() == list(range(len(channels))) and len(channels) >= 3
    assert set(channels["format_version"]) == {1}
    if stop == signal.SIGINT:
        counts = json.loads(printed)
        assert (counts["frames"], counts["frames_lost"]) == (len(channels), 12 - len(channels))
        assert rows.frame.tolist() == list(range(12))


@pytest.mark.parametrize(
    "device",
    [
        pytest.param(("--uhd", "type=soapy,driver=oddmtest"), marks=pytest.mark.slow),
        ("--soapy", "driver=oddmtest"),
    ],
)
def test_test_frames_cross_a_device_and_the_receiver_ends_by_itself(device, air_folder):
    on_air = *device, "--freq", 2.45e9, "--symbol-rate", 480e3
    run(*unshare("-n"), *ODDM, "tx", "--test-frames", 4, "--power-steps", 2, "--gap-ms", 1, *on_air)
    done = run(
        *unshare("-n"), *ODDM, "rx", "--measure", "log.csv", "--record", "air.sigmf-meta", *on_air
    )
    notes = json.loads(Path("air.sigmf-meta").read_text())["annotations"]
    assert [note["core:freq_lower_edge"] for note in notes] == pytest.approx(
        [2449.7e6] * 4, abs=100
    )
    assert "frames 4 measured, 0 lost" in done.stderr
    assert np.diff(read_log("log.csv").time_s) == pytest.approx(8484 / 480e3 + 1e-3, abs=1e-6)


def test_measured_points_lie_over_a_simulated_curve_at_their_snr(folder, drawn):
    options = {"scheme": "qam-16", "channel": "awgn", "m": 8, "n": 8, "max_frames": 20}
    sim.run(sim.Experiment(ebn0=(0, 2), **options), "sim.csv", jobs=1)
    rows = (
        "1,errors,0,10,1000,10,500,1,1", "1,good,0,13,1000,30,500,0,1", "1,missed,0,,,,,,2",
        "1,errors,-4,6,1000,100,500,50,1", "1,dropped,-4,,,,,,1",
    )  # fmt: skip
    text = LOG + "".join(f"{row},qam-16,conv-1/2,auto,1\n" for row in rows)
    (folder / "log.csv").write_text(text)
    (axes,) = drawn("sim.csv", "log.csv").axes
    simulated, decoded, detected = (x for x in axes.get_lines() if x.get_label()[0] != "_")
    snr = 10 * np.log10((10 + 10**1.3) / 2)
    assert axes.get_xlabel() == "SNR (dB)"
    assert simulated.get_xdata() == pytest.approx([6.02, 8.02], abs=0.01)
    assert decoded.get_xydata() == pytest.approx(np.array([[6, 0.1], [snr, 1e-3]]))
    assert detected.get_xydata() == pytest.approx(np.array([[6, 0.1], [snr, 0.02]]))
    assert [note.get_text() for note in axes.texts] == ["50% lost"]
    assert drawn("log.csv", "--loss").axes[0].get_lines()[0].get_ydata() == pytest.approx([1, 0.75])


@pytest.mark.parametrize(
    "row",
    [
        '"1,001",errors,0,9.5,"13,376","1,338","13,376","1,338",1',
        "1.001;errors;0;9,5;13.376;1.338;13.376;1.338;1",
        "1 001;errors;0;9,5;13\u00a0376;1\u202f338;13'376;1338,00;1",
    ],
)
def test_a_log_with_marks_for_thousands_and_for_empty_cells_gives_its_counts(row, folder, drawn):
    delimiter = ";" if ";" in row else ","
    header, end = (text.replace(",", delimiter) for text in (LOG, ",qam-4,none,auto,1\n"))
    (folder / "log.csv").write_text(header + row + end, encoding="utf-8")
    with open(folder / "log.csv", "a") as file:
        file.write("1,outside,0,NaN,NA,NaN,NaN,NaN,1".replace(",", delimiter) + end)
    (line,) = drawn("log.csv").axes[0].get_lines()
    assert line.get_xydata() == pytest.approx(np.array([[9.5, 1338 / 13376]]))


@pytest.mark.parametrize(
    "row, cause",
    [
        ("1,good,0,9,100,0,100,0,1,qam-4,none,auto,2", "line 2: it has format_version 2"),
        ("1,good,0,9,100,101,100,0,1,qam-4,none,auto,1", "counts contradict"),
        ("1,good,0,,100,0,100,0,1,qam-4,none,auto,1", "snr_db is empty"),
        ("1,missed,0,,,,,,1,qam-4,none,auto,1", "no test frame that was measured"),
    ],
)
def test_a_damaged_log_is_refused(row, cause, folder, capsys):
    (folder / "log.csv").write_text(f"{LOG}{row}\n")
    assert cli.main(["plot", "log.csv", "--out", "plot.png"]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    "words, cause",
    [
        ("tx --test-frames 0 --out new.cf32", "--test-frames=0"),
        ("tx --test-frames 2 --text x --out new.cf32", "give no file"),
        ("tx --text x --power-steps 2 --out new.cf32", "needs --test-frames"),
        ("rx air.cf32 --measure taken.csv", "taken.csv exists"),
        ("rx air.cf32 --measure air.cf32 --force", "named twice"),
        ("rx air.cf32 --measure new.csv --save-channels new.txt", "end its name in .npy"),
        ("rx air.cf32 --measure new.csv --record new.cf32", "writes SigMF"),
        ("rx absent.cf32 --measure new.csv", "No such file"),
        ("rx air.cf32 --detector mine.py:Mine", "give --measure"),
    ],
)
def test_bad_options_are_refused_before_any_file_is_made(words, cause, folder, capsys):
    np.zeros(100, np.complex64).tofile("air.cf32")
    (folder / "taken.csv").write_text("kept")
    assert cli.main(words.split()) == 2
    assert cause in capsys.readouterr().err
    assert {path.name for path in folder.iterdir()} == {"air.cf32", "taken.csv"}


def test_files_of_format_version_1_still_open(drawn):
    """Both are from the tutorial's recording, whose paths have spreads of 335 ns and 1706 Hz."""
    (line, *_) = drawn(str(DATA / "version_1/log.csv")).axes[0].get_lines()
    assert line.get_xdata() == pytest.approx([8, 12], abs=0.3)
    title = drawn(str(DATA / "version_1/channels.npy")).axes[0].get_title()
    assert list(map(int, re.findall(r"(\d+) (?:ns|Hz)", title))) == pytest.approx([335, 1706], 0.15)
