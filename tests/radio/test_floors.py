# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels and settings on which packets were lost at any SNR. tests/benchmark floors has more."""

import hazards
import numpy as np
import pytest
import scattering
from gnuradio.oddm import radio

import fading


def delivered(rng, draw, count, mcs, size, snr_db=40):
    sent = radio.transmit([rng.bytes(size)], mcs=mcs)
    pieces = [scattering.received(rng, sent, draw, snr_db) for _ in range(count)]
    return len(radio.receive(np.concatenate(pieces), threads=1).packets)


@pytest.mark.parametrize(
    "mcs, size, hz, count", [(3, 990, 6000, 12), (7, 3000, 6000, 6), (9, 4500, 5000, 3)]
)
def test_full_bursts_pass_twelve_equal_paths_at_the_edge_of_the_range(mcs, size, hz, count, rng):
    assert delivered(rng, scattering.equal_paths(hz), count, mcs, size) == count


@pytest.mark.parametrize(
    "draw", [scattering.railway, scattering.standard("etu", 1000)], ids=["railway", "etu"]
)
def test_the_railway_and_etu_lose_nothing(draw, rng):
    assert delivered(rng, draw, 15, 7, 3000, 30) == 15


@pytest.mark.parametrize("size", [64, 990])
def test_the_peaks_of_still_channels_are_not_notched(size, rng):
    sent = radio.transmit([rng.bytes(size)], mcs=3)
    pieces = [scattering.received(rng, sent, scattering.equal_paths(0), 30) for _ in range(40)]
    frames = radio.receive(np.concatenate(pieces), threads=1).frames
    assert [(frame.good, frame.excised_hz, frame.blanked) for frame in frames] == [
        (True, 0, 0)
    ] * 40


def test_narrow_interferers_as_strong_as_the_burst_are_not_taken_for_the_channel(rng):
    packets, x = hazards.bursts(rng, 4, mcs=3)
    draws = [
        x + sum(hazards.narrow_signal(rng, len(x), 10e3, hz) for hz in rng.uniform(-2e6, 2e6, 2))
        for _ in range(8)
    ]
    assert hazards.receive(rng, np.concatenate(draws)).packets == 8 * packets


def test_a_channel_that_comes_out_of_a_long_fade_is_not_blanked(rng):
    sent = radio.transmit([rng.bytes(990)], mcs=3)
    x = np.pad(sent * (0.2 + np.linspace(0, 1, len(sent)) ** 6 * 4), 600)
    (frame,) = radio.receive(x + 0.003 * fading.noise(rng, len(x))).frames
    assert frame.good and frame.blanked == 0


def arrived_in_noise(rng, packet, snr_db, count):
    sent = np.pad(radio.transmit([packet], mcs=3), 300)
    noise = fading.noise(rng, count * len(sent)) * np.sqrt(fading.SPS / 10 ** ((snr_db + 12) / 10))
    got = radio.receive(np.tile(sent, count) + noise, threads=1).packets
    assert all(each.data == packet for each in got)
    return len(got)


def test_the_padding_of_a_short_packet_lowers_the_snr_that_it_needs(rng):
    # Both fill the shortest burst. Its rate of 0.535 needs 0.65 dB even in the limit.
    assert arrived_in_noise(rng, rng.bytes(116), 0.6, 30) <= 3
    assert arrived_in_noise(rng, rng.bytes(50), 0.6, 30) >= 27


@pytest.mark.parametrize("packet", [bytes(116), bytes(115) + b"\1", b"\1" + bytes(60)])
@pytest.mark.parametrize("snr_db", [4, 10])
def test_a_packets_own_zeros_are_not_taken_for_padding(packet, snr_db, rng):
    assert arrived_in_noise(rng, packet, snr_db, 20) == 20


@pytest.mark.parametrize("iterations, refinements", [(1, 0), (3, 1), (2, 5), (10, 2)])
@pytest.mark.parametrize(
    "mode",
    [{"mcs": 7}, *({"scheme": "qam-16", "code": "3/4", "air_format": n} for n in (1, 2))],
    ids=["ldpc", "format 1", "format 2"],
)
def test_iterations_and_refinements_bound_all_the_work_on_a_burst(
    mode, iterations, refinements, rng
):
    x = fading.air(rng, radio.transmit([rng.bytes(2000)], **mode), 6)
    options = {"iterations": iterations, "refinements": refinements, "early_stop": False}
    (frame,) = radio.receive(x, **options).frames
    assert not frame.good and iterations <= frame.iterations <= iterations * (refinements + 1)
    if "mcs" in mode:
        assert (frame.refinements > 0) == (refinements > 0) and frame.refinements < frame.iterations
    else:
        assert frame.refinements == refinements


@pytest.mark.parametrize("mode", [{"mcs": 3}, {"air_format": 1}], ids=["format 2", "format 1"])
@pytest.mark.parametrize("late", [40, -150, 500, -3000, "a burst and 60", 73000])
def test_antennas_out_of_step_give_each_packet_once_and_name_the_offset(late, mode, rng):
    packets = [rng.bytes(900) for _ in range(6)]
    sent = np.pad(radio.transmit(packets, gap=100, **mode), (4000, 74000))
    is_alike = isinstance(late, str)
    late = (len(sent) - 78000) // 6 + 60 if is_alike else late
    x = np.array([sent, 0.7j * np.roll(sent, late)]) + 0.03 * fading.noise(
        rng, 2 * len(sent)
    ).reshape(2, -1)
    got = radio.receive(x, threads=1)
    assert [packet.data for packet in got.packets] == packets
    named = [frame.antenna_offsets for frame in got.frames if frame.antenna_offsets]
    assert named
    if not is_alike:
        assert named[-1][1] - named[-1][0] == pytest.approx(late, abs=3)


def test_a_burst_that_is_sent_twice_arrives_twice_on_two_antennas(rng):
    sent = np.tile(np.pad(radio.transmit([b"again"], mcs=3), 800), 3)
    x = np.array([sent, -sent]) + 0.03 * fading.noise(rng, 2 * len(sent)).reshape(2, -1)
    assert [packet.data for packet in radio.receive(x).packets] == [b"again"] * 3
