# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC code of TS 38.212 and a sum-product decoder in double precision, in NumPy alone."""

from pathlib import Path

import numpy as np

TABLE = np.loadtxt(
    Path(__file__).parents[1] / "data/nr_ldpc_base_graphs.csv", int, delimiter=",", skiprows=1
)
SET_OF_LIFTING = {
    a << j: index
    for index, a in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for j in range(8)
    if a << j <= 384
}


def shape(k, n):
    """The base graph (7.2.2) and lifting size (5.2.2) of one code block."""
    short = k <= 292 or (k <= 3824 and k / n <= 0.67) or (k <= 3840 and k / n <= 0.25)
    kb = 22 if not short else 10 if k > 640 else 9 if k > 560 else 8 if k > 192 else 6
    return 2 if short else 1, min(z for z in SET_OF_LIFTING if kb * z >= k)


class Code:
    def __init__(self, k, n):
        self.k, self.n = k, n
        graph, z = self.graph, self.z = shape(k, n)
        self.fillers = np.arange(k, (22 if graph == 1 else 10) * z)
        self.length = (68 if graph == 1 else 52) * z
        buffer = np.setdiff1d(np.arange(2 * z, self.length), self.fillers)
        self.sent = np.resize(buffer, n)
        # Each row of the base graph as the bits of its checks, shape (degree, z).
        entries = TABLE[TABLE[:, 0] == graph]
        self.rows = []
        for row in range(entries[-1, 1] + 1):
            column, shift = entries[entries[:, 1] == row][:, [2, 3 + SET_OF_LIFTING[z]]].T
            bits = column[:, None] * z + (np.arange(z) + shift[:, None]) % z
            if row < 4 or bits[-1, 0] <= self.sent.max():
                self.rows.append(bits)

    def syndrome(self, message, word):
        """H·c on the checks whose bits are all sent, or in the message, or fillers."""
        mother = np.full(self.length, np.nan)
        mother[self.sent] = word
        mother[self.fillers] = 0
        mother[: self.k] = message
        sums = np.concatenate([mother[bits].sum(axis=0) for bits in self.rows])
        return sums[~np.isnan(sums)] % 2

    def decode(self, llrs, iterations):
        """Layered sum-product. Returns the message and the posterior LLRs of the sent bits."""
        posterior = -np.bincount(self.sent, llrs, self.length)
        posterior[self.fillers] = 1e3
        messages = [np.zeros(bits.shape) for bits in self.rows]
        for _ in range(iterations):
            for bits, message in zip(self.rows, messages):
                inputs = posterior[bits] - message
                tanh = np.tanh(inputs / 2)
                tanh[tanh == 0] = 1e-15
                others = np.clip(tanh.prod(axis=0) / tanh, -1 + 1e-15, 1 - 1e-15)
                message[:] = np.log((1 + others) / (1 - others))
                posterior[bits] = inputs + message
            ones = posterior < 0
            if not any(np.logical_xor.reduce(ones[bits]).any() for bits in self.rows):
                break
        return (posterior[: self.k] < 0).astype(np.uint8), -posterior[self.sent]


def crc_24b(bits):
    """The remainder of long division by the generator of TS 38.212 5.1."""
    rest = int("".join(map(str, bits)), 2) << 24
    generator = sum(1 << power for power in (24, 23, 6, 5, 1, 0))
    while rest.bit_length() > 24:
        rest ^= generator << (rest.bit_length() - 25)
    return np.array([int(digit) for digit in f"{rest:024b}"], np.uint8)


def awgn_llrs(word, noise, ebn0_db, rate):
    """BPSK through `noise`, which has unit variance."""
    variance = 1 / (2 * rate * 10 ** (ebn0_db / 10))
    return (2 / variance * (2.0 * word - 1 + np.sqrt(variance) * noise)).astype(np.float32)
