# SPDX-License-Identifier: GPL-3.0-or-later
"""The decoder against sum-product in double precision, and on awkward input."""

import functools
import pickle
import re
from concurrent.futures import ThreadPoolExecutor

import ldpc_reference
import numpy as np
import pytest
from gnuradio import oddm
from ldpc_reference import awgn_llrs

RULES = pytest.mark.parametrize("rule", ["sum-product", "min-sum"])
SIZES = pytest.mark.parametrize(
    "k, n", [(40, 2000), (500, 4000), (1000, 2000), (8448, 16896), (8000, 9000)]
)


def draw(code, rng):
    message = rng.integers(2, size=code.k)
    return message, code.encode(message), rng.standard_normal(code.n)


@functools.cache
def frames_and_reference_errors(k, n, ebn0_db):
    rng, reference = np.random.default_rng(k), ldpc_reference.Code(k, n)
    frames = [draw(oddm.Ldpc(k, n), rng) for _ in range(30)]
    return frames, sum(
        (reference.decode(awgn_llrs(word, noise, ebn0_db, k / n), 20)[0] != message).any()
        for message, word, noise in frames
    )


@pytest.mark.parametrize(
    "k, n, ebn0_db",
    [(2000, 16000, -0.5), (3900, 11700, -0.05), (4000, 8000, 0.6), (4000, 4500, 3.35)],
)
def test_a_tenth_of_a_db_more_loses_no_more_than_exact_sum_product(k, n, ebn0_db, simd):
    frames, expected = frames_and_reference_errors(k, n, ebn0_db)
    assert 5 < expected < 28, "the point must lie in the waterfall"
    code = oddm.Ldpc(k, n)
    errors = sum(
        (code.decode(awgn_llrs(word, noise, ebn0_db + 0.1, k / n)).bits != message).any()
        for message, word, noise in frames
    )
    assert errors <= expected


@pytest.mark.parametrize("k, n, ebn0_db", [(2000, 16000, -1), (8448, 16896, 0), (8000, 9000, 3)])
def test_extrinsic_llrs_predict_their_own_errors(k, n, ebn0_db, rng):
    code, predicted, counted = oddm.Ldpc(k, n), 0, 0
    for _ in range(60):
        _, word, noise = draw(code, rng)
        llrs = awgn_llrs(word, noise, ebn0_db, k / n)
        found = code.decode(llrs, iterations=8)
        assert np.allclose(found.llrs, llrs + found.extrinsic, atol=1e-4)
        telling = abs(found.extrinsic) > 1
        predicted += np.sum(1 / (1 + np.exp(abs(found.extrinsic[telling]))))
        counted += np.sum((found.extrinsic > 0)[telling] != word[telling])
    assert counted > 1000 and counted == pytest.approx(predicted, rel=0.1)


@RULES
@SIZES
def test_every_path_gives_the_same_llrs(k, n, rule, rng, monkeypatch):
    code = oddm.Ldpc(k, n)
    llrs = awgn_llrs(*draw(code, rng)[1:], 1, k / n)
    best = code.decode(llrs, rule=rule)
    for path in [*oddm.simd_paths(), "baseline"]:
        monkeypatch.setenv("ODDM_SIMD", path)
        found = code.decode(llrs, rule=rule)
        assert np.array_equal(found.llrs, best.llrs) and found.iterations == best.iterations


@RULES
@SIZES
@pytest.mark.parametrize("size", [30, 1e300, np.inf])
def test_a_few_sure_but_wrong_bits_are_corrected(k, n, size, rule, simd, rng):
    code = oddm.Ldpc(k, n)
    message, word, _ = draw(code, rng)
    llrs = size * (2.0 * word - 1)
    llrs[rng.choice(n, (n - k) // 100, replace=False)] *= -1
    found = code.decode(llrs, rule=rule)
    assert found.converged and np.array_equal(found.bits, message)
    assert np.isfinite(found.llrs).all() and np.array_equal(found.llrs > 0, word)


@RULES
@SIZES
@pytest.mark.parametrize("size", [1e-3, 1, 4, 100])
def test_a_noiseless_word_decodes_at_once_at_any_scale(k, n, size, rule, rng):
    code = oddm.Ldpc(k, n)
    message, word, _ = draw(code, rng)
    found = code.decode(size * (2.0 * word - 1), rule=rule)
    assert found.converged and found.iterations <= 2 and np.array_equal(found.bits, message)


@RULES
@SIZES
def test_silence_and_noise_do_not_converge(k, n, rule, simd, rng):
    code = oddm.Ldpc(k, n)
    for llrs in (np.zeros(n), rng.standard_normal(n), np.r_[np.full(k // 2, -9), [0] * n][:n]):
        found = code.decode(llrs, iterations=5, rule=rule)
        assert not found.converged and found.iterations == 5


def test_repeats_of_a_bit_add_up(rng):
    once, thrice = oddm.Ldpc(1040, 5200), oddm.Ldpc(1040, 15600)
    llrs = awgn_llrs(*draw(thrice, rng)[1:], -1, 1 / 15)
    expected = once.decode(llrs.reshape(3, -1).sum(axis=0)).llrs
    assert np.allclose(thrice.decode(llrs).llrs, np.tile(expected, 3), atol=1e-4)


def test_a_code_pickles_and_serves_several_threads(rng):
    code = pickle.loads(pickle.dumps(oddm.Ldpc(9000, 18000, segmented=True)))
    assert code == oddm.Ldpc(9000, 18000, True)
    frames = [draw(code, rng) for _ in range(16)]
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(code.decode, [awgn_llrs(w, noise, 2, 0.5) for _, w, noise in frames])
    assert all(np.array_equal(f.bits, frame[0]) for f, frame in zip(found, frames))


CODE = oddm.Ldpc(40, 120)
REFUSALS = {
    "k=0 is out of range": lambda: oddm.Ldpc(0, 10),
    "k=8449 exceeds the 8448 bits of one code block; set segmented": lambda: oddm.Ldpc(8449, 20000),
    "n=100 must exceed k=100": lambda: oddm.Ldpc(100, 100),
    "n=8450 leaves k=8448 too few parity bits": lambda: oddm.Ldpc(8448, 8450),
    "n=9010 is out of range; use 9050": lambda: oddm.Ldpc(9000, 9010, True),
    "n=2000000000 is out of range": lambda: oddm.Ldpc(100, 2e9),
    "k=1.5 must be a whole number": lambda: oddm.Ldpc(1.5, 10),
    "bits has 39 values; this code takes k=40": lambda: CODE.encode([0] * 39),
    "bits[0] is 2": lambda: CODE.encode([2] * 40),
    "llrs has 40 values; this code takes n=120": lambda: CODE.decode([0.0] * 40),
    "llrs[0] is NaN": lambda: CODE.decode([np.nan] * 120),
    "llrs cannot have dtype complex128": lambda: CODE.decode([1j] * 120),
    "llrs cannot have dtype uint8": lambda: CODE.decode(CODE.encode([1] * 40)),
    "iterations=0 is out of range": lambda: CODE.decode([1] * 120, 0),
    "iterations=-1 is out of range": lambda: oddm.ldpc_decoder(40, 120, iterations=-1),
    "did you mean min-sum?": lambda: CODE.decode([1] * 120, rule="minsum"),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_impossible_arguments_are_refused_with_their_cause(cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        REFUSALS[cause]()
