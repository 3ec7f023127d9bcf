# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded draws from the ranges that docs/limits.md states, for both air formats."""

import campaign
import hazards
import numpy as np
import pytest
from gnuradio import oddm

import fading
import radio


@pytest.fixture(scope="module", params=hazards.SENDERS)
def sent(request):
    sender = hazards.SENDERS[request.param]
    return request.param, *hazards.bursts(np.random.default_rng(3), 2, **sender)


@pytest.mark.parametrize("hazard", hazards.HAZARDS.values(), ids=hazards.HAZARDS)
def test_at_20_db_95_percent_of_the_packets_arrive(hazard, sent, rng):
    air_format, packets, x = sent
    draws = [hazard(rng, x, air_format)[0] for _ in range(30)]
    got = hazards.receive(rng, np.concatenate(draws)).packets
    assert set(got) <= set(packets)
    assert len(got) >= 0.95 * len(draws) * len(packets)


@pytest.mark.parametrize("delay_us, hz", [(0, 2000), (0, 3750), (2, 0), (2.3, 6000)])
def test_equal_paths_neither_beat_nor_pair_the_preamble_away(delay_us, hz, sent, rng):
    _, packets, x = sent
    draws = [hazards.two_paths(rng, x, delay_us, 0, hz) for _ in range(15)]
    assert hazards.receive(rng, np.concatenate(draws)).packets == 15 * packets


@pytest.mark.parametrize("doppler_hz, mcs, snr_db", [(6000, 3, 20), (5000, 3, 9), (2316, 0, 1)])
def test_a_wide_doppler_spread_is_found_in_noisy_pilots(doppler_hz, mcs, snr_db):
    assert campaign.losses([snr_db], 40, doppler_hz, mcs=mcs)[0] == 0


@pytest.mark.parametrize("size", [64, 260, 330, 600])
def test_short_bursts_follow_the_whole_doppler_range_too(size, rng):
    packets, x = hazards.bursts(rng, 2, size, mcs=3)
    draws = [hazards.two_paths(rng, x, 2, ratio_db, 6000) for ratio_db in (-10, 0, 0, 0, 3)]
    assert hazards.receive(rng, np.concatenate(draws)).packets == 5 * packets
    assert campaign.losses([20], 30, 6000, size=size, mcs=3)[0] <= 1


@pytest.mark.parametrize("place", [0.03, 0.5, 0.97])
def test_a_long_pulse_is_blanked_anywhere_behind_the_preamble(place, rng):
    packets, x = hazards.bursts(rng, 1, mcs=3)
    length = len(x) - 10000
    first, width = 5000 + round(place * length) + 200, min(1500, round((1 - place) * length))
    x[first : first + width] += 30 * fading.noise(rng, width)
    got = hazards.receive(rng, x)
    assert got.packets == packets
    assert got.reports[0]["blanked"] == pytest.approx(width / length, abs=0.02)


def test_an_inverted_spectrum_and_a_neighbour_are_reported(sent, rng):
    _, packets, x = sent
    y = x + 3 * hazards.narrow_signal(rng, len(x), 200e3, 0.9e6)
    got, clean = hazards.receive(rng, y.conj()), hazards.receive(rng, x)
    assert got.packets == clean.packets == packets
    assert [r["inverted"] for r in got.reports] == [True] * len(packets)
    assert [r["excised_hz"] for r in got.reports] == pytest.approx([275e3] * len(packets), abs=75e3)
    assert not any(r["inverted"] or r["excised_hz"] or r["blanked"] for r in clean.reports)


def test_the_receivers_iq_imbalance_does_not_stop_the_highest_mcs(rng):
    packets, x = hazards.bursts(rng, 4, mcs=len(oddm.MCS) - 1)
    y = hazards.shifted(x, 20e3)
    assert hazards.receive(rng, y + 0.2j * y.conj(), 35).packets == packets


def test_a_burst_is_found_on_an_antenna_that_takes_over_from_another(rng):
    packets = radio.random_packets(rng, 2)
    x = radio.send(packets, oddm.transmitter(mcs=3))
    first = np.arange(len(x)) < len(x) // 2
    assert radio.receive([x * first, x * ~first], oddm.receiver(antennas=2)).packets == packets


@pytest.mark.parametrize("lost", [40, 512, 5000, 12000])
def test_a_burst_that_lost_samples_does_not_hide_the_next(lost, rng):
    packets, x = hazards.bursts(rng, 3, mcs=3)
    got = hazards.receive(rng, np.delete(x, slice(9000, 9000 + lost))).packets
    assert got[-2:] == packets[1:]


def collisions(rng, gain, places):
    """A long burst for each place, with a short one upon it there, and their packets."""
    (long_packets, x), (short_packets, short) = (
        hazards.bursts(rng, 1, size, mcs=3) for size in (None, 64)
    )
    x = np.pad(x, (0, 5000))
    draws = [x + gain * np.roll(np.pad(short, (0, len(x) - len(short))), p) for p in places]
    return long_packets[0], short_packets[0], hazards.receive(rng, np.concatenate(draws)).packets


def test_a_short_strong_burst_is_heard_anywhere_in_a_long_one(rng):
    places = range(700, 17000, 410)
    _, short, got = collisions(rng, 4, places)
    assert got.count(short) == len(places)


def test_a_preamble_that_the_search_meets_as_it_skips_a_burst_does_no_harm(rng):
    places = rng.integers(700, 9000, 120)
    long, _, got = collisions(rng, 0.7, places)
    assert got.count(long) == len(places)


def test_hopeless_frames_are_given_up_early_and_the_others_are_not():
    work = {}

    def count(snr_db, got):
        work[snr_db, len(work) // 2] = np.mean([r["iterations"] for r in got.reports])

    thrifty, thorough = (
        campaign.losses([0, 3], 30, mcs=3, receiver={"early_stop": on}, watch=count)
        for on in (True, False)
    )
    assert 3 < thorough[1] < 27 and thrifty[1] <= thorough[1] + 1
    assert work[0, 0] < 5 and work[0, 1] == 30


@pytest.mark.parametrize("mcs, snr_db, packets", [(4, 6, 30), (8, 21, 12)])
def test_frames_that_start_low_on_a_long_fast_channel_are_not_given_up(mcs, snr_db, packets):
    case = {"mcs": mcs, "doppler_hz": 5000, "profile": "uniform"}
    thrifty, thorough = (
        campaign.losses([snr_db], packets, receiver={"early_stop": on}, **case)[0]
        for on in (True, False)
    )
    assert thorough < 0.7 * packets and thrifty <= thorough + 1
