# SPDX-License-Identifier: GPL-3.0-or-later
"""When a point ends."""

from __future__ import annotations

import math
from typing import Any

from ..phy._counts import ErrorCounts
from ._experiment import Experiment


def minimums(experiment: Experiment) -> tuple[int, int]:
    unused = not experiment.min_frames and not experiment.min_frame_errors
    return (experiment.max_frames if unused else experiment.min_frames), experiment.min_frame_errors


def is_complete(experiment: Experiment, frames: Any, frame_errors: Any) -> Any:
    """For single counts, or for arrays of running counts."""
    min_frames, min_frame_errors = minimums(experiment)
    return (frames >= experiment.max_frames) | (
        (frames >= min_frames) & (frame_errors >= min_frame_errors)
    )


def frames_expected(experiment: Experiment, counts: ErrorCounts) -> int:
    """A guess at the frames with which a point will end."""
    min_frames, min_frame_errors = minimums(experiment)
    for_errors = math.ceil(min_frame_errors * (counts.frames + 1) / (counts.frame_errors + 1))
    return min(experiment.max_frames, max(min_frames, for_errors, counts.frames + 1))
