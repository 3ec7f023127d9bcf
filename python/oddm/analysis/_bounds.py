# SPDX-License-Identifier: GPL-3.0-or-later
"""The union bound of ML detection, the search for rho that rests on it, and the genie."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, sim
from ..phy._channel import Channel
from ..phy._schemes import Hmim, Scheme, as_scheme
from ..phy._waveform import Frame
from ..sim._sweep import sweep

MAX_BLOCK_BITS = 10
MAX_SYMBOLS = 64
MAX_VALUES = 1 << 24
CRAIG_NODES = 48
Reals = NDArray[np.float64]
Positions = Sequence[tuple[int, int]]
# The paper does not say where its two paths lie. These give its values of rho for Q1 = Q2 = 2.
PLACES = ((0, 0), (1, 1))


def _block_differences(scheme: Scheme) -> tuple[NDArray[np.complex128], Reals, Reals]:
    """The distinct differences between two blocks, with the pairs and the bit errors of each.

    Both are per sent block.
    """
    width = scheme.bits_per_block
    if width > MAX_BLOCK_BITS:
        raise ValueError(
            f"the union bound takes blocks of at most {MAX_BLOCK_BITS} bits, not {width}"
        )
    bits = (np.arange(1 << width)[:, None] >> np.arange(width)[::-1]) & 1
    blocks = scheme.map(bits).astype(complex).reshape(len(bits), -1)
    # Number the distinct gaps between levels, then the distinct rows of those numbers.
    kinds = np.zeros(len(blocks) ** 2, np.int64)
    for part in blocks.view(float).T:
        gaps = np.unique(np.round(part[:, None] - part, 5).ravel(), return_inverse=True)[1]
        _, first, kinds = np.unique(
            kinds * (gaps.max() + 1) + gaps, return_index=True, return_inverse=True
        )
    errors = (bits @ (1 - bits).T + (1 - bits) @ bits.T).ravel()
    differences = blocks[first // len(blocks)] - blocks[first % len(blocks)]
    return differences, np.bincount(kinds) / len(blocks), np.bincount(kinds, errors) / len(blocks)


def _spectrum(frame: Frame, scheme: Scheme, paths: Positions) -> tuple[Reals, Reals]:
    """The distinct eigenvalues of the paper's Γ, with the bit errors a sent bit of each."""
    bits, size = scheme.bits_per_frame(frame), frame.m * frame.n
    if size > MAX_SYMBOLS or frame.pilot_taps:
        raise ValueError(
            f"the union bound takes frames of at most {MAX_SYMBOLS} symbols, without pilots"
        )
    try:
        fixed = [(1, delay, doppler) for delay, doppler in paths]
    except (TypeError, ValueError):
        raise ValueError("paths must be a list of (delay, doppler)") from None
    channel = Channel(Frame(frame.m, frame.n, size), paths=fixed)
    block, pairs, errors = _block_differences(scheme)
    blocks = size // scheme.block_len
    if len(block) ** blocks * len(fixed) * max(size, len(fixed)) > MAX_VALUES:
        raise ValueError(
            f"the union bound would sum over {len(block) ** blocks:.3g} error patterns on "
            f"{len(fixed)} paths; "
            "use a smaller frame, such as 2 by 2"
        )
    chosen = np.array(np.unravel_index(np.arange(len(block) ** blocks), (len(block),) * blocks)).T
    weights = pairs[chosen].prod(axis=1) * (errors / pairs)[chosen].sum(axis=1) / bits

    modulator = np.array([frame.modulate(unit.reshape(frame.m, frame.n)) for unit in np.eye(size)])
    sent = block[chosen].reshape(-1, size) @ modulator
    phi = np.stack(
        [
            channel.taps([path])[int(path[1])] * np.roll(sent, int(path[1]), axis=1)
            for path in fixed
        ],
        axis=2,
    )
    values = np.linalg.eigvalsh(phi.conj().swapaxes(1, 2) @ phi)
    values[values < 1e-9 * values[:, -1:]] = 0
    keys = np.round(np.log(values + 1e-300), 5) @ np.sqrt(np.arange(2, len(fixed) + 2))
    _, first, kinds = np.unique(keys, return_index=True, return_inverse=True)
    summed = np.bincount(kinds, weights).astype(float)
    return values[first][summed > 0], summed[summed > 0]


