# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a channel's paths from a frame that is known whole."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .. import _checks
from ..phy._channel import Path
from ..phy._sparse import PathFinder
from ..phy._waveform import DEFAULT_PULSE, Frame, Pulse, core_pulse

MOST_TAPS = 512


def find_paths(
    frame: Frame,
    sent: ArrayLike,
    received: ArrayLike,
    count: int | None = None,
    *,
    pulse: Pulse | None = DEFAULT_PULSE,
) -> list[Path]:
    """The paths between two (m, n) grids, off the grid and strongest first.

    Without `count`, as many as stand out from the noise, up to 40; noise alone gives one in 1% of
    frames. Delays count from the first tap, as those of `Channel.draw` do, so subtract the
    reception's `tap_offset`. They are sought within the prefix, and up to m if a path lies there.
    """
    shape = _checks.instance("frame", frame, Frame).m, frame.n
    x, y = (
        frame.modulate(_checks.samples(name, grid, shape))
        for name, grid in (("sent", sent), ("received", received))
    )
    if not x.any():
        raise ValueError("sent is all zero, so it shows no path")
    count = None if count is None else _checks.integer("count", count, 0, min(100, x.size))
    most = min(max(frame.m, frame.cp_len + 1), MOST_TAPS, x.size)

    def finder(taps: int) -> PathFinder:
        return PathFinder(x, min(taps, most), core_pulse(pulse), frame.n / 2)

    paths, residual = finder(frame.cp_len + 1).find(y, None, count)
    wide = finder(most)
    energy, delay, _ = wide.strongest(residual)
    if delay > frame.cp_len and energy > wide.threshold() * float((abs(residual) ** 2).mean()):
        return wide.find(y, None, count)[0]
    return paths
