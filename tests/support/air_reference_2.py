# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter of air format 2, written from docs/air-format.md with no code from the module."""

import functools
import itertools
import math
import struct
from dataclasses import dataclass
from fractions import Fraction

import air_reference as format_1
import ldpc_reference
import numpy as np

import reference

LADDER = [(4, 145), (4, 260), (4, 390), (4, 535), (4, 740), (16, 500), (16, 650), (16, 820)]
LADDER += [(64, 660), (64, 800), (256, 710)]
EXTENDED = {24: (1.4, 256), 25: (0.8, 512), 26: (0.4, 1024), 27: (0, 2048)}


@dataclass
class Scheme:
    fields: bytes
    """The five bytes of the header that name it."""
    table: np.ndarray
    """The block of each label."""
    is_qam: bool = False

    @property
    def bits(self):
        return len(self.table).bit_length() - 1

    def map(self, bits):
        return self.table[bits.reshape(-1, self.bits) @ (1 << np.arange(self.bits)[::-1])].ravel()


def hmim(q1, q2, block_len, rho):
    fields = struct.pack(
        ">3BH", int(math.log2(q1)), int(math.log2(q2)), block_len - 1, round(rho * 1000)
    )
    table = reference.all_blocks(reference.hmim_points(q1, q2, rho), block_len)[3]
    return Scheme(fields, table, q2 == block_len == 1)


def qam(order):
    return hmim(order, 1, 1, 1)


@functools.cache
def scrambling(seed, count):
    x = reference.to_bits(seed, 23).tolist()
    for _ in range(count):
        x.append(x[-23] ^ x[-18])
    return np.array(x[23:])


def ldpc_word(message, n):
    """Solves the parity checks. In the sum of the first four rows, all but one unknown cancel."""
    code = ldpc_reference.Code(len(message), n)
    word, is_known = np.zeros(code.length, int), np.zeros(code.length, bool)
    word[: code.k], is_known[: code.k], is_known[code.fillers] = message, True, True
    for bits in [np.vstack(code.rows[:4]), *code.rows]:
        if not is_known[bits].all():
            unknown = np.bitwise_xor.reduce(np.where(is_known[bits], 0, bits))
            word[unknown], is_known[unknown] = word[bits].sum(axis=0) % 2, True
    return word[code.sent]


def ldpc_rows(message, rows, slots, scheme):
    bits = np.unpackbits(np.frombuffer(message, np.uint8))
    blocks, b = np.arange(rows * slots // scheme.table.shape[1]), scheme.bits
    k, capacity = len(bits), b * len(blocks)
    count = 1 if k < 3000 else 3 * math.ceil(k / 22000)
    owners = (blocks if rows < 8 * count else blocks // (len(blocks) // rows)) % count
    sizes = b * np.bincount(owners)
    weights = sizes * (1000 + 200 * (capacity - k) // capacity * (np.arange(count) % 3 - 1))
    shares = np.split(bits, k * np.cumsum(weights)[:-1] // weights.sum())
    v = np.arange(b)
    order = v // 2 + v % 2 * math.ceil(b / 2) if scheme.is_qam else v
    placed = np.zeros((len(blocks), b), int)
    for j, share in enumerate(shares):
        placed[np.ix_(owners == j, order)] = ldpc_word(share, sizes[j]).reshape(b, -1).T
    return placed.ravel() ^ scrambling(0x5A5A5A, capacity)


def message(segments, sequence, size):
    first = segments[0][:-2] + struct.pack(">H", int.from_bytes(segments[0][-2:], "big") ^ sequence)
    return b"".join([struct.pack(">H", sequence), first, *segments[1:]]).ljust(size, b"\0")


class Sender:
    """`code` is a name of format 1, or the LDPC rate as (numerator, denominator)."""

    def __init__(self, mcs=None, scheme=None, code=None, m=256, n=32, pilot_taps=20):
        self.m, self.n, self.p = m, n, max(pilot_taps, 20)
        self.kind, self.scheme, self.code, self.header_symbols = mcs, scheme, code, 0
        if mcs is not None:
            self.scheme, self.code = qam(LADDER[mcs][0]), (LADDER[mcs][1], 1000)
        self.is_ldpc = isinstance(self.code, tuple)
        self.rate = Fraction(*self.code) if self.is_ldpc else Fraction(code.replace("none", "1"))
        if mcs is None:
            e = float(self.rate * scheme.bits / scheme.table.shape[1])
            self.kind = min(kind for kind, (least, _) in EXTENDED.items() if e >= least)
            self.header_symbols = EXTENDED[self.kind][1]
        self.lengths = [
            (i, slots)
            for i in range(31)
            if (slots := n - i * math.ceil(n / 32)) >= 4
            and slots % self.scheme.table.shape[1] == 0
            and self.message_bytes(slots) > 16
        ]
        self.room = self.message_bytes(self.lengths[0][1]) - 2
        """For the segments of a full burst."""

    def rows(self, slots):
        """Of the header, and of the payload."""
        header_rows = math.ceil(self.header_symbols / slots)
        return header_rows, self.m - self.p - header_rows

    def capacity(self, slots):
        return self.rows(slots)[1] * slots // self.scheme.table.shape[1] * self.scheme.bits

    def message_bytes(self, slots):
        most = math.floor(self.capacity(slots) * self.rate / 8)
        if self.is_ldpc or self.code == "none" or most < 1:
            return most
        return next(
            size
            for size in itertools.count(most, -1)
            if np.resize(format_1.KEPT[self.code], 2 * (8 * size + 6)).sum() <= self.capacity(slots)
        )

    def header(self, sequence):
        """Without its CRC."""
        number, rate = (
            (4, self.code) if self.is_ldpc else (list(format_1.KEPT).index(self.code), (0, 0))
        )
        return bytes([2 << 4 | number]) + self.scheme.fields + struct.pack(">3H", *rate, sequence)

    def burst(self, segments, sequence=0, header=None, spoil=lambda message: message):
        """`header` and `spoil` let a test send what a transmitter never would."""
        needed = 2 + sum(map(len, segments))
        i, slots = [(i, s) for i, s in self.lengths if self.message_bytes(s) >= needed][-1]
        header_rows, rows = self.rows(slots)
        data = spoil(message(segments, sequence, self.message_bytes(slots)))
        if self.is_ldpc:
            grid = self.scheme.map(ldpc_rows(data, rows, slots, self.scheme))
        else:
            grid = self.scheme.map(format_1.encode(data, self.code, self.capacity(slots)))
        if header_rows:
            head = format_1.checked(header or self.header(sequence))
            grid = np.r_[qam(4).map(ldpc_rows(head, header_rows, slots, qam(4))), grid]

        x = 2 * scrambling(0x2B7E15, 2 * 31 * self.p) - 1
        sequences = (x.reshape(31, self.p, 2) @ [1, 1j]) / np.sqrt(2)
        pilots = sequences[(i + (self.kind + 1) * np.arange(slots)) % 31]
        frame = np.hstack([np.fft.ifft(grid.reshape(-1, slots), norm="ortho").T, pilots]).ravel()
        chirp = np.exp(1j * np.pi * (np.arange(128) - 64) ** 2 / 128)
        return format_1.shaped(np.r_[chirp, chirp.conj(), frame[-self.p :], frame])
