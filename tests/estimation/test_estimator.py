# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import oddm

import fading
from helpers import error_db, read_channel, run_chain

FRAME, SCHEME = oddm.air_frame(), oddm.Hmim()


def faded_frame(rng, noise_var, doppler_hz=2316):
    bits = rng.integers(2, size=SCHEME.bits_per_frame(FRAME))
    sent = FRAME.modulate(FRAME.with_pilots(SCHEME.map(bits)))
    clean, taps = fading.through_pulse(rng, sent, FRAME.cp_len, FRAME.pilot_taps, doppler_hz)
    prefix, received = np.split(
        clean + np.sqrt(noise_var) * fading.noise(rng, len(clean)), [FRAME.cp_len]
    )
    return bits, FRAME.demodulate(received), prefix, taps


@pytest.mark.parametrize("doppler_hz", [50, 2316, 5000])
def test_estimates_approach_the_true_taps_and_refinement_helps(doppler_hz, rng, simd):
    pilots, refined = oddm.ChannelEstimator(FRAME), oddm.ChannelEstimator(FRAME, SCHEME)
    for _ in range(3):
        _, heard, prefix, taps = faded_frame(rng, 0.01, doppler_hz)
        first, second = pilots.estimate(heard, prefix), refined.estimate(heard, prefix)
        error = np.sum(np.mean(abs(first.taps - taps) ** 2, axis=1))
        assert error < 0.01
        assert first.noise_var == pytest.approx(0.01 + error, rel=0.3)
        assert error_db(second.taps, taps) < error_db(first.taps, taps) - 2


def test_an_estimate_makes_few_more_errors_than_the_truth(rng):
    detector, estimator, errors = (
        oddm.Detector(FRAME, SCHEME, "auto"),
        oddm.ChannelEstimator(FRAME, SCHEME),
        np.zeros(2),
    )
    for _ in range(20):
        bits, heard, prefix, taps = faded_frame(rng, 0.05)
        errors += [
            np.sum(detector.detect(heard, *channel).bits != bits)
            for channel in ((taps, 0.05), estimator.estimate(heard, prefix))
        ]
    assert errors[0] < errors[1] < 1.6 * errors[0]


def test_the_block_tags_the_estimate_of_the_array_api(rng):
    heard = faded_frame(rng, 0.02)[1]
    passed, tags = run_chain(heard.ravel(), oddm.estimator(FRAME, SCHEME))
    expected = oddm.ChannelEstimator(FRAME, SCHEME).estimate(heard)
    assert np.array_equal(passed, heard.ravel())
    np.testing.assert_equal(read_channel(tags[0], FRAME), tuple(expected))


@pytest.mark.parametrize("m, n, taps", [(64, 16, 8), (32, 8, 6), (128, 8, 16)])
def test_refinement_never_makes_an_estimate_worse(m, n, taps, rng):
    frame = oddm.Frame(m, n, 2 * taps - 1, taps)
    channel = oddm.Channel(frame, "uniform")
    estimators = [oddm.ChannelEstimator(frame, SCHEME, count) for count in (0, 2, 6)]
    for index in range(60):
        bits = rng.integers(2, size=SCHEME.bits_per_frame(frame))
        air = channel.transmit(frame.modulate(frame.with_pilots(SCHEME.map(bits))), 35, 1, index)
        truth = np.pad(air.taps, [(0, taps - len(air.taps)), (0, 0)])
        heard = frame.demodulate(air.received)
        pilots, *refined = (error_db(each.estimate(heard).taps, truth) for each in estimators)
        assert max(refined) < pilots + 1


@pytest.mark.parametrize("hz", [3000, 3750, 4500, 6000])
@pytest.mark.parametrize("ratio", [1, 0.3])
def test_paths_at_opposite_shifts_are_not_taken_for_their_aliases(hz, ratio, rng):
    bits = rng.integers(2, size=SCHEME.bits_per_frame(FRAME))
    sent = FRAME.modulate(FRAME.with_pilots(SCHEME.map(bits)))
    taps = np.zeros((FRAME.pilot_taps, len(sent)), complex)
    taps[2] = np.exp(2j * np.pi * hz / fading.SYMBOL_RATE * np.arange(len(sent)))
    taps[9] = ratio / taps[2]
    received = sum(taps[lag] * np.roll(sent, lag) for lag in (2, 9))
    heard = FRAME.demodulate(received + 0.03 * fading.noise(rng, len(sent)))
    assert error_db(oddm.ChannelEstimator(FRAME).estimate(heard).taps, taps) < -15
