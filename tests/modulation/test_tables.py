# SPDX-License-Identifier: GPL-3.0-or-later
"""Schemes that are given as a table of their blocks."""

import pickle

import numpy as np
import pytest
from gnuradio import oddm
from scipy.special import logsumexp

import reference
from helpers import gaussian, random_case

HMIM = oddm.Hmim(4, 4, 2, 1.1)
HMIM_BLOCKS = reference.all_blocks(reference.hmim_points(4, 4, 1.1), 2)[-1]


@pytest.mark.parametrize("noise_var", [3, 0.1, 1e-3])
@pytest.mark.parametrize("bits, block_len", [(1, 1), (3, 2), (7, 3)])
def test_any_table_is_demapped_as_by_enumeration(bits, block_len, noise_var, rng, simd):
    table = gaussian(rng, 1 << bits, block_len)
    scheme = oddm.Scheme.from_table(5 * table)
    table /= np.sqrt(np.mean(abs(table) ** 2))
    spelt, sent = reference.to_bits(np.arange(1 << bits), bits), rng.integers(1 << bits, size=50)
    assert np.allclose(scheme.map(spelt[sent]), table[sent].ravel(), atol=1e-6)
    observed = table[sent] + np.sqrt(noise_var) * gaussian(rng, 50, block_len)
    metrics = -np.sum(abs(observed[:, None] - table) ** 2, axis=2) / noise_var
    probs = np.exp(metrics - logsumexp(metrics, axis=1, keepdims=True))
    llrs = [logsumexp(metrics[:, b == 1], 1) - logsumexp(metrics[:, b == 0], 1) for b in spelt.T]
    found = scheme.estimate(observed, noise_var)
    assert found.bits.tolist() == spelt[metrics.argmax(axis=1)].ravel().tolist()
    assert found.llrs == pytest.approx(np.transpose(llrs).ravel(), rel=1e-3, abs=1e-2)
    assert np.allclose(found.mean, (probs @ table).ravel(), atol=1e-3)
    assert np.allclose(found.mode_probs, probs, atol=1e-3)
    assert np.allclose(found.symbol_probs[..., 0] @ scheme.points[:, 0], found.mean, atol=1e-3)


@pytest.mark.parametrize(
    "name, with_priors",
    [("sic-mmse", False), ("sic-mmse", True), ("auto", True), ("lmmse", False), ("mp", False)],
)
def test_hmim_as_a_table_gives_hmims_llrs(name, with_priors, rng):
    frame, bits, heard, taps = random_case(rng, 12, 8, (0, 1, 3), HMIM, 0.1)
    priors = (2 * bits - 1) + 1.4 * rng.standard_normal(bits.size) if with_priors else None
    ours, table = (
        oddm.Detector(frame, scheme, name, 4).detect(heard, taps, 0.1, priors)
        for scheme in (HMIM, oddm.Scheme.from_table(HMIM_BLOCKS))
    )
    assert table.extrinsic == pytest.approx(ours.extrinsic, rel=2e-3, abs=1e-2)


def test_a_table_is_a_value():
    blocks = np.array([1, 1j, -1, -1j], np.complex64)
    scheme = oddm.Scheme.from_table(blocks)
    data = pickle.dumps(scheme)
    blocks[0] = 7
    assert (
        pickle.loads(data) == scheme != oddm.Scheme.from_table(blocks) and b"_schemes" not in data
    )
    assert scheme.map([0, 0]) == [1] and scheme.spectral_efficiency == 2


@pytest.mark.parametrize(
    "blocks, cause",
    [
        ([1, 2, 3], "3 rows"),
        ([[1, 2]], "1 rows"),
        ([1, -1, 1j, -1], "rows 1 and 3"),
        ([0, 0], "not all zero"),
        ([1, np.nan], "NaN"),
        (np.ones((2, 2, 2)), "shape"),
        (np.ones((2, 0)), "block_len"),
        ("ab", "dtype"),
    ],
)
def test_a_table_that_is_no_scheme_is_refused(blocks, cause):
    with pytest.raises(ValueError, match=cause):
        oddm.Scheme.from_table(blocks)


def test_the_radio_refuses_what_its_header_cannot_announce():
    for block in (oddm.transmitter, oddm.packet_encoder, oddm.frame_mapper):
        with pytest.raises(ValueError, match="table"):
            block(scheme=oddm.Scheme.from_table(HMIM_BLOCKS))
