# SPDX-License-Identifier: GPL-3.0-or-later
"""Which datatype the bytes of a raw recording have, by minimum description length.

Read as the right type, I and Q are small against their range, or have a spectrum with a shape.
Read as a wrong one, they are nearly uniform and white. So the right type codes them in the fewest
bits. Noise alone will do, and nothing here knows an air format.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ..recordings._datatypes import Datatype, datatype_named
from ..recordings._recording import Recording

DATATYPES = [
    datatype_named(name)
    for name in ["cf32", "ci16", "ci8", "cu8", "cf64", "ci32", "cu16", "ci16_be", "cf32_be"]
]
BLOCK_BYTES, BLOCKS, SEARCHED_BYTES = 1024, 192, 1 << 27
BINS = 64
# In bits a byte. Types that lie closer than this are not told apart.
MARGIN = 0.4
# Of 8 bytes. A carrier that was computed with no noise repeats a few, and any type codes those.
LEAST_WORDS = 100


def _lively_blocks(recording: Recording) -> NDArray[np.uint8]:
    """The first that are not constant, as the silence of a simulation is."""
    kept, left, seen = [np.zeros((0, BLOCK_BYTES), np.uint8)], np.zeros(0, np.uint8), 0
    for chunk in recording.decode(datatype_named("cu8")):
        data = np.rint(chunk.view(np.float32).ravel() * 127.5 + 127.5).astype(np.uint8)
        data, seen = np.concatenate([left, data]), seen + len(data)
        whole, left = np.split(data, [len(data) // BLOCK_BYTES * BLOCK_BYTES])
        blocks = whole.reshape(-1, BLOCK_BYTES)
        kept.append(blocks[np.mean(blocks[:, 16:] != blocks[:, :-16], axis=1) > 0.1])
        if sum(map(len, kept)) >= BLOCKS or seen > SEARCHED_BYTES:
            break
    return np.concatenate(kept)[:BLOCKS]


def _gaussian_bits(variance: NDArray[np.float64] | float) -> NDArray[np.float64]:
    """Of a value that is rounded to whole steps."""
    return np.asarray(0.5 * np.log2(1 + 2 * math.pi * math.e * variance))


@np.errstate(all="ignore")
def _bits_a_byte(blocks: NDArray[np.uint8], datatype: Datatype) -> float:
    stored = blocks.view(datatype.dtype)
    values = stored.astype(np.float64)
    if not np.mean(is_sane := np.abs(values) < 1e15) > 0.9:
        return math.inf
    values[~is_sane] = 0
    # A converter with fewer bits than the type leaves coarser steps.
    differences = np.diff(np.unique(values))
    if datatype.kind == "f":
        spacings = np.spacing(np.abs(values[values != 0]).astype(datatype.dtype))
        steps = np.maximum(spacings.astype(np.float64), differences.min(initial=1e15))
        step = float(np.exp(np.log(steps).mean()))
    else:
        step = float(max(np.gcd.reduce(differences.astype(np.int64)), 1))
    samples = (values / step).view(np.complex128).reshape(len(blocks), -1, BINS)
    window = np.hanning(BINS) / np.linalg.norm(np.hanning(BINS))
    spectra = np.abs(np.fft.fft((samples - samples.mean()) * window)) ** 2 / 2
    # Each block has its own level, as bursts come and go, and all have the same shape.
    levels = spectra.mean(axis=(1, 2), keepdims=True) + 1e-30
    bits = float(_gaussian_bits(levels * (spectra / levels).mean(axis=(0, 1))).mean())
    # What is clipped costs only its sign.
    inner = values[(values > values.min()) & (values < values.max())] / step
    share = np.clip(len(inner) / values.size, 1e-9, 1 - 1e-9)
    which = -share * np.log2(share) - (1 - share) * np.log2((1 - share) / 2)
    bits = min(bits, float(which + share * _gaussian_bits(inner.var() if len(inner) else 0)))
    return min(bits / datatype.size, 8) if math.isfinite(bits) else 8


def likely_datatypes(recording: Recording) -> list[Datatype]:
    """Those that fit about equally well, the best first, and with ties in the usual order."""
    if not recording.retypable or not len(blocks := _lively_blocks(recording)):
        return [recording.datatype]
    bits = {kind: _bits_a_byte(blocks, kind) for kind in [recording.datatype, *DATATYPES]}
    q = blocks.view(f"u{recording.datatype.size}")[:, 1::2]
    is_artificial = len(np.unique(blocks.view(np.uint64))) < LEAST_WORDS or q.min() == q.max()
    if is_artificial and math.isfinite(bits[recording.datatype]):
        return [recording.datatype]
    near = [kind for kind in bits if bits[kind] <= min(bits.values()) + MARGIN]
    return sorted(near, key=lambda kind: round(bits[kind], 2))
