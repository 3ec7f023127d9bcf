# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter of air format 1, written from docs/air-format.md with no code from the module."""

import itertools
import math
import struct
import zlib

import numpy as np
from scipy import signal

import fading
import reference

KEPT = {"none": [1], "1/2": [1, 1], "2/3": [1, 1, 1, 0], "3/4": [1, 1, 1, 0, 0, 1]}
M, N, TAPS, HEADER_ROWS, PAYLOAD_ROWS = 256, 32, 20, 8, 209


def checked(data):
    return data + struct.pack(">I", zlib.crc32(data))


def whole(packet):
    return checked(struct.pack(">HH", len(packet), len(packet)) + packet)


def fragment(packet, offset, length):
    fields = struct.pack(">HHHI", length, len(packet), offset, zlib.crc32(packet))
    return checked(fields + packet[offset : offset + length])


def header(code, length, sequence=0, version=1):
    """For hmim-2.5."""
    first = version << 4 | list(KEPT).index(code)
    return checked(
        struct.pack(">4BH", first, 2, 2, 3, 1100)
        + length.to_bytes(3, "big")
        + struct.pack(">H", sequence)
    )


def encode(message, code, capacity):
    bits = np.unpackbits(np.frombuffer(message, np.uint8)).astype(int)
    if code != "none":
        branches = [np.convolve(bits, (poly >> np.arange(7)) & 1) % 2 for poly in (109, 79)]
        bits = np.transpose(branches).ravel()
    bits = bits[np.resize(KEPT[code], len(bits)) == 1]
    assert len(bits) <= capacity
    step = next(s for s in itertools.count(capacity * 382 // 1000) if math.gcd(s, capacity) == 1)
    placed = np.zeros(capacity, int)
    placed[np.arange(capacity) * step % capacity] = np.resize(bits, capacity)
    scrambling = reference.to_bits(0x5A5A5A, 23).tolist()
    for _ in range(capacity):
        scrambling.append(scrambling[-23] ^ scrambling[-18])
    return placed ^ scrambling[23:]


def frame_bits(head, payload, code):
    return np.r_[
        encode(head, "1/2", 2 * HEADER_ROWS * N), encode(payload, code, PAYLOAD_ROWS * N * 5 // 2)
    ]


def zadoff_chu(k, length):
    k = k % length
    return np.exp(-1j * np.pi * k * (k + length % 2) / length)


def burst(bits):
    head, blocks = (
        bits[: 2 * HEADER_ROWS * N].reshape(-1, 2),
        bits[2 * HEADER_ROWS * N :].reshape(-1, 5, 2) @ [2, 1],
    )
    payload = reference.hmim_points(4, 4, 1.1)[blocks[:, :4], blocks[:, 4:]]
    data = np.r_[(2 * head - 1) @ [1, 1j] / np.sqrt(2), payload.ravel()].reshape(-1, N)
    pilots = zadoff_chu(np.arange(1 - 2 * TAPS, 0)[:, None], TAPS) * zadoff_chu(np.arange(N), N)
    sent = np.vstack([np.fft.ifft(data, norm="ortho"), pilots]).T.ravel()
    preamble = np.kron([1, 1, 1, -1, -1, 1, -1, 1, 1], zadoff_chu(np.arange(48), 48))
    return shaped(np.r_[preamble, sent[1 - 2 * TAPS :], sent])


def shaped(symbols):
    samples = signal.upfirdn(fading.root_raised_cosine(), np.r_[symbols, 0], 2)[:-1]
    samples *= np.sqrt(2 / 10**1.2)
    return samples / np.maximum(1, abs(samples))