def union_bound(
    frame: Frame,
    scheme: Scheme | str,
    ebn0_db: ArrayLike,
    paths: Positions = PLACES,
    exact: bool = True,
) -> Reals:
    """An upper bound on the BER of ML detection, for each Eb/N0.

    `paths` are the (delay, doppler) places on the grid of Rayleigh paths with equal power.
    With `exact`, pairwise probabilities come from Craig's integral. Without it they have the
    high-SNR form that the paper prints, which is no bound at low SNR.
    """
    scheme = as_scheme(scheme)
    points = np.array([_checks.real("ebn0_db", x) for x in np.ravel(ebn0_db)])
    if not (np.abs(points) <= 200).all():
        raise ValueError("ebn0_db must be from -200 to 200")
    values, weights = _spectrum(frame, scheme, paths)
    nodes, node_weights = np.polynomial.legendre.leggauss(CRAIG_NODES)
    bounds = []
    for snr in 10 ** (points / 10) * scheme.spectral_efficiency:
        gains = values * snr / values.shape[1]
        pairwise: Any
        if exact:
            sines = np.sin(np.pi / 4 * (nodes + 1)) ** 2
            pairwise = sum(
                w / 4 / (1 + gains / (4 * s)).prod(axis=1) for s, w in zip(sines, node_weights)
            )
        else:
            pairwise = sum(
                share / np.where(values > 0, gains / by, 1).prod(axis=1)
                for share, by in ((1 / 12, 4), (1 / 4, 3))
            )
        bounds.append(weights @ pairwise)
    return np.reshape(bounds, np.shape(ebn0_db))


class RhoSearch(NamedTuple):
    best: float
    rhos: Reals
    bounds: Reals

    @property
    def at_edge(self) -> bool:
        """Whether `best` is the least or the greatest rho tried, so a better may lie beyond."""
        return self.best in (self.rhos.min(), self.rhos.max())


def search_rho(
    frame: Frame,
    scheme: Hmim,
    ebn0_db: float = 30.0,
    rhos: Iterable[float] | None = None,
    paths: Positions = PLACES,
    exact: bool = False,
) -> RhoSearch:
    """The rho with the lowest union bound, among 0.5 to 2.5 in steps of 0.1 unless given.

    The scheme gives q1, q2 and the block length. As in the paper, the bound is the printed one
    unless `exact`. It warns if the best is at the edge of the range. The bound on a tiny frame is
    a poor guide to a large one: docs/paper.md compares it with simulation.
    """
    _checks.instance("scheme", scheme, Hmim)
    tried = (
        np.arange(5, 26) / 10
        if rhos is None
        else np.array([_checks.real("rho", rho) for rho in rhos])
    )
    if not tried.size:
        raise ValueError("rhos is empty")
    point = _checks.real("ebn0_db", ebn0_db)
    bounds = np.array(
        [
            union_bound(frame, dataclasses.replace(scheme, rho=rho), point, paths, exact)
            for rho in tried
        ]
    )
    found = RhoSearch(float(tried[bounds.argmin()]), tried, bounds)
    if found.at_edge:
        warnings.warn(
            f"the best rho, {found.best:g}, is at the edge of the range {tried.min():g} to "
            f"{tried.max():g}, so a better one may lie beyond it; give wider rhos",
            stacklevel=2,
        )
    return found


def genie_bound(experiment: sim.Experiment, jobs: int | None = None) -> sim.Result:
    """The experiment with all interference removed by a genie, on the same frames."""
    _checks.instance("experiment", experiment, sim.Experiment)
    return sweep([dataclasses.replace(experiment, detector="genie", label="")], jobs=jobs)[0]
