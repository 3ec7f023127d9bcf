# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel's taps as sparse matrices."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._checks import Samples

# Of the largest entry. Anything smaller is the rounding of taps in single precision.
NEGLIGIBLE = 1e-6
MOST_ENTRIES = 1 << 25
COLUMNS_AT_ONCE = 64


def _matrix(values: Any, rows: Any, columns: Any, size: int) -> Any:
    from scipy.sparse import csr_matrix  # slow to import

    return csr_matrix((values, (rows, columns)), (size, size), complex)


def _check_size(entries: int) -> None:
    if entries > MOST_ENTRIES:
        raise ValueError(
            f"H would have more than {MOST_ENTRIES} entries; use a smaller frame, or "
            'domain="time", which is banded'
        )


def in_time(taps: Samples) -> Any:
    delays, times = np.nonzero(taps)
    return _matrix(taps[delays, times], times, (times - delays) % taps.shape[1], taps.shape[1])


def in_delay_doppler(taps: Samples, m: int, n: int) -> Any:
    """Between two delay rows, a tap is a circular convolution along Doppler with its spectrum.

    A tap that reaches back into an earlier slot also turns each sent bin's phase.
    """
    spectra = np.fft.fft(taps.reshape(-1, n, m).astype(complex), axis=1) / n
    found = np.nonzero(abs(spectra) > NEGLIGIBLE * abs(spectra).max())
    _check_size(len(found[0]) * n)
    (delay, shift, row), bins = (places[:, None] for places in found), np.arange(n)
    slots, sent_row = np.divmod(row - delay, m)
    values = spectra[delay, shift, row] * np.exp(2j * np.pi * slots * bins / n)
    rows, columns = row * n + (bins + shift) % n, sent_row * n + bins
    return _matrix(values.ravel(), rows.ravel(), columns.ravel(), m * n)


def between(
    taps: Samples, modulate: Callable[[Samples], Samples], demodulate: Callable[[Samples], Samples]
) -> Any:
    """For any transform of rows of symbols, column by column."""
    size, channel, parts, entries = taps.shape[1], in_time(taps), [], 0
    for first in range(0, size, COLUMNS_AT_ONCE):
        units = np.eye(min(COLUMNS_AT_ONCE, size - first), size, first, np.complex64)
        received = demodulate((channel @ modulate(units).T).T).reshape(units.shape)
        columns, rows = np.nonzero(abs(received) > NEGLIGIBLE * abs(taps).max())
        _check_size(entries := entries + len(rows))
        parts.append((received[columns, rows], rows, first + columns))
    values, rows, columns = map(np.concatenate, zip(*parts))
    return _matrix(values, rows, columns, size)
