# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts of the receiver against known truth: timing, CFO, signalling, and false alarms."""

import numpy as np
import pytest
import scattering
from gnuradio.oddm import radio

import fading

START = scattering.GAP // 2


def burst(rng, mcs=3, size=64):
    return radio.transmit([rng.bytes(size)], mcs=mcs)


def reports_of(pieces):
    """Each piece's reports, with `sample` counted from its beginning."""
    frames, length = radio.receive(np.concatenate(pieces), threads=1).frames, len(pieces[0])
    return [
        [(frame.sample % length, frame) for frame in frames if frame.sample // length == index]
        for index in range(len(pieces))
    ]


@pytest.mark.parametrize("snr_db", [0, 20])
def test_timing_and_cfo_of_one_path_are_near_the_cramer_rao_bound(snr_db, rng):
    sent, count = burst(rng, 0, 20), 40
    starts, offsets = START + 2 * rng.random(count), rng.uniform(-300e3, 300e3, count)
    path = np.zeros(1), np.ones((1, 1)), np.zeros((1, 1))
    pieces = [scattering.through(sent, path, *drawn) for drawn in zip(starts, offsets)]
    sigma = np.sqrt(fading.SPS / 10 ** (snr_db / 10))
    found = [
        each for (each,) in reports_of([x + sigma * fading.noise(rng, len(x)) for x in pieces])
    ]
    assert np.abs([sample for sample, _ in found] - starts).max() <= 2
    # The bound for a tone as long as the frame, all of whose symbols are known in the end.
    symbols = 4 * 256
    bound_hz = fading.SYMBOL_RATE / (2 * np.pi) * np.sqrt(6 / (10 ** (snr_db / 10) * symbols**3))
    errors = [frame.cfo_hz for _, frame in found] - offsets
    assert 0.5 * bound_hz < np.sqrt(np.mean(errors**2)) < 3 * bound_hz


@pytest.mark.parametrize("hz", [2316, 6000])
def test_twelve_equal_paths_leave_the_signalling_and_the_cfo_of_a_short_burst_right(hz, rng):
    sent, offsets = burst(rng), rng.uniform(-300e3, 300e3, 60)
    pieces = [scattering.through(sent, scattering.equal_paths(hz)(rng), START, f) for f in offsets]
    found = reports_of([x + 0.014 * fading.noise(rng, len(x)) for x in pieces])
    right = [
        frame.good
        and frame.mcs == 3
        and abs(frame.cfo_hz - offset) < hz
        and -2 < sample - START < 30
        for each, offset in zip(found, offsets)
        for sample, frame in each
    ]
    assert len(right) <= 61 and sum(right) >= 58


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("lost", [slice(0, 272), slice(272, 528)], ids=["rising", "falling"])
def test_one_chirp_and_the_pilots_find_a_burst_whose_other_chirp_has_faded(lost, inverted, rng):
    sent = burst(rng, 1, 300)
    sent[lost] = 0
    offsets = np.array([-280e3, -90e3, 20e3, 250e3])
    path = np.zeros(1), np.ones((1, 1)), np.zeros((1, 1))
    pieces = [scattering.through(sent, path, START, offset) for offset in offsets]
    pieces = [x + 0.5 * fading.noise(rng, len(x)) for x in pieces]
    found = [each for (each,) in reports_of(np.conj(pieces) if inverted else pieces)]
    assert [(frame.good, frame.inverted) for _, frame in found] == [(True, inverted)] * 4
    assert [frame.cfo_hz for _, frame in found] == pytest.approx(offsets, abs=200)


def test_the_pilots_prove_a_burst_whose_preamble_lies_in_a_fade(rng):
    sent, path = burst(rng, 0, 250), (np.zeros(1), np.ones((1, 1)), np.zeros((1, 1)))
    # The preamble keeps 40 times the noise's energy, which alone is no proof.
    sent[:528] *= np.sqrt(40 / 256)
    pieces = [scattering.through(sent, path, START, rng.uniform(-3e5, 3e5)) for _ in range(20)]
    found = reports_of([x + np.sqrt(2) * fading.noise(rng, len(x)) for x in pieces])
    assert sum(frame.good for each in found for _, frame in each) >= 16


@pytest.mark.parametrize("kind", ["noise", "noise in steps", "coloured noise", "bursts' data"])
def test_signals_without_a_preamble_give_no_frame(kind, rng):
    x = fading.noise(rng, 2 * 10**6)
    if kind == "noise in steps":  # each rise lowers the threshold
        x *= np.repeat(rng.choice([1, 2, 10], 400), 5000)
    elif kind == "coloured noise":
        x = np.convolve(x, np.ones(6), "same")
    elif kind == "bursts' data":
        x = 0.02 * x + np.resize(
            np.concatenate([burst(rng, 3, 990)[1040:] for _ in range(5)]), len(x)
        )
    got = radio.receive(x, threads=1)
    assert not got.packets
    # A weak hit may find the pilots of a burst that has lost its preamble.
    assert len(got.frames) <= (12 if kind == "bursts' data" else 0)


@pytest.mark.parametrize("snr_db", [5, 25])
def test_the_estimate_of_a_still_channel_is_near_the_least_squares_bound(snr_db, rng):
    sent, gains = burst(rng, 3, 990), np.array([0.8, 0, 0, 0.6j])
    x = np.pad(np.convolve(sent / np.std(sent), np.kron(gains, [1, 0])), 600)
    pieces = [x + np.sqrt(2 / 10 ** (snr_db / 10)) * fading.noise(rng, len(x)) for _ in range(8)]
    errors = []
    for frame in radio.receive(np.concatenate(pieces), arrays=True, threads=1).frames:
        taps = frame.taps.reshape(20, 32)
        first = np.argmax(abs(taps).sum(axis=1))
        true = np.zeros(20, complex)
        true[first : first + 4] = gains * np.sqrt(fading.SPS)
        # The CFO that was taken out leaves a phase that runs through the frame.
        phases = np.polyval(
            np.polyfit(range(32), np.unwrap(np.angle(true.conj() @ taps)), 1), range(32)
        )
        errors.append(
            np.mean(np.sum(abs(taps - np.outer(true, np.exp(1j * phases))) ** 2, axis=0)) / 2
        )
    # Least squares from all 8192 symbols errs by this for each tap that it fits. The receiver does
    # not know that two of its 24 are enough, nor that they are still.
    bound = 10 ** (-snr_db / 10) / 8192
    assert len(errors) == 8 and bound < np.mean(errors) < 24 * 2 * bound + 1e-4
