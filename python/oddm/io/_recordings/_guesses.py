# SPDX-License-Identifier: GPL-3.0-or-later
"""What would probably be right, where a recording gave nothing as it was read.

Nothing here knows an air format. Samples that are read as the wrong datatype are nearly white, so
the right one gives the least flat spectrum. The squared envelope of any linear modulation has a
line at the symbol rate, which gives the sample rate. The real receiver then tries each guess on
the strongest excerpt.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..._checks import Samples
from ._datatypes import Datatype, datatype_named
from ._recording import Recording

EXCERPT_SAMPLES = 1 << 18
SEARCHED_SAMPLES = 1 << 25
TYPING_SAMPLES = 1 << 21
BINS = 256
MAX_TRIALS = 16
DATATYPES = [
    datatype_named(name)
    for name in ["cf32", "ci16", "ci8", "cu8", "cf64", "ci32", "cu16", "ci16_be", "cf32_be"]
]
# The ratio of the spectrum's mean to its geometric mean, in dB, above which it is not white.
LEAST_CONTRAST_DB = 0.3
# A spectral line stands this far above its neighbours' median power.
LEAST_LINE = 25.0


@dataclass(frozen=True)
class Guess:
    datatype: Datatype
    sample_rate: float
    offset_hz: float = 0.0
    swap_iq: bool = False


Trial = Callable[[Samples, Guess], bool]
"""Whether the receiver decodes a frame from samples that were read as the guess says."""


def strongest_excerpt(
    chunks: Iterator[Samples], channel: int, searched: int = SEARCHED_SAMPLES
) -> Samples:
    """Of one channel, with zeros in place of values that are not finite."""
    half, held = EXCERPT_SAMPLES // 2, np.zeros(0, np.complex64)
    best, most, seen = held, -1.0, 0
    for chunk in itertools.chain(chunks, [None]):
        if chunk is not None:
            column = chunk[:, channel]
            held = np.concatenate([held, np.where(np.isfinite(column), column, 0)])
            seen += len(chunk)
        if len(held) >= EXCERPT_SAMPLES or (chunk is None and len(held)):
            window, held = held[:EXCERPT_SAMPLES], held[half:]
            if (energy := float(np.var(window, dtype=np.complex128).real) * len(window)) > most:
                best, most = window, energy
        if seen > searched:
            break
    return best


def _busy_blocks(excerpt: Samples) -> NDArray[np.complex128]:
    """Blocks of BINS samples with no DC, and zeros in those where the signal is off."""
    blocks = excerpt[: len(excerpt) // BINS * BINS].astype(np.complex128).reshape(-1, BINS)
    if not len(blocks):
        return blocks
    powers = np.var(blocks, axis=1)
    is_busy = powers >= np.quantile(powers, 0.98) / 4
    return (blocks - blocks[is_busy].mean()) * is_busy[:, None]


def _spectrum(blocks: NDArray[np.complex128]) -> NDArray[np.float64] | None:
    """From -1/2 to 1/2 cycles a sample. Each block counts alike, so no outlier can shape it."""
    powers = np.abs(np.fft.fftshift(np.fft.fft(blocks * np.hanning(BINS)), axes=1)) ** 2
    powers = powers[powers.sum(axis=1) > 0]
    if len(powers) < 8:
        return None
    spectrum = np.mean(powers / powers.sum(axis=1, keepdims=True), axis=0)
    # A running median takes out DC and steady tones.
    return np.median([np.roll(spectrum, shift) for shift in range(-3, 4)], axis=0) + 1e-12


def _contrast_db(excerpt: Samples) -> float:
    spectrum = _spectrum(_busy_blocks(excerpt))
    if spectrum is None:
        return 0.0
    return float(10 * np.log10(spectrum.mean()) - 10 * np.log10(spectrum).mean())


def _band(spectrum: NDArray[np.float64]) -> tuple[float, float]:
    """The centre and the width between the half-power points, in cycles a sample."""
    above = np.maximum(spectrum - np.quantile(spectrum, 0.05), 0)
    level = (above**2).sum() / max(above.sum(), 1e-30)
    inside = np.flatnonzero(above >= level / 2)
    return ((inside[0] + inside[-1]) / 2 - BINS // 2) / BINS, (inside[-1] - inside[0] + 1) / BINS


def _symbol_line(blocks: NDArray[np.complex128], width: float) -> float | None:
    """The symbol rate in cycles a sample, from a line near the band's width."""
    size = 1 << math.ceil(math.log2(blocks.size))
    spectrum = np.fft.fft(blocks.ravel(), size)
    doubled = np.fft.ifft(np.insert(spectrum, size // 2, np.zeros(size)))  # |x|² must not alias
    lines = np.abs(np.fft.rfft(np.abs(doubled) ** 2, 4 * size)) ** 2
    low, high = (int(min(share * width, 0.95) * 2 * size) for share in (0.8, 1.4))
    near = lines[low:high]
    if not len(near) or near.max() < LEAST_LINE * np.median(near):
        return None
    return float(low + near.argmax()) / (2 * size)


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _from_spectrum(excerpt: Samples, assumed: Guess, symbol_rate: float) -> list[Guess]:
    """Guesses at the rate and the offset, the likeliest first, where there is a band to see."""
    blocks = _busy_blocks(excerpt)
    spectrum = _spectrum(blocks)
    if spectrum is None or _contrast_db(excerpt) < LEAST_CONTRAST_DB:
        return []
    centre, width = _band(spectrum)
    if line := _symbol_line(blocks, width):
        exact = symbol_rate / line  # radios run at round rates, so the roundest that is near
        rates = [_rounded(exact, digits) for digits in range(2, 7)]
        rates = [r for r in (assumed.sample_rate, *rates) if abs(r / exact - 1) < 2e-4]
    else:
        rough = symbol_rate / width
        rates = [assumed.sample_rate] if abs(rough / assumed.sample_rate - 1) < 0.2 else []
        rates += [_rounded(rough, 2), _rounded(rough, 1)]
    step = _rounded(symbol_rate / 80, 1)  # within the receiver's reach of 1/96 to either side
    guesses = []
    for rate in list(dict.fromkeys(rates))[:2]:
        seen = round(centre * rate / step) * step
        near = [seen + k * step for k in (0, -1, 1, -2, 2)]
        usual = [f for f in (assumed.offset_hz, 0.0) if abs(f - seen) < 0.1 * symbol_rate]
        guesses += [replace(assumed, sample_rate=rate, offset_hz=f) for f in usual or near]
        guesses += [replace(assumed, sample_rate=rate, offset_hz=f) for f in near if usual]
    return guesses


@np.errstate(all="ignore")
def better_guess(
    recording: Recording, channel: int, assumed: Guess, symbol_rate: float, decodes: Trial
) -> tuple[Guess, bool] | None:
    """Another way to read the recording, and whether the receiver has confirmed it."""
    datatypes = [assumed.datatype]
    if recording.retypable:
        contrasts = {
            datatype: _contrast_db(
                strongest_excerpt(recording.decode(datatype), channel, TYPING_SAMPLES)
            )
            for datatype in dict.fromkeys([assumed.datatype, *DATATYPES])
        }
        ranked = sorted(contrasts, key=lambda datatype: -contrasts[datatype])
        # With only noise at the start, the usual types are searched further.
        datatypes = ranked[:2] if contrasts[ranked[0]] > LEAST_CONTRAST_DB else DATATYPES[:4]
    likeliest = None
    for datatype in datatypes:
        excerpt = strongest_excerpt(recording.decode(datatype), channel)
        if assumed.swap_iq:
            excerpt = excerpt.conj()
        first = replace(assumed, datatype=datatype)
        seen = _from_spectrum(excerpt, first, symbol_rate)
        likeliest = likeliest or next(iter(seen), None)
        hinted = [replace(first, sample_rate=recording.rate_hint)] if recording.rate_hint else []
        mirrored = [
            replace(g, offset_hz=0 - g.offset_hz, swap_iq=not g.swap_iq) for g in [first, *seen[:3]]
        ]
        guesses = dict.fromkeys([first, *seen[:1], *hinted, *mirrored, *seen[1:]])
        for guess in itertools.islice((g for g in guesses if g != assumed), MAX_TRIALS):
            mirror = guess.swap_iq != assumed.swap_iq
            if len(excerpt) and decodes(excerpt.conj() if mirror else excerpt, guess):
                return guess, True
    return (likeliest, False) if likeliest and likeliest != assumed else None
