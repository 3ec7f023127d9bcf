# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver, on a channel that shares no code with the module."""

import threading

import numpy as np
import pytest
from gnuradio import blocks, gr, oddm

import fading
from radio import random_packets, receive, send, stages

BURST = oddm.transmitter().burst_len


@pytest.fixture(scope="module", params=[{}, {"mcs": 3}], ids=["format 1", "format 2"])
def traffic(request):
    """Packets, their samples, and the length of a burst."""
    packets = random_packets(np.random.default_rng(5), 12)
    sender = oddm.transmitter(**request.param)
    return packets, send(packets, sender), sender.burst_len


@pytest.mark.parametrize(
    "doppler_hz, cfo_hz, ppm, level, least", [(2316, 25e3, -40, 1e-3, 99), (50, -25e3, 40, 1, 95)]
)
def test_packets_arrive_with_every_impairment_at_once(doppler_hz, cfo_hz, ppm, level, least, rng):
    arrived = 0
    for _ in range(10):
        packets = random_packets(rng, 10)
        got = receive(
            fading.air(rng, send(packets), 18, doppler_hz, cfo_hz, ppm, -20, level)
        ).packets
        assert got == [packet for packet in packets if packet in got]
        arrived += len(got)
    assert arrived >= least


def test_every_simd_path_receives(traffic, rng, simd):
    assert receive(fading.air(rng, traffic[1], 18, 2316, 10e3, 20)).packets == traffic[0]


@pytest.mark.parametrize("code", ["1/2", "2/3", "3/4", "none"])
def test_the_header_tells_scheme_and_rate(code, rng):
    schemes = ["qam:2", "qam:64", "hmim:2,2,2,1.4", "hmim:4,4,2,1.1", "im:4,4,3", "im:16,4,2"]
    packets = random_packets(rng, len(schemes), 300)
    sent = np.concatenate(
        [send([p], oddm.transmitter(scheme=s, code=code)) for p, s in zip(packets, schemes)]
    )
    got = receive(fading.air(rng, sent, 35, 1000))
    assert got.packets == packets
    assert [(r["scheme"], r["code"]) for r in got.reports] == [(s, code) for s in schemes]


def test_packets_of_every_length_arrive_in_order(rng):
    most = oddm.transmitter().frame_packet_bytes
    packets = [rng.bytes(size) for size in (1, 2, most, most + 1, 65535, 3, most - 1, 2 * most)]
    assert receive(fading.air(rng, send(packets), 20)).packets == packets


@pytest.mark.parametrize(
    "frame, pulse",
    [
        (oddm.Frame(64, 16, 0, 8), oddm.Pulse(4, 0.5, 6)),
        (oddm.Frame(128, 12, 0), oddm.Pulse(3)),
        (oddm.Frame(1024, 64, 0, 32), oddm.Pulse()),
    ],
)
def test_other_frames_and_pulses_work(frame, pulse, rng):
    packets = random_packets(rng, 3, 500)
    sent = send(packets, oddm.transmitter(frame, pulse=pulse))
    assert (
        receive(
            fading.air(rng, sent, 20, cfo_hz=5e3, sps=pulse.sps), oddm.receiver(frame, pulse)
        ).packets
        == packets
    )


@pytest.mark.parametrize("snr_db, cfo_hz", [(10, -24e3), (25, 13e3)])
def test_reports_give_the_true_snr_offset_and_place(snr_db, cfo_hz, traffic, rng):
    got = receive(fading.air(rng, traffic[1], snr_db, cfo_hz=cfo_hz))
    assert np.mean([r["snr_db"] for r in got.reports]) == pytest.approx(snr_db, abs=0.5)
    assert [r["cfo_hz"] for r in got.reports] == pytest.approx([cfo_hz] * 12, abs=100)
    assert np.diff([r["sample"] for r in got.reports]) == pytest.approx([traffic[2]] * 11, abs=2)
    assert [r["sequence"] for r in got.reports] == list(range(12))
    assert {r["taps"].size for r in got.reports} == {20 * 32}
    assert (got.counts.frames_seen, got.counts.frames_good, got.counts.packets) == (12, 12, 12)


def test_the_stages_receive_what_the_receiver_does(rng):
    packets = random_packets(rng, 12)
    got = receive(
        fading.air(rng, send(packets), 18, 2316, 20e3, 40, -20), oddm.packet_decoder(), stages()
    )
    assert got.packets == packets
    assert got.counts.cfo_hz == pytest.approx(20e3, abs=3e3)


