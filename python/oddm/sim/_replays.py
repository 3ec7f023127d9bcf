# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether this build simulates what a result file holds. Its frames decide, not its version."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ._points import Point

# (Eb/N0, frame numbers) to the bit errors of each.
Simulate = Callable[[float, Sequence[int]], list[int]]

POINTS_REPLAYED = 3
FIRST_FRAMES = 10
WHOLE_POINT_FRAMES = 2000
# Processors round differently. That can tip a decision on its boundary, and a detector that is not
# converging magnifies it. Changes of Eb/N0 that are about as small show which counts are so frail.
NUDGES_DB = (-1e-3, 1e-4, 1e-3)


def _frames_differ(point: Point, simulate: Simulate) -> str | None:
    """Replays the frames that are known to have failed, and the first that are known not to."""
    counts, failed = point.counts, point.failed_frames
    known = counts.frames if len(failed) == counts.frame_errors else max(failed, default=0)
    numbers = sorted({*range(min(known, FIRST_FRAMES)), *failed})
    then = dict(zip(failed, point.failed_bit_errors))
    odd = {
        number: now
        for number, now in zip(numbers, simulate(point.ebn0_db, numbers))
        if (now > 0) != (number in failed) or then.get(number, now) != now
    }
    nudged = [simulate(point.ebn0_db + nudge, list(odd)) for nudge in NUDGES_DB]
    firm = [
        number
        for (number, now), *others in zip(odd.items(), *nudged)
        if abs(then.get(number, int(number in failed)) - now) > _leeway(now, others)
    ]
    if len(firm) <= len(failed) // 5:
        return None
    had = then.get(firm[0], "some" if firm[0] in failed else 0)
    return (
        f"frame {firm[0]} at {point._swept_db:g} dB had {had} bit errors and now has {odd[firm[0]]}"
    )


def _leeway(now: int, nudged: Sequence[int]) -> int:
    return 4 * max(abs(other - now) for other in nudged)


def _total_differs(point: Point, simulate: Simulate) -> str | None:
    counts = point.counts
    all_named = len(point.failed_frames) == counts.frame_errors
    numbers = point.failed_frames if all_named else range(counts.frames)
    if len(numbers) > WHOLE_POINT_FRAMES:
        return None
    now = sum(simulate(point.ebn0_db, numbers))
    apart = abs(now - counts.bit_errors)
    if apart <= 1 or apart <= _leeway(
        now, [sum(simulate(point.ebn0_db + nudge, numbers)) for nudge in NUDGES_DB]
    ):
        return None
    return (
        f"the point at {point._swept_db:g} dB had {counts.bit_errors} bit errors and now has {now}"
    )


def difference(points: Sequence[Point], simulate: Simulate) -> str | None:
    """The first sign that the points were simulated otherwise, if there is one."""
    started = [point for point in points if point.counts.frames]
    started.sort(key=lambda point: (point.complete, -len(point.failed_frames)))
    for point in started[:POINTS_REPLAYED]:
        if found := _frames_differ(point, simulate):
            return found
    # Where every frame fails, their numbers say nothing. Older files hold only the total.
    erring = [point for point in started if point.counts.bit_errors]
    if erring and not any(point.failed_bit_errors for point in erring):
        return _total_differs(min(erring, key=lambda point: point.counts.frames), simulate)
    return None
