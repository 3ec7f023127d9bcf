# SPDX-License-Identifier: GPL-3.0-or-later
"""A seed gives what it gave in each release, and the files of each open whole."""

import csv
import dataclasses
import shutil

import numpy as np
import pmt
import pytest
import released
from gnuradio import blocks, gr, oddm
from gnuradio.oddm import cli, sim
from released import RELEASES, entries, files, name_of, payload, stored

from helpers import finish

SMALL_FRAME, AIR = oddm.Frame(64, 16, 0, 4), ["--m", "64", "--n", "16", "--pilot-taps", "4"]


def assert_same_errors(now, then):
    """SIMD paths round differently, which can tip a decision that lay on its boundary."""
    assert sum(then) > 0
    assert np.abs(np.subtract(now, then)).sum() <= 1 + sum(then) // 500, (now, then)


def assert_no_more_errors(now, then):
    """For a link that estimates its channel, whose estimator may improve."""
    assert sum(now) <= 1.2 * sum(then) + 1, (now, then)


def options_of(case):
    if isinstance(case, str):
        return case
    usual = {"m": 32, "n": 16, "channel": "uniform", "ebn0": 8, "seed": 7}
    return ",".join(f"{k}={v}" for k, v in case["options"].items() if usual.get(k) != v)


@pytest.mark.parametrize("release, then", entries("seeds"), ids=options_of)
def test_a_seed_gives_the_released_frames_and_errors(release, then, monkeypatch):
    monkeypatch.chdir(RELEASES[release])
    options = then["options"]
    now = released.seeded_frames(options, len(then["errors"]))
    assert now["bits"] == then["bits"]
    assert np.allclose(now["paths"], then["paths"], 0, 1e-5)
    assert np.allclose(now["received"], then["received"], 0, 1e-4)
    estimates = options.get("estimate") or "packet_bytes" in options
    (assert_no_more_errors if estimates else assert_same_errors)(now["errors"], then["errors"])


def test_the_default_transmitter_sends_the_released_bursts():
    transmitter = oddm.transmitter()
    assert (transmitter.burst_len, transmitter.frame_packet_bytes) == (17358, 1036)
    sent = released.bursts(transmitter, payload(1500))
    for release in RELEASES:
        then = stored(release, "bursts")["default"]
        assert np.allclose(released.fingerprint(sent), then, 0, 1e-4)


def test_each_mcs_sends_the_released_burst():
    for _, (mcs, then) in entries("ladder"):
        sent = released.bursts(oddm.transmitter(SMALL_FRAME, mcs=mcs), b"a packet")
        assert np.allclose(released.fingerprint(sent), then, 0, 1e-4), mcs


def file_of(entry):
    return entry if isinstance(entry, str) else entry[0]


@pytest.mark.parametrize("release, entry", entries("recordings"), ids=file_of)
def test_a_released_recording_gives_its_file(release, entry, tmp_path):
    name, size, _, options = entry
    recording, out = RELEASES[release] / "recordings" / name, tmp_path / "received"
    assert cli.main(["rx", str(recording), "--out", str(out), *options.split()]) == 0
    assert out.read_bytes() == payload(size)


@pytest.mark.parametrize("release", RELEASES)
def test_a_released_command_sends_the_released_samples(release, tmp_path):
    name, size, options, _ = next(r for r in stored(release, "recordings") if r[0] == "floats.cf32")
    sent, out = tmp_path / "sent", tmp_path / name
    sent.write_bytes(payload(size))
    assert cli.main(["tx", str(sent), "--out", str(out), *options.split()]) == 0
    then = np.fromfile(RELEASES[release] / "recordings" / name, "c8")
    assert np.allclose(np.fromfile(out, "c8"), then, 0, 1e-5)


@pytest.mark.parametrize("release", RELEASES)
def test_a_released_packet_of_several_frames_is_delivered(release):
    path = RELEASES[release] / "recordings/long_packet.ci8"
    samples = (np.fromfile(path, "i1") / 127).view(complex)
    graph, packets = gr.top_block(), blocks.message_debug()
    receiver = oddm.receiver(SMALL_FRAME)
    graph.connect(blocks.vector_source_c(np.pad(samples, 3000)), receiver)
    graph.msg_connect(receiver, "pdus", packets, "store")
    finish(graph)
    assert receiver.counts().frames_good >= 5 and packets.num_messages() == 1
    packet = bytes(pmt.u8vector_elements(pmt.cdr(packets.get_message(0))))
    assert packet == payload(stored(release, "bursts")["long_packet_bytes"])


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("release, entry", entries("test_frames"), ids=file_of)
def test_released_test_frames_are_sent_alike_and_measured(release, entry, tmp_path):
    name, options = entry
    then, now, log = RELEASES[release] / "recordings" / name, tmp_path / name, tmp_path / "log.csv"
    assert cli.main(["tx", "--out", str(now), *AIR, *options.split()]) == 0
    assert np.allclose(np.fromfile(now, "i1"), np.fromfile(then, "i1"), 0, 1)
    assert cli.main(["rx", str(then), *AIR, "--measure", str(log)]) == 0
    assert [row["status"] for row in rows_of(log)] == ["good"] * int(options.split()[1])