def test_results_do_not_depend_on_threads_or_on_how_the_stream_is_cut(traffic, rng):
    samples = fading.air(rng, traffic[1], 8.5 if traffic[2] == BURST else 3, 2316)
    runs = [
        receive(samples, oddm.receiver(threads=threads), max_items=cut)
        for threads, cut in ((1, 10**7), (2, 4001), (5, 61))
    ]
    assert 0 < runs[0].counts.frames_good < 12
    for other in runs[1:]:
        assert (other.packets, other.counts) == (runs[0].packets, runs[0].counts)
        np.testing.assert_equal(other.reports, runs[0].reports)


@pytest.mark.parametrize("kind", ["noise", "dc", "tone", "tone in noise", "zeros", "nan", "huge"])
def test_nothing_comes_from_nothing(kind, rng):
    noise, tone = fading.noise(rng, 10**6), np.exp(0.37j * np.arange(10**6))
    samples = {
        "noise": noise,
        "dc": tone**0,
        "tone": tone,
        "tone in noise": 30 * tone + noise,
        "zeros": 0 * noise,
        "nan": np.nan * noise,
        "huge": 1e30 * noise,
    }
    got = receive(samples[kind])
    assert (got.packets, got.counts.frames_seen) == ([], 0)


@pytest.mark.parametrize("level_db", [0, 25])
def test_a_steady_tone_does_not_hide_bursts(level_db, traffic, rng):
    samples = fading.air(rng, traffic[1], 20, 500)
    tone = 10 ** ((level_db - 12) / 20) * np.exp(0.61j * np.arange(len(samples)))
    assert receive(samples + tone).packets == traffic[0]


@pytest.mark.parametrize("harm", ["gap", "nan", "inf", "clipping", "blast"])
def test_harm_costs_only_the_frames_that_it_touches(harm, traffic, rng):
    packets, sent, length = traffic
    for _ in range(4):
        first = rng.integers(length, 8 * length)
        last = first + rng.integers(1, 2 * length)
        samples = sent + 0.02 * fading.noise(rng, len(sent))
        part = samples[first:last]
        harmed = {
            "gap": part[:0],
            "nan": part * np.nan,
            "inf": part + np.inf,
            "clipping": np.sign(part.real) + 1j * np.sign(part.imag),
            "blast": 1e4 * fading.noise(rng, len(part)),
        }
        got = receive(np.concatenate([samples[:first], harmed[harm], samples[last:]])).packets
        assert got == [packet for packet in packets if packet in got]
        assert set(got) >= {*packets[: first // length], *packets[last // length + 1 :]}


def test_weak_bursts_are_found_beside_bursts_60_db_stronger(traffic, rng):
    packets, sent, _ = traffic
    bursts = np.pad(sent.reshape(12, -1), ((0, 0), (0, 150))) * np.resize([1, 1e-3], (12, 1))
    assert receive(bursts.ravel() + 3e-5 * fading.noise(rng, bursts.size)).packets == packets


def test_a_lost_frame_costs_its_long_packet_and_no_other(rng):
    packets = random_packets(rng, 3, 3000)
    bursts = send(packets).reshape(-1, BURST)
    assert receive(np.delete(bursts, 4, axis=0).ravel()).packets == packets[::2]


def test_at_the_edge_of_reception_no_damaged_packet_is_delivered(rng):
    packets = random_packets(rng, 900, 30)
    got = receive(fading.air(rng, send(packets, oddm.transmitter(code="none")), 14, 2316))
    assert 50 < len(got.packets) < 850
    assert set(got.packets) <= set(packets)


def test_under_overload_a_live_receiver_hurries_then_drops_and_a_file_loses_nothing(traffic, rng):
    # Frames of noise behind headers whose CRC holds take all 40 attempts.
    samples = np.tile(fading.air(rng, traffic[1], 3), 4)
    live = receive(samples, oddm.receiver(refinements=40, threads=1, live=True)).counts
    assert live.frames_hurried > 0 and live.frames_dropped > 0
    assert live.frames_seen == 48 == live.frames_good + live.frames_bad + live.frames_dropped
    file = receive(samples, oddm.receiver(threads=1)).counts
    assert (file.frames_seen, file.frames_hurried, file.frames_dropped) == (48, 0, 0)


@pytest.mark.parametrize("chain", [lambda: [oddm.receiver()], stages])
def test_a_flowgraph_stops_in_mid_frame(chain, traffic):
    graph, source = (
        gr.top_block(),
        blocks.vector_source_c(traffic[1][: BURST * 3 // 2].tolist(), True),
    )
    blocks_in_turn = chain()
    graph.connect(source, *blocks_in_turn)
    graph.start()
    while source.nitems_written(0) < 20 * BURST:
        pass
    stopper = threading.Thread(target=lambda: (graph.stop(), graph.wait()), daemon=True)
    stopper.start()
    stopper.join(60)
    assert not stopper.is_alive()
