# SPDX-License-Identifier: GPL-3.0-or-later
"""A seed gives what it gave in 1.0.0, and the files of that release open whole."""

import csv
import dataclasses
import shutil

import numpy as np
import pmt
import pytest
import released
from gnuradio import blocks, gr, oddm
from gnuradio.oddm import cli, sim
from released import STORED, payload, stored

from helpers import finish


def assert_same_errors(now, then):
    """SIMD paths round differently, which can tip a decision that lay on its boundary."""
    assert sum(then) > 0
    assert np.abs(np.subtract(now, then)).sum() <= 1 + sum(then) // 500, (now, then)


def name_of(case):
    usual = {"m": 32, "n": 16, "channel": "uniform", "ebn0": 8, "seed": 7}
    return ",".join(f"{k}={v}" for k, v in case["options"].items() if usual.get(k) != v)


@pytest.mark.parametrize("then", stored("seeds"), ids=name_of)
def test_a_seed_gives_the_released_frames_and_errors(then):
    now = released.seeded_frames(then["options"], len(then["errors"]))
    assert now["bits"] == then["bits"]
    assert np.allclose(now["paths"], then["paths"], 0, 1e-5)
    assert np.allclose(now["received"], then["received"], 0, 1e-4)
    assert_same_errors(now["errors"], then["errors"])


def test_the_default_transmitter_sends_the_released_bursts():
    transmitter = oddm.transmitter()
    assert (transmitter.burst_len, transmitter.frame_packet_bytes) == (17358, 1036)
    sent = released.bursts(transmitter, payload(1500))
    assert np.allclose(released.fingerprint(sent), stored("bursts")["default"], 0, 1e-4)


@pytest.mark.parametrize("name, size, _, options", stored("recordings"))
def test_a_released_recording_gives_its_file(name, size, _, options, tmp_path):
    recording, out = STORED / "recordings" / name, tmp_path / "received"
    assert cli.main(["rx", str(recording), "--out", str(out), *options.split()]) == 0
    assert out.read_bytes() == payload(size)


def test_a_released_command_sends_the_released_samples(tmp_path):
    name, size, options, _ = next(r for r in stored("recordings") if r[0] == "floats.cf32")
    sent, out = tmp_path / "sent", tmp_path / name
    sent.write_bytes(payload(size))
    assert cli.main(["tx", str(sent), "--out", str(out), *options.split()]) == 0
    then = np.fromfile(STORED / "recordings" / name, "c8")
    assert np.allclose(np.fromfile(out, "c8"), then, 0, 1e-5)


def test_a_released_packet_of_several_frames_is_delivered():
    samples = (np.fromfile(STORED / "recordings/long_packet.ci8", "i1") / 127).view(complex)
    graph, packets = gr.top_block(), blocks.message_debug()
    receiver = oddm.receiver(oddm.Frame(64, 16, 0, 4))
    graph.connect(blocks.vector_source_c(np.pad(samples, 3000)), receiver)
    graph.msg_connect(receiver, "pdus", packets, "store")
    finish(graph)
    assert receiver.counts().frames_good >= 5 and packets.num_messages() == 1
    packet = bytes(pmt.u8vector_elements(pmt.cdr(packets.get_message(0))))
    assert packet == payload(stored("bursts")["long_packet_bytes"])


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", ["finished.csv", "unfinished.csv"])
def test_a_released_result_opens_whole_and_plots(name, tmp_path):
    result, rows = sim.load(STORED / name), rows_of(STORED / name)
    assert result.version == "1.0.0"
    for point, row in zip(result.points, rows, strict=True):
        record = point.record()
        assert record["failed_frames"] == [int(word) for word in row["failed_frames"].split()]
        for column in ("ebn0_db", "frames", "bit_errors", "frame_errors", "complete"):
            assert str(record[column]) == row[column]
        for column in ("ber", "ber_low", "ber_high"):
            assert record[column] == (pytest.approx(float(row[column])) if row[column] else None)
    for field in dataclasses.fields(result.experiment):
        if field.name in rows[0] and field.name != "channel":
            assert str(getattr(result.experiment, field.name)) == rows[0][field.name]
    assert cli.main(["plot", str(STORED / name), "--out", str(tmp_path / "curve.svg")]) == 0


def errors_of(result):
    return [point.counts.bit_errors for point in result.points]


def test_a_released_experiment_gives_its_released_result():
    result = sim.run(sim.Experiment.load(STORED / "experiment.yaml"), jobs=1)
    then = sim.load(STORED / "finished.csv")
    assert result.experiment.channel == then.experiment.channel
    assert_same_errors(errors_of(result), errors_of(then))


def test_a_released_unfinished_result_resumes_to_the_released_end(tmp_path):
    path = shutil.copy(STORED / "unfinished.csv", tmp_path)
    start = sim.load(path)
    assert [point.complete for point in start.points] == [True, False, False]
    sim.run(start.experiment, path, jobs=1)
    end = sim.load(STORED / "unfinished_at_its_end.csv")
    assert_same_errors(errors_of(sim.load(path)), errors_of(end))
