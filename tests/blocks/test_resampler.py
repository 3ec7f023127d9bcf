# SPDX-License-Identifier: GPL-3.0-or-later
import math

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, oddm

from helpers import error_db, finish, gaussian, make_tag, run_chain
from live import running, wait_until
from radio import pdu, post, random_packets, receive

RATE = 7.68e6


def tones(hz, rate, count):
    return np.exp(2j * np.pi * np.outer(np.arange(count) / rate, hz)).sum(axis=1)


def seen(tags):
    return sorted((tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in tags)


@pytest.mark.parametrize(
    "rates", [(RATE, 8e6), (1e8 / 12, RATE), (2e8 / 26, RATE), (RATE, 20e6), (61.44e6, RATE)]
)
@pytest.mark.parametrize("hz", [0, 1e6, -2.68e6])
def test_a_tone_is_the_same_tone_at_the_same_times(rates, hz):
    got, _ = run_chain(tones([hz], rates[0], 4000), oddm.resampler(*rates))
    assert len(got) == math.ceil(4000 * rates[1] / rates[0] - 1e-9)
    assert error_db(got[40:-40], tones([hz], rates[1], len(got))[40:-40]) < -60


def test_what_would_fold_into_the_band_is_60_db_down():
    got, _ = run_chain(tones([5e6], 20e6, 4000), oddm.resampler(20e6, RATE))
    assert abs(got[40:-40]).max() < 1e-3


def test_a_wider_band_passes_when_asked_for():
    got, _ = run_chain(tones([3.4e6], RATE, 4000), oddm.resampler(RATE, 8e6, bandwidth=6.8e6))
    assert error_db(got[40:-40], tones([3.4e6], 8e6, len(got))[40:-40]) < -60


@pytest.mark.parametrize("output_rate", [RATE, 8e6, 1e5])
def test_results_do_not_depend_on_how_the_stream_is_cut(output_rate, rng):
    samples = gaussian(rng, 20_000).astype(np.complex64)
    tags = [make_tag(i, "mine", pmt.from_long(i)) for i in (0, 9000, 19_999)]
    outputs = [
        run_chain(samples, oddm.resampler(RATE, output_rate), tags=tags, max_items=cut)
        for cut in (10**7, 13)
    ]
    assert np.array_equal(outputs[0][0], outputs[1][0])
    assert seen(outputs[0][1]) == seen(outputs[1][1]) and len(outputs[0][1]) == 3
    assert np.array_equal(outputs[0][0], samples) == (output_rate == RATE)


def test_each_burst_leaves_whole_with_its_tags_and_its_time(rng):
    graph, sender, sink = gr.top_block(), oddm.transmitter(), blocks.vector_sink_c()
    packets, length = random_packets(rng, 2), math.ceil(sender.burst_len * 1e8 / 12 / RATE)
    graph.connect(sender, oddm.resampler(RATE, 1e8 / 12), sink)
    with running(graph):
        post(sender, [packets[0], pdu(packets[1], tx_time=(7, 0.25))], done=False)
        wait_until(lambda: sink.nitems_read(0) >= 2 * length)
    assert seen(sink.tags()) == [
        (0, "packet_len", length),
        (0, "tx_sob", True),
        (length - 1, "tx_eob", True),
        (length, "packet_len", length),
        (length, "tx_sob", True),
        (length, "tx_time", (7, 0.25)),
        (2 * length - 1, "tx_eob", True),
    ]
    back, _ = run_chain(sink.data(), oddm.resampler(1e8 / 12, RATE))
    assert receive(back).packets == packets


def test_a_receive_time_moves_with_its_tag():
    tags = [
        make_tag(1001, "rx_time", pmt.to_pmt((1_800_000_000, 0.99999999))),
        make_tag(1001, "rx_rate", pmt.from_double(10e6)),
    ]
    _, tags = run_chain(np.zeros(2000), oddm.resampler(10e6, 4e6), tags=tags)
    # Output 401 is input 1002.5, which is 150 ns later.
    assert seen(tags) == [
        (401, "rx_rate", 4e6),
        (401, "rx_time", (1_800_000_001, pytest.approx(140e-9, abs=1e-13))),
    ]


def test_peaks_between_samples_are_limited_on_request():
    samples = np.tile([1, 1, -1, -1], 100)  # a sine of amplitude √2
    peaks = [
        abs(run_chain(samples, oddm.resampler(RATE, 8e6, limit=limit))[0][40:-40]).max()
        for limit in (False, True)
    ]
    assert peaks[0] == pytest.approx(np.sqrt(2), abs=0.01) and 0.999 < peaks[1] <= 1


def test_new_rates_hold_from_the_next_run():
    graph, source, sink = gr.top_block(), blocks.vector_source_c([1] * 100), blocks.vector_sink_c()
    block = oddm.resampler(1, 2)
    graph.connect(source, block, sink)
    finish(graph)
    block.set_rates(2, 1)
    source.rewind()
    finish(graph)
    assert len(sink.data()) == 200 + 50


@pytest.mark.parametrize(
    "arguments, cause",
    [((0, 1), "input_rate=0"), ((1, np.nan), "output_rate=nan"), ((1e6, 1), "to 10000")],
)
def test_impossible_rates_are_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        oddm.resampler(*arguments)
