# SPDX-License-Identifier: GPL-3.0-or-later
import pickle

import numpy as np
import pytest
from gnuradio import oddm
from scipy.special import logsumexp

import reference
from helpers import gaussian

SHAPES = [(2, 2, 1), (2, 2, 2), (4, 4, 4), (4, 4, 3), (2, 4, 5), (4, 2, 2), (8, 2, 2), (8, 8, 2),
          (16, 4, 2), (2, 16, 7), (64, 1, 1), (1, 4, 3), (2, 1, 2)]  # fmt: skip


@pytest.mark.parametrize(
    "q1, q2", [(2, 2), (2, 4), (4, 2), (4, 4), (8, 2), (2, 8), (16, 16), (32, 8)]
)
@pytest.mark.parametrize("rho", [0.3, 1, 2.5])
def test_rho_is_the_ratio_that_the_paper_defines(q1, q2, rho):
    points = oddm.Hmim(q1, q2, 1, rho).points.astype(complex)
    apart = abs(points[:, :, None, None] - points)
    d1 = min(apart[a, :, b].min() for a in range(q1) for b in range(a))
    d2 = min(apart[0, a, 0, b] for a in range(q2) for b in range(a))
    assert d1 / d2 == pytest.approx(rho, rel=1e-4)
    assert np.mean(abs(points) ** 2) == pytest.approx(1)


def test_eight_qam_is_a_gray_coded_four_by_two():
    expected = np.array([-3 - 1j, -3 + 1j, -1 - 1j, -1 + 1j, 3 - 1j, 3 + 1j, 1 - 1j, 1 + 1j])
    assert oddm.Qam(8).points[:, 0] == pytest.approx(expected / np.sqrt(6))


@pytest.mark.parametrize("q1, q2, block_len", SHAPES)
@pytest.mark.parametrize("noise_var", [0.004, 0.2, 10])
def test_block_map_equals_enumeration_of_all_blocks(q1, q2, block_len, noise_var, rng, simd):
    scheme = oddm.Hmim(q1, q2, block_len, 1.3)
    bits, labels, modes, blocks = reference.all_blocks(
        reference.hmim_points(q1, q2, 1.3), block_len
    )
    assert scheme.map(bits) == pytest.approx(blocks.ravel(), abs=1e-6)
    observed = blocks[rng.integers(len(blocks), size=90)]
    observed = observed + np.sqrt(noise_var) * gaussian(rng, *observed.shape)
    got = scheme.estimate(observed, noise_var)

    metric = -(abs(observed[:, None] - blocks) ** 2).sum(axis=2) / noise_var
    posterior = np.exp(metric - logsumexp(metric, axis=1, keepdims=True))
    llrs = [
        logsumexp(metric[:, b == 1], axis=1) - logsumexp(metric[:, b == 0], axis=1) for b in bits.T
    ]
    mode_probs = posterior @ (modes[:, None] == np.arange(q2))
    is_point = (labels * q2 + modes[:, None])[:, :, None] == np.arange(q1 * q2)
    best = np.where(modes == mode_probs.argmax(axis=1)[:, None], metric, -np.inf).argmax(axis=1)
    np.testing.assert_allclose(got.llrs, np.transpose(llrs).ravel(), rtol=1e-4, atol=5e-4)
    np.testing.assert_allclose(got.mode_probs, mode_probs, atol=1e-4)
    np.testing.assert_allclose(
        got.symbol_probs.ravel(), np.tensordot(posterior, is_point, 1).ravel(), atol=1e-4
    )
    np.testing.assert_allclose(got.mean, (posterior @ blocks).ravel(), atol=1e-4)
    assert got.bits.tolist() == bits[best].ravel().tolist()


@pytest.mark.parametrize("block_len", [8, 16, 32, 600])
def test_long_blocks_match_the_factor_graph(block_len, rng, simd):
    observed = gaussian(rng, 3 * block_len)
    symbols, modes = reference.block_map(observed, 2.0, reference.hmim_points(4, 4, 1.1), block_len)
    got = oddm.Hmim(4, 4, block_len, 1.1).estimate(observed, 2.0)
    np.testing.assert_allclose(got.mode_probs, modes, atol=1e-4)
    np.testing.assert_allclose(got.symbol_probs.ravel(), symbols.ravel(), atol=1e-4)


@pytest.mark.parametrize("noise_var", [0, 1e-30, 1e30])
def test_extreme_noise_gives_finite_results(noise_var, rng, simd):
    scheme = oddm.Hmim()
    bits = rng.integers(2, size=1000)
    got = scheme.estimate(scheme.map(bits), noise_var)
    assert np.isfinite(got.llrs).all()
    assert got.mode_probs.sum(axis=1) == pytest.approx(1)
    assert noise_var > 1 or (got.bits.tolist() == bits.tolist() == (got.llrs > 0).tolist())


def test_bits_of_any_dtype_and_stride_are_accepted(rng):
    scheme, bits = oddm.Hmim(), rng.integers(2, size=40)
    expected = scheme.map(bits.astype(np.uint8))
    for form in (bits.tolist(), bits > 0, bits * 1.0, np.repeat(bits, 2)[::2], bits.reshape(4, 10)):
        assert np.array_equal(scheme.map(form), expected)


def test_descriptions_survive_pickling():
    for value in (oddm.Hmim(8, 2, 2, 0.7), oddm.Qam(16), oddm.Frame(4, 6, 2), oddm.Pulse(4)):
        copy = pickle.loads(pickle.dumps(value))
        assert copy == value and hash(copy) == hash(value)
