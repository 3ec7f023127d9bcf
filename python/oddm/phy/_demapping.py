# SPDX-License-Identifier: GPL-3.0-or-later
"""Soft demapping with a noise variance for each symbol, by trying every block of a scheme."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Bits, Floats

MAX_BLOCK_BITS = 16
METRICS_AT_ONCE = 1 << 17
LARGEST_PRIOR = 50
# A block that is this much less likely than the best, in nepers, counts as just that.
LEAST_METRIC = -200

Array = NDArray[Any]


class BlockTable:
    """Arrays have a row for each block. A block's last bits choose among its `modes`."""

    def __init__(self, scheme: Any, modes: int = 1) -> None:
        width = scheme.bits_per_block
        if width > MAX_BLOCK_BITS:
            raise ValueError(
                "with a noise variance for each symbol, as OFDM has, every block is tried, so it "
                f"may have at most {MAX_BLOCK_BITS} bits, not {width}; use a shorter block"
            )
        self.labels = (np.arange(1 << width)[:, None] >> np.arange(width)[::-1]) & 1
        self.blocks = scheme.map(self.labels).reshape(1 << width, -1).astype(complex)
        self._powers, self._modes = abs(self.blocks) ** 2, modes
        self._table = np.hstack([2 * self.blocks.real, 2 * self.blocks.imag, -self._powers]).T
        self._ones = self.labels.astype(float)

    def _metrics(self, observed: Array, variances: Array, priors: Any) -> Iterator[Array]:
        precisions = np.broadcast_to(1 / variances.astype(float), observed.shape)
        parts = (observed.real * precisions, observed.imag * precisions, precisions)
        evidence = np.hstack([part.reshape(-1, self.blocks.shape[1]) for part in parts])
        table = self._table
        if priors is not None:
            evidence = np.hstack([evidence, _held(priors).reshape(len(evidence), -1)])
            table = np.vstack([table, self._ones.T])
        step = max(1, METRICS_AT_ONCE // len(self.labels))
        for first in range(0, len(evidence), step):
            yield evidence[first : first + step] @ table

    def nearest(self, observed: Array, variances: Array) -> Bits:
        best = [metrics.argmax(axis=1) for metrics in self._metrics(observed, variances, None)]
        return self.labels[np.concatenate(best)].ravel().astype(np.uint8)

    def probabilities(self, observed: Array, variances: Array, priors: Any) -> Iterator[Array]:
        """Of every block that may have been sent, for some received ones at a time."""
        for metrics in self._metrics(observed, variances, priors):
            weights = np.exp(np.maximum(metrics - metrics.max(axis=1, keepdims=True), LEAST_METRIC))
            yield weights / weights.sum(axis=1, keepdims=True)

    def moments(self, weights: Array) -> tuple[Array, Array]:
        means = (weights @ self.blocks.view(float)).view(complex)
        return means, np.maximum(weights @ self._powers - abs(means) ** 2, 0)

    def mode_probabilities(self, weights: Array) -> Array:
        return weights.reshape(len(weights), -1, self._modes).sum(axis=1)  # type: ignore[no-any-return]

    def decisions(self, weights: Array, nearest: bool) -> tuple[Array, Array]:
        """The bits of the likeliest block, in the likeliest mode unless `nearest`; and LLRs."""
        best = weights.argmax(axis=1)
        if not nearest:
            modes = self.mode_probabilities(weights).argmax(axis=1)
            within = weights.reshape(len(weights), -1, self._modes)[np.arange(len(modes)), :, modes]
            best = within.argmax(axis=1) * self._modes + modes
        return self.labels[best], np.log(weights @ self._ones / (weights @ (1 - self._ones)))

    def posterior(self, observed: Array, variances: Array, priors: Any) -> tuple[Array, Array]:
        """Each symbol's mean and variance."""
        parts = map(self.moments, self.probabilities(observed, variances, priors))
        means, left = (np.concatenate(part).reshape(observed.shape) for part in zip(*parts))
        return means, left

    def decide(
        self, observed: Array, variances: Array, priors: Any, nearest: bool
    ) -> tuple[Bits, Floats]:
        """The bits and their extrinsic LLRs."""
        found = (
            self.decisions(w, nearest) for w in self.probabilities(observed, variances, priors)
        )
        bits, llrs = (np.concatenate(part).ravel() for part in zip(*found))
        llrs = llrs if priors is None else llrs - _held(priors)
        return bits.astype(np.uint8), llrs.astype(np.float32)


def _held(priors: Array) -> Array:
    return np.clip(priors, -LARGEST_PRIOR, LARGEST_PRIOR)
