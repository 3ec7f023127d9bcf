# SPDX-License-Identifier: GPL-3.0-or-later
"""Air format 2 on several antennas, from several senders, and at the edge of reception."""

import numpy as np
import pytest
from gnuradio import oddm

import fading
from radio import random_packets, receive, send

POWER = 10**-1.2


@pytest.fixture(scope="module")
def traffic():
    packets = random_packets(np.random.default_rng(5), 6)
    return packets, np.pad(send(packets, oddm.transmitter(mcs=3)), 2000)


def antenna(rng, sent, snr_db, doppler_hz=None):
    x = sent if doppler_hz is None else fading.fade(rng, sent, doppler_hz)[0]
    x = x * np.exp(2j * np.pi * (40e3 / fading.SAMPLE_RATE * np.arange(len(x)) + rng.random()))
    return x + fading.noise(rng, len(x)) * np.sqrt(POWER * fading.SPS / 10 ** (snr_db / 10))


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_antennas_add_their_snrs_whatever_their_gains(count, traffic, rng):
    # MCS 3 needs a total of about 1.7 dB.
    packets, sent = traffic
    each_db = 3 - 10 * np.log10(count)
    samples = [30**i * antenna(rng, sent, each_db) for i in range(count)]
    got = receive(samples, oddm.receiver(antennas=count))
    assert got.packets == packets
    measured = [report.get("antenna_snr_db", [report["snr_db"]]) for report in got.reports]
    assert np.mean(measured, axis=0) == pytest.approx([each_db] * count, abs=0.5)
    if count > 1:
        assert receive(samples[0]).packets == []


@pytest.mark.parametrize("place", [0, 1])
@pytest.mark.parametrize("kind", ["zeros", "nan", "quiet noise", "loud noise", "noisy", "tone"])
def test_a_dead_or_much_noisier_antenna_does_no_harm(kind, place, traffic, rng):
    packets, sent = traffic
    noise = fading.noise(rng, len(sent))
    samples = [antenna(rng, sent, 3)]
    bad = {
        "zeros": 0 * noise,
        "nan": np.nan * noise,
        "quiet noise": 1e-4 * noise,
        "loud noise": 100 * noise,
        "noisy": antenna(rng, sent, -20),
        "tone": np.exp(0.37j * np.arange(len(sent))) + 1e-3 * noise,
    }
    samples.insert(place, bad[kind])
    assert receive(samples, oddm.receiver(antennas=2)).packets == packets


def test_two_antennas_bridge_each_others_fades_in_both_formats(traffic, rng):
    for sent, snr_db in ((traffic[1], 2.5), (np.pad(send(traffic[0]), 2000), 7)):
        samples = [antenna(rng, sent, snr_db, 2316) for _ in range(2)]
        assert receive(samples, oddm.receiver(antennas=2)).packets == traffic[0]
        assert len(receive(samples[0]).packets) <= 4


@pytest.mark.parametrize("antennas", [0, 5])
def test_a_count_of_antennas_out_of_range_is_refused(antennas):
    with pytest.raises(ValueError, match="use 1 to 4"):
        oddm.receiver(antennas=antennas)


def test_at_the_edge_of_reception_no_damaged_packet_is_delivered(rng):
    packets = random_packets(rng, 1000, 30)
    got = receive(fading.air(rng, send(packets, oddm.transmitter(mcs=3)), 2.5, 2316))
    assert 100 < len(got.packets) < 900
    assert got.packets == [packet for packet in packets if packet in got.packets]


def test_noise_yields_no_packet_even_behind_a_true_preamble_and_pilots(traffic, rng):
    got = receive(fading.noise(rng, 4 * 200_000).reshape(4, -1), oddm.receiver(antennas=4))
    assert (got.packets, got.counts.frames_seen) == ([], 0)
    bursts = traffic[1][2000:-2000].reshape(6, -1).copy()
    slots = bursts[:, 16 + 2 * 276 : -16].reshape(6, 32, 512)
    slots[:, :, : 2 * 230] = np.sqrt(POWER) * fading.noise(rng, 6 * 32 * 460).reshape(6, 32, -1)
    got = receive(bursts.ravel())
    assert got.packets == [] and got.counts.frames_bad == 6


def bursts_of(packet, **mode):
    tags = []
    sent = send([packet], oddm.transmitter(**mode), tags=tags)
    return np.split(sent, [at for at, key, _ in tags if key == "tx_sob"][1:])


def test_long_packets_of_several_senders_interleave_and_those_given_up_are_counted(rng):
    # Three have the same length, so that only their CRCs tell them apart.
    modes = [{"mcs": 3}, {"mcs": 3}, {"mcs": 4}, {"air_format": 1}]
    packets = [rng.bytes(size) for size in (2900, 2900, 2900, 2500)]
    senders = [bursts_of(packet, **mode) for packet, mode in zip(packets, modes)]
    assert [len(bursts) for bursts in senders] == [3] * 4

    def through_air(lost):
        turns = [(s, i) for i in range(3) for s in range(4) if (s, i) not in lost]
        samples = [fading.air(rng, senders[s][i], 20, cfo_hz=(s - 2) * 40e3) for s, i in turns]
        got = receive(np.concatenate(samples))
        return got.packets, got.counts.packets_incomplete

    assert through_air([]) == (packets, 0)
    assert through_air([(0, 0), (1, 1), (3, 2)]) == ([packets[2]], 3)
