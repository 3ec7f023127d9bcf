# SPDX-License-Identifier: GPL-3.0-or-later
"""Reports give the device's time of each burst, from the tags of the stream."""

from fractions import Fraction

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, oddm
from scipy import signal

from helpers import finish, make_tag
from radio import send, stages, stored

RATE, EPOCH = 7_680_000, 1_800_000_000


def time_tag(offset, seconds):
    whole, fraction = divmod(seconds, 1)
    value = pmt.make_tuple(pmt.from_uint64(EPOCH + int(whole)), pmt.from_double(fraction))
    return make_tag(offset, "rx_time", value)


def times_of(samples, tags, *before, staged=False):
    graph, sink = gr.top_block(), blocks.message_debug()
    chain, last = (stages(), oddm.packet_decoder()) if staged else ([b := oddm.receiver()], b)
    graph.connect(blocks.vector_source_c(samples.tolist(), False, 1, tags), *before, *chain)
    if staged:
        graph.msg_connect(chain[-1], "llrs", last, "llrs")
    graph.msg_connect(last, "pdus", sink, "store")
    finish(graph)
    times = [pmt.to_python(pmt.car(message)).get("rx_time") for message in stored(sink)]
    assert all(0 <= time[1] < 1 for time in times if time)
    return [time and time[0] - EPOCH + time[1] for time in times]


@pytest.mark.parametrize("mcs, staged", [(None, False), (None, True), (3, False)])
@pytest.mark.parametrize("rate", [RATE, 8_000_000, 19_200_000])
def test_times_hold_after_an_overflow_and_through_resampling(rate, mcs, staged):
    air, starts = np.zeros(120_000, complex), [1000, 30_000, 90_000]
    for start in starts:
        burst = send([b"timed"], oddm.transmitter(mcs=mcs))
        air[start : start + len(burst)] = burst
    ratio = Fraction(rate, RATE)
    heard = signal.resample_poly(air, ratio.numerator, ratio.denominator)
    gap = slice(int(55_001 * ratio), int(89_990 * ratio))
    tags = [
        time_tag(0, 0.999),
        make_tag(0, "rx_rate", pmt.from_double(rate)),
        time_tag(gap.start, 0.999 + gap.stop / rate),
    ]
    times = times_of(np.delete(heard, gap), tags, oddm.resampler(rate, RATE), staged=staged)
    assert times == pytest.approx([0.999 + start / RATE for start in starts], abs=1.1 / RATE)


def test_there_is_no_time_before_a_tag_or_after_a_malformed_one():
    burst = np.pad(send([b"timed"]), (0, 1000))
    tags = [time_tag(len(burst), 5.0), make_tag(2 * len(burst), "rx_time", pmt.intern("noon"))]
    assert times_of(np.tile(burst, 3), tags) == [None, pytest.approx(5, abs=1.1 / RATE), None]


def test_a_stream_of_another_rate_is_pointed_out(capfd):
    tags = [time_tag(0, 0), make_tag(0, "rx_rate", pmt.from_double(1e8 / 13))]
    times_of(np.tile(send([b"timed"]), 2), tags)
    assert "".join(capfd.readouterr()).count("tagged rx_rate=7692307.69") == 1
