# SPDX-License-Identifier: GPL-3.0-or-later
"""Every frame that was sent has its row."""

import numpy as np
import pytest
from gnuradio import blocks, gr, oddm
from measuring import UNCODED, measure, sent

import fading
from helpers import finish
from radio import send

SMALL = oddm.Frame(128, 16)


def noisy(rng, *parts):
    x = np.concatenate([np.ravel(part) for part in parts]).astype(np.complex64)
    return x + fading.noise(rng, len(x)) * np.float32(0.02)


@pytest.mark.parametrize("mode", [UNCODED, {"mcs": 3}])
def test_frames_are_counted_at_the_start_in_the_middle_and_at_the_end(mode, rng):
    bursts = sent(14, SMALL, power_steps=2, **mode)
    bursts[[2, 6, 7, 11]] = 0
    counts, log = measure(noisy(rng, bursts[2:12]), SMALL)
    o, m, g = "outside", "missed", "good"
    assert log.status.tolist() == [o, o, m, g, g, g, m, m, g, g, g, m, o, o]
    assert log.frame.tolist() == list(range(14)) and log.power_db.tolist() == [0, -2] * 7
    assert log.sample == pytest.approx((np.arange(14) - 2) * bursts.shape[1], abs=3)
    assert (counts["frames"], counts["frames_lost"], counts["bit_errors"]) == (6, 8, 0)
    assert [step["frames_lost"] for step in counts["steps"]] == [4, 4]


def test_lost_samples_do_not_pass_for_bit_errors(rng):
    bursts = sent(6, SMALL, **UNCODED)
    x, length = noisy(rng, bursts), bursts.shape[1]
    torn = np.delete(x, slice(int(2.7 * length), int(2.7 * length) + 501))[: -length // 4]
    counts, log = measure(torn, SMALL)
    assert log.status.tolist() == ["good", "good", "cut", "good", "good", "cut"]
    assert log.cause[[2, 5]].tolist() == ["overflow", "end"]
    assert (counts["frames_lost"], counts["bit_errors"]) == (2, 0)


def test_interference_does_count_as_errors(rng):
    bursts = sent(3, SMALL, **UNCODED)
    bursts[1, -2000:] += 0.25 * fading.noise(rng, 2000)
    assert measure(noisy(rng, bursts), SMALL)[1].status.tolist() == ["good", "errors", "good"]


def test_a_frame_whose_header_fails_is_measured_all_the_same(rng):
    bursts = sent(3, SMALL, **UNCODED)
    # The header has the first 16 rows of each slot, behind preamble, prefix and half the pulse.
    for slot in range(16):
        bursts[0, 2 * (432 + 39 + 8 + 128 * slot) :][:30] *= -1
    counts, log = measure(noisy(rng, np.zeros(500), bursts), SMALL)
    assert log.status.tolist() == ["bad_header", "good", "good"]
    assert counts["frame_errors"] == 1 and counts["ber"] < 1e-2


def test_runs_and_other_traffic_are_told_apart(rng):
    first, second = sent(3, SMALL, mcs=3), sent(2, SMALL, seed=2, **UNCODED)
    other = send([bytes(100)], oddm.transmitter(SMALL, mcs=3))
    counts, log = measure(noisy(rng, other, first, first[:2], second, np.zeros(9000)), SMALL)
    assert counts["other_bursts"] == 1 and log.status[0] == "other"
    runs = [(step["run"], step["frames"], step["frames_lost"]) for step in counts["steps"]]
    assert runs == [(1, 3, 0), (2, 2, 1), (3, 2, 0)]


def test_a_very_long_run_that_is_cut_short_is_counted_in_a_few_rows(rng):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    source = oddm.measuring_transmitter(SMALL, frames=4_000_000_000, power_steps=2, mcs=3)
    graph.connect(source, blocks.head(8, sent(2, SMALL, mcs=3).size), sink)
    finish(graph)
    bursts = sink.data()
    counts, log = measure(noisy(rng, bursts), SMALL)
    assert counts["frames_lost"] == counts["lost"]["outside"] == 4_000_000_000 - 2
    assert log.frames.tolist() == [1, 1, 1_999_999_999, 1_999_999_999]


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"frames": 2, "power_steps": 3}, "2 frames cannot go through 3 power steps"),
        ({"power_steps": 60, "step_db": 2}, "within 100 dB"),
        ({"mcs": 3, "code": "none"}, "mcs sets the scheme and the code"),
        ({"code": "ldpc-1/2", "air_format": 1}, "air format 1"),
        ({"frame": oddm.Frame(80, 8), "code": "none", "scheme": "qam-4"}, "use a larger frame"),
        ({"seed": -1}, "seed=-1"),
    ],
)
def test_impossible_runs_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        oddm.measuring_transmitter(**options)
