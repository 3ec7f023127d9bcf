# SPDX-License-Identifier: GPL-3.0-or-later
"""What would probably be right, where a recording gave nothing as it was read.

Nothing here knows an air format. The squared envelope of any linear modulation has a line at the
symbol rate, which gives the sample rate. The real receiver then tries each guess on the strongest
excerpt.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from .._checks import Samples
from ..recordings._datatypes import Datatype
from ..recordings._recording import Recording
from ._survey import Blocks, Strongest, band_above, busy_blocks, shape_of

SEARCHED_SAMPLES = 1 << 25
# The ratio of the spectrum's mean to its geometric mean, in dB, above which it is not white.
LEAST_CONTRAST_DB = 0.3
# A spectral line stands this far above its neighbours' median power.
LEAST_LINE = 25.0


@dataclass(frozen=True)
class Guess:
    datatype: Datatype
    sample_rate: float
    offset_hz: float = 0.0


Trial = Callable[[Samples, Guess], float | None]
"""The CFO in hertz, if the receiver decodes a frame from samples taken as the guess says."""


def strongest_excerpt(recording: Recording, datatype: Datatype) -> Samples:
    strongest, seen = Strongest(), 0
    for chunk in recording.decode(datatype):
        strongest.add(chunk[:, 0])
        if (seen := seen + len(chunk)) > SEARCHED_SAMPLES:
            break
    return strongest.best()[1]


def _contrast_db(excerpt: Samples) -> float:
    spectrum = shape_of(busy_blocks(excerpt))
    if spectrum is None:
        return 0.0
    return float(10 * np.log10(spectrum.mean()) - 10 * np.log10(spectrum).mean())


def _symbol_line(blocks: Blocks, width: float) -> float | None:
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
    blocks = busy_blocks(excerpt)
    spectrum = shape_of(blocks)
    if spectrum is None or _contrast_db(excerpt) < LEAST_CONTRAST_DB:
        return []
    centre, width = band_above(spectrum, float(np.quantile(spectrum, 0.05)))
    if line := _symbol_line(blocks, width):
        exact = symbol_rate / line  # radios run at round rates, so the roundest that is near
        rates = [_rounded(exact, digits) for digits in range(2, 7)]
        rates.insert(1, round(2 / line) * symbol_rate / 2)  # such as 30.72 MS/s
        tolerance = max(2e-4, 1 / (line * np.count_nonzero(blocks)))
        rates = [r for r in (assumed.sample_rate, *rates) if abs(r / exact - 1) < tolerance]
    else:
        rough = symbol_rate / width
        rates = [assumed.sample_rate] if abs(rough / assumed.sample_rate - 1) < 0.2 else []
        rates += [_rounded(rough, 2), _rounded(rough, 1)]
    step = _rounded(symbol_rate / 20, 1)  # within the receiver's reach of 1/32 to either side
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
    excerpts: Iterable[tuple[Datatype, Samples]],
    assumed: Guess,
    symbol_rate: float,
    rate_hint: float | None,
    trial: Trial,
    most_trials: int,
) -> Guess | None:
    """Another way to take the samples, with which the receiver decodes a frame."""
    for datatype, excerpt in excerpts:
        first = replace(assumed, datatype=datatype)
        seen = _from_spectrum(excerpt, first, symbol_rate)
        hinted = [replace(first, sample_rate=rate_hint)] if rate_hint else []
        guesses = dict.fromkeys([first, *seen[:1], *hinted, *seen[1:]])
        for guess in itertools.islice((g for g in guesses if g != assumed), most_trials):
            if len(excerpt) and (cfo_hz := trial(excerpt, guess)) is not None:
                if guess.offset_hz != assumed.offset_hz:
                    step = _rounded(symbol_rate / 400, 1)
                    guess = replace(
                        guess, offset_hz=round((guess.offset_hz + cfo_hz) / step) * step
                    )
                return guess
    return None
