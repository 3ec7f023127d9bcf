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
