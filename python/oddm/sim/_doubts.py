# SPDX-License-Identifier: GPL-3.0-or-later
"""What a curve's reader should be warned of."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from ..phy._tables import stops_early
from ._points import Result

# Of a point's failed frames. A few always stall, deep in a fade.
UNCONVERGED_SHARE = 0.25


def doubts(result: Result) -> Iterator[str]:
    points = sorted((p for p in result.points if p.counts.frames), key=lambda p: p._swept_db)
    detector = result.experiment.detector
    stalled = [
        f"{p.unconverged_frames} of {p.counts.frame_errors} failed frames at {p._swept_db:g} dB"
        for p in points
        if p.unconverged_frames >= max(3, UNCONVERGED_SHARE * p.counts.frame_errors)
    ]
    if stalled:
        other = "" if stops_early(detector) else ", or --detector auto"
        yield (
            f"{detector} has not converged in {', '.join(stalled)}; try more than "
            f"{result.experiment.iterations} --iterations{other}"
        )
    limits = [(point, *point.counts.ber_interval) for point in points if not point.whole_packets]
    rises = [
        (low / high, a, b)
        for (a, _, high), (b, low, _) in itertools.combinations(limits, 2)
        if low > high
    ]
    if rises:
        _, a, b = max(rises, key=lambda rise: rise[0])
        yield (
            f"the BER rises from {a.counts.ber:.2e} at {a._swept_db:g} dB to {b.counts.ber:.2e} at "
            f"{b._swept_db:g} dB, beyond both intervals; a detector that is too sure of wrong "
            "symbols does that (see docs/results.md)"
        )
