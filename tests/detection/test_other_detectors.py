# SPDX-License-Identifier: GPL-3.0-or-later
"""The baselines against dense algebra and enumeration, and auto against the paper's detector."""

import itertools

import numpy as np
import pytest
from gnuradio import oddm
from scipy.special import logsumexp

import reference
from helpers import gaussian, random_case

SCHEMES = ["hmim-2.5", "qam-8", "im-2", "im-2.5"]
DETECTORS = ["sic-mmse", "auto", "hard-sic-mmse", "mrc", "lmmse", "lmmse-map"]


@pytest.mark.parametrize("shape", [(4, 4, 3), (16, 4, 2), (2, 5, 2), (8, 2, 1), (4, 2, 2)])
def test_index_modulation_equals_enumeration(shape, rng, simd):
    scheme, (bits, blocks) = oddm.Im(*shape), reference.im_blocks(*shape)
    assert scheme.map(bits) == pytest.approx(blocks.ravel(), abs=1e-6)
    observed = blocks[rng.integers(len(blocks), size=50)] + 0.5 * gaussian(rng, 50, shape[1])
    metric = -(abs(observed[:, None] - blocks) ** 2).sum(axis=2) / 0.25
    got = scheme.estimate(observed, 0.25)
    np.testing.assert_allclose(
        got.llrs, reference.enumerated_llrs(metric, bits), rtol=1e-4, atol=1e-3
    )
    np.testing.assert_allclose(
        got.mean,
        (np.exp(metric - logsumexp(metric, axis=1, keepdims=True)) @ blocks).ravel(),
        atol=1e-4,
    )


@pytest.mark.parametrize(
    "m, n, delays", [(2, 4, [0, 1]), (2, 4, [0, 3, 7]), (5, 12, [1, 2, 6]), (16, 16, range(5))]
)
@pytest.mark.parametrize("scheme", [oddm.Hmim(), oddm.Im(16, 4, 2)])
def test_banded_mmse_equals_the_dense_solve_and_block_wise_ml(m, n, delays, scheme, rng, simd):
    frame, _, heard, taps = random_case(rng, m, n, delays, scheme, 0.1)
    h = reference.dd_matrix(taps, m, n)
    w = np.linalg.solve(h.conj().T @ h + 0.1 * np.eye(m * n), h.conj().T)
    expected = (w @ heard.ravel()).reshape(m, n) / np.diag(w @ h).real.reshape(m, n).mean(
        axis=1, keepdims=True
    )
    got = oddm.Detector(frame, scheme, "lmmse").detect(heard, taps, 0.1)
    np.testing.assert_allclose(got.equalized, expected, atol=2e-5)
    bits, *_, blocks = (
        reference.im_blocks(16, 4, 2)
        if isinstance(scheme, oddm.Im)
        else reference.all_blocks(reference.hmim_points(4, 4, 1.1), 4)
    )
    nearest = (abs(expected.reshape(-1, 1, 4) - blocks) ** 2).sum(axis=2).argmin(axis=1)
    assert got.bits.tolist() == bits[nearest].ravel().tolist()


@pytest.mark.parametrize("m, n, q", [(2, 2, 2), (2, 2, 4), (3, 2, 2), (1, 4, 2)])
def test_ml_equals_enumeration_of_all_frames(m, n, q, rng):
    scheme = oddm.Hmim(q, q, 2, 1.4)
    block_bits, *_, blocks = reference.all_blocks(reference.hmim_points(q, q, 1.4), 2)
    chosen = np.array(list(itertools.product(range(len(blocks)), repeat=m * n // 2)))
    bits, grids = (
        block_bits[chosen].reshape(len(chosen), -1),
        blocks[chosen].reshape(len(chosen), -1),
    )
    for _ in range(20):
        frame, _, heard, taps = random_case(rng, m, n, [0, 1], scheme, 0.3)
        metric = (
            -(abs(heard.ravel() - grids @ reference.dd_matrix(taps, m, n).T) ** 2).sum(axis=1) / 0.3
        )
        got = oddm.Detector(frame, scheme, "ml").detect(heard, taps, 0.3)
        assert got.bits.tolist() == bits[metric.argmax()].tolist()
        np.testing.assert_allclose(got.llrs, reference.enumerated_llrs(metric, bits), atol=1e-3)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("algorithm", DETECTORS)
def test_every_detector_reads_every_scheme_through_a_mild_channel(algorithm, scheme, rng, simd):
    frame, scheme = oddm.Frame(24, 12, 0), oddm.Scheme.named(scheme)
    bits = rng.integers(2, size=scheme.bits_per_frame(frame))
    taps = reference.on_grid_taps([(1, 0, 0.7), (0.3j, 1, -1), (0.2, 4, 2)], 288)
    received = reference.apply_taps(
        taps, reference.modulate(scheme.map(bits).reshape(24, 12))
    ) + 0.03 * gaussian(rng, 288)
    got = oddm.Detector(frame, scheme, algorithm).detect(
        reference.demodulate(received, 24), taps, 0.001
    )
    assert got.bits.tolist() == bits.tolist() == (got.llrs > 0).tolist()


def test_on_the_uniform_channel_auto_makes_a_quarter_of_the_errors_in_fewer_iterations(rng, simd):
    scheme, errors, iterations = oddm.Scheme.named("hmim-3"), {"sic-mmse": 0, "auto": 0}, 0
    for _ in range(300):
        frame, bits, heard, taps = random_case(rng, 32, 32, range(5), scheme, 0.008)
        for name in errors:
            got = oddm.Detector(frame, scheme, name).detect(heard, taps, 0.008)
            errors[name] += np.sum(got.bits != bits)
        iterations += got.iterations
    assert errors["auto"] < errors["sic-mmse"] / 4
    assert iterations / 300 < 5


def test_threads_change_no_result(rng):
    cases = [(*random_case(rng, 16, 8, range(3), oddm.Hmim(), 0.1)[2:], 0.1) for _ in range(12)]
    one, three = (
        oddm.Detector(oddm.Frame(16, 8), oddm.Hmim(), "auto", threads=t).detect_many(cases)
        for t in (1, 3)
    )
    np.testing.assert_equal([r.llrs for r in one], [r.llrs for r in three])
