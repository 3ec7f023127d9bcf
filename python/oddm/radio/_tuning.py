# SPDX-License-Identifier: GPL-3.0-or-later
"""Between the radio's own rate and centre, and those of a recording or a device."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .. import _checks, _core
from .._checks import Samples
from ._air import Air

# Far less than two crystals differ by.
RATE_TOLERANCE = 1e-6
LEAST_SAMPLES_A_SYMBOL = 1.1
MAX_DECIMATION = 1000
# Room on both sides of the signal for a carrier offset, in symbol rates.
CFO_MARGIN = 0.16
FULL_SCALE = 0.999999
ZEROS = np.zeros(1 << 16, np.complex64)


def is_same_rate(one: float, other: float) -> bool:
    return abs(one - other) <= RATE_TOLERANCE * other


class Mixer:
    """Shifts a stream by `cycles` a sample. No result depends on how the stream is cut."""

    STEP = 1024

    def __init__(self, cycles: float) -> None:
        self._cycles, self._position = cycles, 0
        self._fine = np.exp(2j * np.pi * cycles * np.arange(self.STEP)).astype(np.complex64)

    def __call__(self, samples: Samples) -> Samples:
        if not self._cycles:
            return samples
        count, (first, skipped) = samples.shape[-1], divmod(self._position, self.STEP)
        self._position += count
        steps = self.STEP * np.arange(first, self._position // self.STEP + 1)
        coarse = np.exp(2j * np.pi * (self._cycles * steps % 1)).astype(np.complex64)
        with np.errstate(all="ignore"):
            return samples * np.outer(coarse, self._fine).ravel()[skipped : skipped + count]


class Downconverter:
    """To the centre and to the receiver's rate, with a row for each antenna."""

    def __init__(self, air: Air, sample_rate: float, offset_hz: float, antennas: int) -> None:
        least, most = LEAST_SAMPLES_A_SYMBOL * air.symbol_rate, MAX_DECIMATION * air.sample_rate
        if not least <= _checks.real("--sample-rate", sample_rate) <= most:
            raise ValueError(
                f"a sample rate of {sample_rate:g} does not suit {air.symbol_rate:g} symbols a "
                "second; check it, or give --symbol-rate"
            )
        if not abs(_checks.real("--offset-hz", offset_hz)) <= sample_rate / 2:
            raise ValueError(f"--offset-hz {offset_hz:g} lies outside a band of {sample_rate:g} Hz")
        self._cycles = -offset_hz / sample_rate
        self._mixer, self.ratio = Mixer(self._cycles), 1.0
        """Input samples for each of the receiver's."""
        self._resamplers = []
        if not is_same_rate(sample_rate, air.sample_rate):
            self.ratio = sample_rate / air.sample_rate
            rates = sample_rate, air.sample_rate, air.bandwidth + CFO_MARGIN * air.symbol_rate
            self._resamplers = [_core.Resampler(*rates) for _ in range(antennas)]
        self._none = np.zeros((antennas, 0), np.complex64)

    def push(self, rows: Samples) -> Samples:
        rows = self._mixer(rows)
        if self._resamplers:
            return np.stack([each.push(row) for each, row in zip(self._resamplers, rows)])
        return rows

    def finish(self) -> Samples:
        """What the filters still hold. A new stream may follow."""
        self._mixer = Mixer(self._cycles)
        held = [each.finish() for each in self._resamplers]
        return np.stack(held) if held else self._none


class Upconverter:
    """Bursts to a device's rate and centre, and within its full scale."""

    def __init__(self, air: Air, sample_rate: float, offset_hz: float) -> None:
        self._mixer, self._resampler = Mixer(offset_hz / sample_rate), None
        if not is_same_rate(sample_rate, air.sample_rate):
            self._resampler = _core.Resampler(air.sample_rate, sample_rate, air.bandwidth)

    def __call__(self, samples: Samples, ends: bool = True) -> Samples:
        """Unless the burst `ends`, the filter holds back its last samples."""
        if self._resampler:
            samples = self._resampler.push(samples)
            if ends:
                samples = np.concatenate([samples, self._resampler.finish()])
            over = np.flatnonzero(np.abs(samples) > FULL_SCALE)
            samples[over] *= FULL_SCALE / np.abs(samples[over])
        return self._mixer(samples)


def silence(count: int) -> Iterator[Samples]:
    """In pieces, for it may be long."""
    for first in range(0, count, len(ZEROS)):
        yield ZEROS[: count - first]
