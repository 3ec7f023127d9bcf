# SPDX-License-Identifier: GPL-3.0-or-later
"""Several receive antennas, against dense algebra on their stacked channels."""

import itertools

import numpy as np
import pytest
from gnuradio import oddm

import reference
from helpers import gaussian

DETECTORS = ["sic-mmse", "auto", "hard-sic-mmse", "mrc", "lmmse", "lmmse-map"]


def stacked_case(rng, m, n, delays, scheme, noise_vars):
    """One frame at each antenna, whose paths have that antenna's `delays`."""
    frame = oddm.Frame(m, n, 0)
    bits = rng.integers(2, size=scheme.bits_per_frame(frame))
    sent = reference.modulate(scheme.map(bits).reshape(m, n))
    taps = np.zeros((len(delays), max(map(max, delays)) + 1, m * n), complex)
    grids = []
    for own, own_delays, noise_var in zip(taps, delays, noise_vars):
        for delay in own_delays:
            path = gaussian(rng) / np.sqrt(len(own_delays)), delay, rng.uniform(-2, 2)
            own[delay] += reference.on_grid_taps([path], m * n)[delay]
        received = reference.apply_taps(own, sent) + np.sqrt(noise_var) * gaussian(rng, m * n)
        grids.append(reference.demodulate(received, m))
    return frame, bits, np.array(grids), taps


def whitened(grids, taps, noise_vars):
    """The received symbols and the channel matrix of all antennas, scaled to unit noise."""
    scales = 1 / np.sqrt(noise_vars)
    matrices = [reference.dd_matrix(own * s, *grids.shape[1:]) for own, s in zip(taps, scales)]
    return (grids * scales[:, None, None]).ravel(), np.vstack(matrices)


CASES = [
    (8, 12, [[0, 1, 2], [0, 1, 2]], [0.1, 0.1]),
    (12, 20, [[1, 4], [2, 3], [4]], [0.1, 0.6, 0.03]),
    (2, 4, [[0, 3], [1], [0, 5], [2]], [0.3, 0.2, 5, 0.4]),
    (5, 4, [[0], [0]], [0.2, 0.1]),
]


@pytest.mark.parametrize("m, n, delays, noise_vars", CASES)
def test_lmmse_equals_the_dense_stacked_solve(m, n, delays, noise_vars, rng, simd):
    frame, _, grids, taps = stacked_case(rng, m, n, delays, oddm.Hmim(), noise_vars)
    y, h = whitened(grids, taps, noise_vars)
    w = np.linalg.solve(h.conj().T @ h + np.eye(m * n), h.conj().T)
    gains = np.diag(w @ h).real.reshape(m, n).mean(axis=1, keepdims=True)
    got = oddm.Detector(frame, oddm.Hmim(), "lmmse").detect(grids, taps, noise_vars)
    np.testing.assert_allclose(got.equalized, (w @ y).reshape(m, n) / gains, atol=2e-5)


@pytest.mark.parametrize("m, n, delays, noise_vars", CASES)
def test_sic_mmse_equals_the_float64_reference_on_stacked_windows(
    m, n, delays, noise_vars, rng, simd
):
    frame, _, grids, taps = stacked_case(rng, m, n, delays, oddm.Hmim(), noise_vars)
    points = reference.hmim_points(4, 4, 1.1)
    bits, observed, variances = reference.sic_mmse(grids, taps, noise_vars, points, 4, 3)
    got = oddm.Detector(frame, oddm.Hmim(), iterations=3).detect(grids, taps, noise_vars)
    np.testing.assert_allclose(got.equalized, observed, atol=2e-3)
    assert got.bits.tolist() == bits.tolist()
    llrs = [oddm.Hmim().estimate(x, var).llrs for x, var in zip(observed, variances)]
    np.testing.assert_allclose(got.llrs, np.concatenate(llrs), rtol=2e-3, atol=2e-2)


def test_ml_equals_enumeration_of_all_frames_at_all_antennas(rng):
    scheme, noise_vars = oddm.Hmim(2, 2, 2, 1.4), [0.5, 2, 1]
    block_bits, *_, blocks = reference.all_blocks(reference.hmim_points(2, 2, 1.4), 2)
    chosen = np.array(list(itertools.product(range(len(blocks)), repeat=3)))
    bits, frames = (table[chosen].reshape(len(chosen), -1) for table in (block_bits, blocks))
    for _ in range(10):
        frame, _, grids, taps = stacked_case(rng, 3, 2, [[0, 1], [1, 4], [0]], scheme, noise_vars)
        y, h = whitened(grids, taps, noise_vars)
        metric = -(abs(y - frames @ h.T) ** 2).sum(axis=1)
        got = oddm.Detector(frame, scheme, "ml").detect(grids, taps, noise_vars)
        assert got.bits.tolist() == bits[metric.argmax()].tolist()
        np.testing.assert_allclose(got.llrs, reference.enumerated_llrs(metric, bits), atol=1e-3)


@pytest.mark.parametrize("algorithm", DETECTORS)
def test_flat_channels_are_combined_by_maximal_ratio(algorithm, rng, simd):
    gains, noise_vars = np.array([0.5j, -2, 0.01]), np.array([0.02, 1.5, 1e-5])
    sent = oddm.Qam(4).map(rng.integers(2, size=256)).reshape(8, 16)
    grids = [g * sent + np.sqrt(v) * gaussian(rng, 8, 16) for g, v in zip(gains, noise_vars)]
    weights = gains.conj() / noise_vars
    got = oddm.Detector(oddm.Frame(8, 16, 0), "qam-4", algorithm).detect(
        grids, np.ones((3, 1, 128)) * gains[:, None, None], noise_vars
    )
    expected = np.tensordot(weights, grids, 1) / (weights @ gains)
    np.testing.assert_allclose(got.equalized, expected, atol=1e-4)


