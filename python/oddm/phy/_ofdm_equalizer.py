# SPDX-License-Identifier: GPL-3.0-or-later
"""Equalizes the interference between OFDM's subcarriers.

Each OFDM symbol has its own prefix, and so is solved alone. A subcarrier has its own fading, and
so needs its own variance, which the equalizer in time cannot give exactly.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ._demapping import Array
from ._ofdm import OfdmGrid
from ._propagation import Equalizer

MOST_SUBCARRIERS = 1024
# A symbol is solved again once its beliefs have moved by this share of the noise.
SETTLED_SHARE = 0.01


class OfdmEqualizer(Equalizer):
    """Cells that no whole block fills count as unknown symbols."""

    def __init__(self, grid: OfdmGrid, blocks: int, block_len: int) -> None:
        if grid.subcarriers > MOST_SUBCARRIERS:
            raise ValueError(
                f"OFDM's equalizer takes up to {MOST_SUBCARRIERS} subcarriers, not "
                f"{grid.subcarriers}; use detector=ofdm, or a wider ofdm_spacing_hz"
            )
        self._grid, self.shape = grid, (blocks, block_len)
        self._cells = np.flatnonzero(grid.is_data)[: blocks * block_len].reshape(self.shape)

    def _matrix(self, taps: Array) -> Array:
        """From one symbol's taps to its matrix between subcarriers."""
        from scipy import fft  # slow to import

        size = self._grid.subcarriers
        # Entry [s, f] is what subcarrier f puts on the one that lies s above it.
        spread = fft.fft2(taps.T.astype(complex), (size, size)) / size
        places = (np.arange(size) - size // 2) % size
        return spread[(places[:, None] - places) % size, places]  # type: ignore[no-any-return]

    def load(self, received: Array, taps: Any, noise_vars: Any) -> None:
        """`received` is (antennas, symbols, subcarriers), and `taps` is `OfdmGrid.taps` of each."""
        scales = np.maximum(noise_vars, 1e-10) ** -0.5
        self._grams, self._matched = [], []
        for symbol in range(self._grid.symbols):
            h = np.vstack([k * self._matrix(own[symbol]) for k, own in zip(scales, taps)])
            self._grams.append((adjoint := h.conj().T) @ h)
            self._matched.append(adjoint @ (scales[:, None] * received[:, symbol]).ravel())
        self._means = np.full(self._grid.is_data.shape, np.inf, complex)
        self._variances = np.ones(self._means.shape)
        self._observed, self._noise = np.zeros_like(self._means), np.ones(self._means.shape)

    def observe(self, means: Array | None, variances: Array, exact: bool) -> tuple[Array, Array]:
        all_means, all_variances = self._grid.fill(np.zeros(1)), self._grid.is_data.astype(float)
        all_means.flat[self._cells] = 0 if means is None else means
        all_variances.flat[self._cells] = np.broadcast_to(variances, self.shape)
        moved = abs(all_means - self._means) ** 2 + abs(all_variances - self._variances)
        for symbol in np.flatnonzero(np.mean(moved / self._noise, axis=1) > SETTLED_SHARE):
            self._means[symbol], self._variances[symbol] = all_means[symbol], all_variances[symbol]
            self._solve(symbol)
        return self._observed.flat[self._cells], self._noise.flat[self._cells]

    def _solve(self, symbol: int) -> None:
        from scipy.linalg import lapack

        gram, means = self._grams[symbol], self._means[symbol]
        # Below this a belief is certain, and the division that follows would lose all digits.
        variances = np.maximum(self._variances[symbol], 1e-6 / (1 + gram.diagonal().real))
        factor = lapack.zpotrf(gram + np.diag(1 / variances), lower=True)[0]
        root = lapack.ztrtri(factor, lower=True)[0]
        errors = np.sum(root.real**2 + root.imag**2, axis=0)
        change = (root @ (self._matched[symbol] - gram @ means)).conj() @ root
        gains = np.maximum(1 - errors / variances, 1e-12)
        self._observed[symbol], self._noise[symbol] = means + change.conj() / gains, errors / gains
