# SPDX-License-Identifier: GPL-3.0-or-later
"""Linear MMSE and expectation propagation (EP) for any waveform.

An equalizer gives an unbiased estimate of each data symbol, given Gaussian beliefs about the
others. EP alternates it with the scheme's soft demapper. Symbols are arrays of rows, and their
variances have either that shape or one value for each row.
"""

from __future__ import annotations

import abc
from typing import Any

import numpy as np

from .. import _checks, _core
from .._checks import Bits, Floats, Samples
from ._demapping import Array
from ._schemes import Scheme
from ._tables import ANY_WAVEFORM

# These two are as in lib/detection/row_ops-inl.h.
MOST_VARIANCE_RATIO = 0.6
MOST_VARIANCE = 0.999
# Iterations end once the beliefs move by less than this share of the estimates' variance,
# or once the variances of all symbols sum to less than this.
SETTLED_SHARE = 0.05
SURE = 1e-3


class Equalizer(abc.ABC):
    shape: tuple[int, int]
    """Of the data symbols."""

    @abc.abstractmethod
    def load(self, received: Array, taps: Any, noise_vars: Any) -> None:
        """Takes a frame, with a first axis of antennas."""

    @abc.abstractmethod
    def observe(self, means: Array | None, variances: Array, exact: bool) -> tuple[Array, Array]:
        """The estimates and their variances. None stands for means of zero."""

    def pooled(self, values: Array) -> Array:
        """The mean over the symbols whose beliefs must share one variance."""
        return values


class Propagation:
    """Has the methods of the core's detector."""

    def __init__(
        self,
        equalizer: Equalizer,
        scheme: Scheme,
        algorithm: str,
        iterations: int,
        early_stop: bool,
    ) -> None:
        if algorithm not in ANY_WAVEFORM:
            raise ValueError(
                f"detector={algorithm} works only on ODDM's and OTFS's own frames; use one of "
                f"{', '.join(ANY_WAVEFORM)}, or your own"
            )
        self._equalizer, self._scheme, self._algorithm = equalizer, scheme, algorithm
        self._iterations = _checks.integer("iterations", iterations, 1, 1000)
        self._early_stop, self.takes_priors = early_stop, algorithm == "auto"
        self._rows = _core.RowDemapper(scheme._core, equalizer.shape[1])

    def _demapper(self) -> Any:
        return self._rows if self._noise.shape[1] == 1 else self._scheme._block_table

    def start(self, received: Array, taps: Any, noise_vars: Any) -> None:
        """The first iteration, which is linear MMSE."""
        self._equalizer.load(received, taps, noise_vars)
        self._means: Any = np.zeros(self._equalizer.shape, np.complex64)
        self._variances: Any = np.ones((len(self._means), 1), np.float32)
        self._observed, self._noise = self._equalizer.observe(
            None, self._variances, not self.takes_priors
        )

    def iterate(self, priors: Floats | None, may_stop: bool = False) -> bool:
        """Returns False, and does nothing, if it may stop and the beliefs have settled."""
        means, left = self._demapper().posterior(self._observed, self._noise, priors)
        left, pooled = left.reshape(self._noise.shape), self._equalizer.pooled
        if self._noise.shape[1] == 1:
            left = pooled(left)
        ratio = np.minimum(left / self._noise, MOST_VARIANCE_RATIO)
        means = (means - ratio * self._observed) / (1 - ratio)
        variances = pooled(np.minimum(left / (1 - ratio), MOST_VARIANCE))
        if may_stop:
            change = (means - self._means).ravel()
            moved = np.vdot(change, change).real / change.size
            moved += abs(variances - self._variances).mean()
            is_sure = variances.mean() * change.size < SURE
            if is_sure or moved * np.mean(1 / self._noise) < SETTLED_SHARE:
                return False
        self._means, self._variances = means, variances
        self._observed, self._noise = self._equalizer.observe(means, variances, False)
        return True

    def decide(self, priors: Floats | None) -> tuple[Bits, Floats]:
        """The bits and their extrinsic LLRs."""
        nearest = self._algorithm == "lmmse"
        return self._demapper().decide(self._observed, self._noise, priors, nearest)

    def detect(
        self, received: Array, taps: Any, noise_vars: Any, priors: Floats | None
    ) -> tuple[Bits, Floats, int, Samples]:
        if priors is not None and not self.takes_priors:
            raise ValueError(f"the detector {self._algorithm} takes no prior LLRs; use auto")
        self.start(received, taps, noise_vars)
        done, most = 1, self._iterations if self.takes_priors else 1
        while done < most and self.iterate(priors, self._early_stop):
            done += 1
        return *self.decide(priors), done, self._observed.astype(np.complex64)
