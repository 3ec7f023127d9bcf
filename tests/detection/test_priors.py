# SPDX-License-Identifier: GPL-3.0-or-later
"""Prior LLRs: the demappers against enumeration, and the detectors' extrinsic LLRs."""

import numpy as np
import pytest
from gnuradio import oddm
from scipy.special import expit, ndtr

import calibration
import reference
from helpers import gaussian, random_case

TURBO = ["auto", "sic-mmse"]


def all_blocks(scheme):
    if isinstance(scheme, oddm.Im):
        return reference.im_blocks(scheme.order, scheme.block_len, scheme.active)
    shape = (scheme.order, 1, 1) if isinstance(scheme, oddm.Qam) else None
    points = reference.hmim_points(*(shape or (scheme.q1, scheme.q2, scheme.rho)))
    bits, *_, blocks = reference.all_blocks(points, scheme.block_len)
    return bits, blocks


@pytest.mark.parametrize(
    "scheme",
    [
        *["qam:2", "qam:4", "qam:8", "qam:64"],
        *["hmim:4,4,4,1.1", "hmim:2,2,3,1.4", "hmim:16,4,2,1.3", "hmim:4,16,2,1.2", "hmim:1,4,2,1"],
        *["im:4,4,3", "im:16,4,2", "im:2,6,3", "im:8,2,1", "im:4,2,2"],
    ],
)
@pytest.mark.parametrize("algorithm", TURBO)
def test_through_one_tap_the_llrs_equal_enumeration_with_priors(algorithm, scheme, rng, simd):
    scheme, frame, noise_var, gain = (
        oddm.Scheme.named(scheme),
        oddm.Frame(3, 36, 0),
        0.3,
        0.6 - 0.8j,
    )
    bits, blocks = all_blocks(scheme)
    sent = rng.integers(len(blocks), size=3 * 36 // scheme.block_len)
    # Less noise than is stated, so that no row looks like a misfit and gets a larger variance.
    observed = blocks[sent] + 0.6 * np.sqrt(noise_var) * gaussian(rng, *blocks[sent].shape)
    priors = calibration.consistent_priors(rng, bits[sent].ravel(), 2.5)
    metric = -(abs(observed[:, None] - blocks) ** 2).sum(axis=2) / noise_var
    metric += priors.reshape(len(sent), -1) @ bits.T
    got = oddm.Detector(frame, scheme, algorithm).detect(
        gain * observed.reshape(3, 36), np.full((1, 108), gain), noise_var, priors
    )
    posterior = reference.enumerated_llrs(metric, bits)
    np.testing.assert_allclose(got.llrs, posterior, rtol=1e-4, atol=2e-3)
    np.testing.assert_allclose(got.extrinsic, posterior - priors, rtol=1e-4, atol=2e-3)
    sure = abs(posterior) > 4
    assert got.bits[sure].tolist() == (posterior[sure] > 0).tolist()


@pytest.mark.parametrize("scheme", ["qam-16", "hmim-2.5", "im-2.5"])
@pytest.mark.parametrize("algorithm", TURBO)
def test_zero_priors_equal_none_and_earlier_ones_are_forgotten(algorithm, scheme, rng):
    frame, bits, heard, taps = random_case(rng, 24, 20, [0, 1, 3], oddm.Scheme.named(scheme), 0.05)
    detector = oddm.Detector(frame, scheme, algorithm, iterations=3)
    none = detector.detect(heard, taps, 0.05)
    assert np.array_equal(none.extrinsic, none.llrs)
    zero = detector.detect(heard, taps, 0.05, np.zeros(len(bits)))
    np.testing.assert_allclose(zero.extrinsic, none.llrs, rtol=2e-3, atol=2e-3)
    detector.detect(heard, taps, 0.05, 5 * rng.standard_normal(len(bits)))
    assert np.array_equal(detector.detect(heard, taps, 0.05).llrs, none.llrs)


@pytest.mark.parametrize("certain", [40, np.inf])
@pytest.mark.parametrize("algorithm", TURBO)
def test_with_certain_priors_4qam_meets_the_matched_filter_bound(algorithm, certain, rng, simd):
    frame, bits, heard, taps = random_case(rng, 128, 64, [0, 0, 1, 2, 4], oddm.Qam(4), 1.0)
    level = np.sqrt(np.mean(abs(taps) ** 2) * len(taps))
    got = oddm.Detector(frame, "qam-4", algorithm).detect(
        heard, taps, 1.0, certain * (2.0 * bits - 1)
    )
    assert got.bits.tolist() == bits.tolist()
    assert np.mean((got.extrinsic > 0) != bits) == pytest.approx(ndtr(-level), rel=0.08)
    assert np.mean(expit(-abs(got.extrinsic))) == pytest.approx(ndtr(-level), rel=0.08)


@pytest.mark.parametrize("scheme", ["qam-64", "hmim-2.5", "im-2"])
@pytest.mark.parametrize("noise_var", [0, 0.1, 100])
@pytest.mark.parametrize("algorithm", TURBO)
def test_priors_that_are_certain_and_wrong_leave_finite_llrs(algorithm, noise_var, scheme, rng):
    frame, bits, *case = random_case(rng, 16, 12, range(3), oddm.Scheme.named(scheme), noise_var)
    priors = rng.choice([-np.inf, -1e300, 0, 1e-40, 60, np.inf], len(bits))
    got = oddm.Detector(frame, scheme, algorithm).detect(*case, noise_var, priors)
    assert np.isfinite(got.extrinsic).all() and np.isfinite(got.equalized).all()


@pytest.mark.parametrize("channel, frames", [("eva", 2), ("uniform", 16)])
@pytest.mark.parametrize("scheme", calibration.SNR_DB)
@pytest.mark.parametrize("algorithm", TURBO)
def test_extrinsic_llrs_predict_their_errors_and_leak_no_prior(algorithm, scheme, channel, frames):
    for sigma in (0.5, 1.5, 3, 6):
        found = calibration.measure(algorithm, scheme, channel, sigma, frames)
        assert found.errors > 500
        assert found.ratio == pytest.approx(1, abs=0.1)
        assert abs(found.leak) < 0.04 / min(sigma, 3) + 0.005  # the slope's noise is 1 / sigma


@pytest.mark.parametrize("algorithm", TURBO)
def test_they_do_so_with_two_antennas(algorithm):
    found = calibration.measure(algorithm, "qam-16", "uniform", 1.5, 16, snr_db=7, antennas=2)
    assert found.ratio == pytest.approx(1, abs=0.1) and abs(found.leak) < 0.03


@pytest.mark.parametrize(
    "algorithm, priors, cause",
    [
        ("auto", np.zeros(127), "127 values; the frame has 128 bits"),
        ("auto", [], "0 values"),
        ("sic-mmse", np.r_[np.zeros(127), np.nan], "NaN"),
        ("auto", np.zeros(128, complex), "prior_llrs"),
        ("auto", ["1"] * 128, "prior_llrs"),
        *[
            (name, np.zeros(128), f"{name} takes no prior LLRs; use auto or sic-mmse")
            for name in ("hard-sic-mmse", "mrc", "lmmse", "lmmse-map")
        ],
    ],
)
def test_unusable_priors_are_refused_and_the_detector_lives_on(algorithm, priors, cause, rng):
    frame, _, heard, taps = random_case(rng, 8, 8, [0, 1], oddm.Qam(4), 0.1)
    detector = oddm.Detector(frame, "qam-4", algorithm)
    before = detector.detect(heard, taps, 0.1).llrs
    with pytest.raises(ValueError, match=cause):
        detector.detect(heard, taps, 0.1, priors)
    assert np.array_equal(detector.detect(heard, taps, 0.1).llrs, before)