@pytest.mark.parametrize("kind", ["silent", "no taps", "faint", "noisy", "loud and noisy"])
@pytest.mark.parametrize("place", [0, 1])
@pytest.mark.parametrize("algorithm", DETECTORS)
def test_a_dead_or_much_noisier_antenna_does_no_harm(algorithm, place, kind, rng):
    level, noise_var = {
        "silent": (0, 0),
        "no taps": (0, 1),
        "faint": (1e-6, 0.04),
        "noisy": (1, 1e6),
        "loud and noisy": (1e4, 1e14),
    }[kind]
    frame, bits, grids, taps = stacked_case(rng, 48, 16, [range(4)] * 2, oddm.Qam(4), [0, 0])
    noise_vars = np.roll([noise_var, 0.1 * np.mean(abs(grids[1 - place]) ** 2)], place)
    grids[place] *= level
    taps[place] *= level
    grids += np.sqrt(noise_vars)[:, None, None] * gaussian(rng, *grids.shape)
    detector = oddm.Detector(frame, "qam-4", algorithm)
    alone = detector.detect(grids[1 - place], taps[1 - place], noise_vars[1 - place])
    both = detector.detect(grids, taps, noise_vars)
    assert np.sum(both.bits != bits) <= np.sum(alone.bits != bits) + 1
    assert np.median(both.llrs / alone.llrs) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("algorithm", DETECTORS)
def test_neither_the_order_nor_the_levels_of_the_antennas_matter(algorithm, rng):
    noise_vars, levels = np.array([0.05, 0.2]), np.array([1e-9, 3e8j])
    frame, _, grids, taps = stacked_case(rng, 16, 8, [[0, 2], [1, 2]], oddm.Qam(4), noise_vars)
    detector = oddm.Detector(frame, "qam-4", algorithm, 2, early_stop=False)
    expected = detector.detect(grids, taps, noise_vars).llrs
    scaled = [x * levels[:, None, None] for x in (grids, taps)] + [noise_vars * abs(levels) ** 2]
    got = detector.detect(*(x[::-1] for x in scaled)).llrs
    np.testing.assert_allclose(got, expected, rtol=1e-2, atol=1e-2)


@pytest.mark.parametrize("algorithm", ["auto", "sic-mmse", "lmmse"])
def test_a_second_antenna_with_the_same_samples_halves_the_noise(algorithm, rng, simd):
    frame, _, grids, taps = stacked_case(rng, 24, 16, [[0, 1, 3]], oddm.Qam(4), [0.1])
    detector = oddm.Detector(frame, "qam-4", algorithm, 2, early_stop=False)
    twice = detector.detect(np.tile(grids, (2, 1, 1)), np.tile(taps, (2, 1, 1)), 0.2)
    once = detector.detect(grids[0], taps[0], 0.1)
    np.testing.assert_allclose(twice.llrs, once.llrs, rtol=2e-3, atol=2e-3)
    assert np.array_equal(detector.detect(grids, taps, [0.1]).llrs, once.llrs)


@pytest.mark.parametrize("algorithm", DETECTORS)
def test_the_pilots_are_cancelled_at_every_antenna(algorithm, rng):
    frame, scheme = oddm.Frame(12, 8, 7, 4), oddm.Qam(16)
    bits = rng.integers(2, size=scheme.bits_per_frame(frame))
    symbols = scheme.map(bits)
    sent = reference.modulate(frame.with_pilots(symbols))
    paths = [(1, 0, 0.7), (0.1, 3, -1)], [(0.1j, 0, 2), (1j, 3, 0.4)]
    taps = [reference.on_grid_taps(own, 96) for own in paths]
    grids = [reference.demodulate(reference.apply_taps(own, sent), 12) for own in taps]
    got = oddm.Detector(frame, scheme, algorithm).detect(grids, taps, [1e-4, 3e-4])
    np.testing.assert_allclose(got.equalized.ravel(), symbols, atol=1e-2)
    assert got.bits.tolist() == bits.tolist()


@pytest.mark.parametrize(
    "grids, taps, noise_var, cause",
    [
        (np.ones((5, 4, 4)), np.ones((5, 1, 16)), 1, "antennas=5 is out of range; use 1 to 4"),
        (np.ones((0, 4, 4)), np.ones((0, 1, 16)), 1, "heard has shape"),
        (np.ones((2, 4, 4)), np.ones((3, 1, 16)), 1, r"must have shape \(2, l_max \+ 1, 16\)"),
        (np.ones((2, 4, 4)), np.ones((2, 16)), 1, "taps has shape"),
        (np.ones((4, 4)), np.ones((2, 1, 16)), 1, "taps has shape"),
        (np.ones((2, 4, 4)), np.ones((2, 1, 16)), [1, 1, 1], "3 values for 2 antennas"),
        (np.ones((2, 4, 4)), np.ones((2, 1, 16)), [1, -1], "noise_var"),
        (np.ones((2, 4, 4)), np.zeros((2, 1, 16)), 1, "taps are all zero"),
        ([np.ones((4, 4)), np.full((4, 4), np.nan)], np.ones((2, 1, 16)), 1, "NaN"),
    ],
)
def test_antennas_that_do_not_match_are_refused(grids, taps, noise_var, cause):
    with pytest.raises(ValueError, match=cause):
        oddm.Detector(oddm.Frame(4, 4, 0), "qam-4").detect(grids, taps, noise_var)