@pytest.mark.parametrize("log", files("log.csv"), ids=name_of)
def test_a_released_measurement_plots_and_can_be_made_again(log, tmp_path):
    for path in (log, log.with_name("channels.npy")):
        assert cli.main(["plot", str(path), "--out", str(tmp_path / f"{path.stem}.svg")]) == 0
    recording, again = log.parent / "recordings/kept.sigmf-meta", tmp_path / "log.csv"
    assert cli.main(["rx", str(recording), "--measure", str(again)]) == 0
    for then, now in zip(rows_of(log), rows_of(again), strict=True):
        assert set(then) <= set(now)
        assert [now[key] for key in ("frame", "bits")] == [then[key] for key in ("frame", "bits")]
        assert float(now["snr_db"]) == pytest.approx(float(then["snr_db"]), abs=0.3)


RESULTS = [path for path in files("*.csv") if path.stem not in ("log", "profile")]


@pytest.mark.parametrize("path", RESULTS, ids=name_of)
def test_a_released_result_opens_whole(path):
    result, rows = sim.load(path), rows_of(path)
    assert RELEASES[result.version] == path.parent
    for point, row in zip(result.points, rows, strict=True):
        record = point.record()
        assert record["failed_frames"] == [int(word) for word in row["failed_frames"].split()]
        for column in ("ebn0_db", "frames", "bit_errors", "frame_errors", "complete"):
            assert str(record[column]) == row[column]
        for column in {"ber", "ber_low", "ber_high", "snr_db", "throughput_bps"} & set(row):
            assert record[column] == (pytest.approx(float(row[column])) if row[column] else None)
    for field in dataclasses.fields(result.experiment):
        if rows[0].get(field.name) and field.name != "channel":
            assert str(getattr(result.experiment, field.name)) == rows[0][field.name]


def test_the_released_results_plot_together(tmp_path):
    assert cli.main(["plot", *map(str, RESULTS), "--out", str(tmp_path / "curves.svg")]) == 0


def errors_of(result):
    return [point.counts.bit_errors for point in result.points]


@pytest.mark.parametrize("path", files("experiment.yaml"), ids=name_of)
def test_a_released_experiment_gives_its_released_result(path):
    result = sim.run(sim.Experiment.load(path), jobs=1)
    then = sim.load(path.with_name("finished.csv"))
    assert result.experiment.channel == then.experiment.channel
    compare = assert_no_more_errors if then.experiment.estimate else assert_same_errors
    compare(errors_of(result), errors_of(then))


@pytest.mark.parametrize("unfinished", files("unfinished.csv"), ids=name_of)
def test_a_released_unfinished_result_resumes_to_the_released_end(unfinished, tmp_path):
    path = shutil.copy(unfinished, tmp_path)
    start = sim.load(path)
    assert [point.complete for point in start.points] == [True, False, False]
    sim.run(start.experiment, path, jobs=1)
    end = sim.load(unfinished.with_name("unfinished_at_its_end.csv"))
    assert_same_errors(errors_of(sim.load(path)), errors_of(end))


@pytest.mark.parametrize(
    "name, options",
    [
        ("own_parts", "--n 8 --m 16 --detector {0}Blind --channel {0}two_paths --scheme {0}PSK8"),
        ("replayed", "--m 32 --n 16 --channel channels.npy --spacing-hz 120e3"),
    ],
)
def test_a_released_result_of_a_users_parts_resumes(name, options, tmp_path, monkeypatch):
    for needed in (f"{name}.csv", "mine.py", "channels.npy"):
        shutil.copy(RELEASES["1.1.0"] / needed, tmp_path)
    monkeypatch.chdir(tmp_path)
    words = f"ber {options.format('mine.py:')} --ebn0 4 --max-frames 8 --jobs 1 --out {name}.csv"
    assert cli.main(words.split()) == 0
    assert sim.load(f"{name}.csv").points[0].counts.frames == 8
