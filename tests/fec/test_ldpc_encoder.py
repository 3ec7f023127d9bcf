# SPDX-License-Identifier: GPL-3.0-or-later
"""Codewords and segmentation, against TS 38.212."""

import json

import ldpc_reference
import numpy as np
import pytest
from gnuradio import oddm

from helpers import DATA

VECTORS = json.loads((DATA / "nr_ldpc_vectors.json").read_text())


def unpack(text, count):
    return np.unpackbits(np.frombuffer(bytes.fromhex(text), np.uint8))[:count]


@pytest.mark.parametrize("vector", VECTORS, ids=lambda v: f"{v['k']}-{v['n']}")
def test_codewords_equal_those_of_sionna(vector):
    code = oddm.Ldpc(vector["k"], vector["n"])
    assert (code.base_graph, code.lifting) == (vector["base_graph"], vector["lifting"])
    word = code.encode(unpack(vector["message"], code.k))
    assert np.array_equal(word, unpack(vector["codeword"], code.n))


def sizes_of_every_lifting():
    """The longest and the shortest message of each shape, at the lowest rate that has it."""
    longest, shortest = {}, {}
    for k in range(1, 8449):
        for n in (k * 100 // 70 + 8, k * 4 - 1, k * 7 + 100):
            shape = ldpc_reference.shape(k, n)
            longest[shape] = k, n
            if shortest.get(shape, (k,))[0] == k:
                shortest[shape] = k, n
    # The standard never gives graph 1 to 292 bits or fewer, so it has no lifting below 14.
    sizes = ldpc_reference.SET_OF_LIFTING
    assert set(longest) == {(2, z) for z in sizes} | {(1, z) for z in sizes if z >= 14}
    return [*longest.values(), *shortest.values()]


SIZES = sizes_of_every_lifting()


def test_every_lifting_size_satisfies_its_parity_checks(rng):
    for k, n in SIZES:
        code, expected = oddm.Ldpc(k, n), ldpc_reference.Code(k, n)
        assert (code.base_graph, code.lifting) == (expected.graph, expected.z)
        message = rng.integers(2, size=k)
        word = code.encode(message)
        syndrome = expected.syndrome(message, word)
        assert syndrome.size >= 4 * code.lifting and not syndrome.any(), (k, n)
        systematic = expected.sent < k
        assert np.array_equal(word[systematic], message[expected.sent[systematic]])
        assert np.array_equal(word, np.resize(word[: len(set(expected.sent))], n))


@pytest.mark.parametrize("rule", ["sum-product", "min-sum"])
def test_every_lifting_size_decodes(rule, simd, rng):
    for k, n in SIZES:
        code, message = oddm.Ldpc(k, n), rng.integers(2, size=k)
        word = code.encode(message)
        llrs = 6.0 * word - 3
        llrs[rng.choice(n, n // 100 + 1, replace=False)] *= -0.1
        found = code.decode(llrs * 2, rule=rule)
        assert found.converged and np.array_equal(found.bits, message), (k, n)
        assert np.array_equal(found.llrs > 0, word)


def test_the_reference_crc_has_the_catalogued_check_value():
    crc = ldpc_reference.crc_24b(np.unpackbits(np.frombuffer(b"123456789", np.uint8)))
    assert np.packbits(crc).tobytes().hex() == "23ef52"  # CRC-24/LTE-B


@pytest.mark.parametrize(
    "k, n, message_bits, sent_bits",
    [
        (8456, 12001, [4228, 4228], [6000, 6001]),
        (16848, 30000, [8424, 8424], [15000, 15000]),
        (16849, 30002, [5616, 5616, 5617], [10000, 10001, 10001]),
        (3848, 20000, [1924, 1924], [10000, 10000]),  # graph 2, for its low rate
    ],
)
def test_a_long_message_is_code_blocks_with_their_crcs(k, n, message_bits, sent_bits, rng):
    code, message = oddm.Ldpc(k, n, segmented=True), rng.integers(2, size=k)
    parts = np.split(message, np.cumsum(message_bits)[:-1])
    expected = [
        oddm.Ldpc(part.size + 24, size).encode([*part, *ldpc_reference.crc_24b(part)])
        for part, size in zip(parts, sent_bits)
    ]
    word = code.encode(message)
    assert code.code_blocks == len(parts) and np.array_equal(word, np.concatenate(expected))
    found = code.decode(ldpc_reference.awgn_llrs(word, rng.standard_normal(n), 4, k / n))
    assert found.converged and np.array_equal(found.bits, message)
    assert np.array_equal(found.llrs > 0, word)


def test_a_message_that_fits_one_block_gets_no_crc(rng):
    message = rng.integers(2, size=8448)
    words = [oddm.Ldpc(8448, 12000, segmented).encode(message) for segmented in (False, True)]
    assert np.array_equal(*words)


def test_a_codeword_with_a_wrong_crc_has_not_converged(rng):
    word = oddm.Ldpc(5024, 10000).encode(rng.integers(2, size=5024))
    assert oddm.Ldpc(5024, 10000).decode(40.0 * word - 20).converged
    assert not oddm.Ldpc(10000, 20000, True).decode(np.tile(40.0 * word - 20, 2)).converged
