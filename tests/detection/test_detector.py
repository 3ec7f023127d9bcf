# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import oddm

import reference
from helpers import random_case


@pytest.mark.parametrize(
    "m, n, block_len, delays",
    [
        (2, 2, 2, [0, 1]),
        (2, 2, 1, [0, 1, 2, 3]),
        (1, 8, 4, [0, 1]),
        (8, 1, 1, [0, 2]),
        (3, 5, 5, [0, 2, 7]),
        (5, 14, 7, [0, 1, 4]),
        (6, 8, 4, [0, 1, 5]),
        (7, 8, 4, [0, 1, 5]),
        (12, 14, 2, [2, 3]),
        (21, 40, 8, [0, 2, 4, 6]),
        (16, 16, 16, [0]),
        (24, 33, 3, [0, 0, 1, 3, 4, 7, 10]),
        (40, 32, 4, range(20)),
    ],
)
def test_sic_mmse_equals_the_float64_reference(m, n, block_len, delays, rng, simd):
    scheme = oddm.Hmim(4, 4, block_len, 1.1)
    frame, _, heard, taps = random_case(rng, m, n, delays, scheme, 0.08)
    points = reference.hmim_points(4, 4, 1.1)
    bits, observed, variances = reference.sic_mmse(heard, taps, 0.08, points, block_len, 3)
    got = oddm.Detector(frame, scheme, iterations=3).detect(heard, taps, 0.08)
    np.testing.assert_allclose(got.equalized, observed, atol=2e-3)
    assert got.bits.tolist() == bits.tolist()
    llrs = np.concatenate([scheme.estimate(x, var).llrs for x, var in zip(observed, variances)])
    np.testing.assert_allclose(got.llrs, llrs, rtol=2e-3, atol=2e-2)


@pytest.mark.parametrize("n", [4, 8, 16, 32, 48, 64])
def test_one_sic_mmse_detector_follows_any_pattern_of_delays(n, rng, monkeypatch):
    """The order of elimination follows the delays, and the row's DFT follows n."""
    scheme, points, cases = oddm.Hmim(), reference.hmim_points(4, 4, 1.1), []
    for span in (1, 6, 6, 11, 11, 16):
        delays = sorted({span, *rng.integers(span, size=rng.integers(1, 5))})
        frame, _, heard, taps = random_case(rng, 19, n, delays, scheme, 0.08)
        cases.append((heard, taps, reference.sic_mmse(heard, taps, 0.08, points, 4, 2)[1]))
    for path in [*oddm.simd_paths(), "baseline"]:
        monkeypatch.setenv("ODDM_SIMD", path)
        detector = oddm.Detector(frame, scheme, iterations=2)
        for heard, taps, expected in cases:
            got = detector.detect(heard, taps, 0.08)
            np.testing.assert_allclose(got.equalized, expected, atol=2e-3)


@pytest.mark.parametrize("noise_var", [0, 1e-12, 10])
@pytest.mark.parametrize("algorithm", ["sic-mmse", "auto", "lmmse"])
def test_llrs_are_finite_from_no_noise_to_minus_10_db(algorithm, noise_var, rng, simd):
    frame, bits, heard, taps = random_case(rng, 32, 16, range(5), oddm.Hmim(), noise_var)
    got = oddm.Detector(frame, oddm.Hmim(), algorithm).detect(heard, taps, noise_var)
    assert np.isfinite(got.llrs).all()
    assert np.mean(got.bits != bits) <= (0.49 if noise_var > 1 else 0)


@pytest.mark.parametrize("level", [1e-15, 1e15])
def test_the_level_of_the_input_does_not_matter(level, rng):
    frame, _, heard, taps = random_case(rng, 16, 16, range(3), oddm.Hmim(), 0.05)
    detector = oddm.Detector(frame, oddm.Hmim())
    expected = detector.detect(heard, taps, 0.05)
    got = detector.detect(heard * level, taps * level, 0.05 * level**2)
    np.testing.assert_allclose(got.llrs, expected.llrs, rtol=1e-2, atol=1e-2)


def test_a_detector_forgets_earlier_frames_and_takes_any_layout(rng):
    frame, _, heard, taps = random_case(rng, 16, 12, [0, 2], oddm.Hmim(), 0.1)
    detector = oddm.Detector(frame, oddm.Hmim())
    expected = detector.detect(heard, taps, 0.1).llrs
    detector.detect(*random_case(rng, 16, 12, range(9), oddm.Hmim(), 0.1)[2:], 0.3)
    got = detector.detect(
        np.asfortranarray(heard), np.repeat(taps, 2, axis=1)[:, ::2], np.float64(0.1)
    )
    assert np.array_equal(got.llrs, expected)


def test_early_stop_saves_iterations_and_costs_no_errors(rng):
    errors, iterations = {False: 0, True: 0}, 0
    for _ in range(150):
        frame, bits, heard, taps = random_case(rng, 32, 32, range(5), oddm.Hmim(), 0.02)
        for stop in errors:
            got = oddm.Detector(frame, oddm.Hmim(), early_stop=stop).detect(heard, taps, 0.02)
            errors[stop] += np.sum(got.bits != bits)
        iterations += got.iterations
    assert 0 < errors[True] <= 1.05 * errors[False]
    assert iterations / 150 < 6
