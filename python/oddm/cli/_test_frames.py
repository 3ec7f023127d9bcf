# SPDX-License-Identifier: GPL-3.0-or-later
"""oddm tx --test-frames: its options, and what it sends."""

from __future__ import annotations

import argparse
from typing import Any

from .. import _checks
from ..blocks._measuring import measuring_transmitter
from ..blocks._measuring._transmitter import MOST_FRAMES, MOST_GAP
from . import _mode
from ._air import Air
from ._console import number

OPTIONS = ("seed", "power_steps", "step_db", "gap_ms")


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("test frames, for oddm rx --measure").add_argument
    add("--test-frames", type=number, metavar="N", help="send this many in all, and no file")
    add("--seed", type=number, metavar="N", help="with its number, decides a frame (default: 1)")
    add(
        "--power-steps",
        type=number,
        metavar="N",
        help="go through this many powers in turn, from --backoff-db down (default: 1)",
    )
    add("--step-db", type=number, metavar="DB", help="between those powers (default: 2)")
    add(
        "--gap-ms",
        type=number,
        metavar="MS",
        help="of silence after each frame, so that a live receiver keeps up (default: 0)",
    )


def refuse_without(args: argparse.Namespace) -> None:
    for name in OPTIONS:
        if getattr(args, name) is not None:
            raise ValueError(f"--{name.replace('_', '-')} needs --test-frames")


class TestFrames:
    """What oddm tx needs of any load that it sends."""

    unit = "frames"

    def __init__(self, args: argparse.Namespace, air: Air, mode: _mode.Mode, repeat: int) -> None:
        if args.file is not None or args.text is not None:
            raise ValueError("--test-frames have their own content; give no file and no --text")
        if args.step_db is not None and args.power_steps is None:
            raise ValueError("--step-db needs --power-steps")
        self.total = repeat * _checks.integer(
            "--test-frames", args.test_frames, 1, MOST_FRAMES // repeat
        )
        gap_ms = _checks.positive("--gap-ms", args.gap_ms or 0, or_zero=True)
        if (gap := round(gap_ms * 1e-3 * air.symbol_rate)) > MOST_GAP:
            most = MOST_GAP / air.symbol_rate * 1e3
            raise ValueError(f"--gap-ms {gap_ms:g} is too long; use {most:.6g} or less")
        options: dict[str, Any] = {
            name: getattr(args, name) for name in OPTIONS[:3] if getattr(args, name) is not None
        }
        self.block = measuring_transmitter(
            air.frame,
            air.pulse,
            frames=self.total,
            gap=gap,
            backoff_db=args.backoff_db,
            continuous=args.soapy is not None,
            **mode.settings,
            **options,
        )
        _mode.check_receivable(air)
        self._samples = self.total * (self.block.burst_len + gap * air.pulse.sps)

    def advance(self) -> int:
        return self.block.counts().frames

    def end(self) -> None:
        self.block._close()

    def summary(self) -> tuple[str, int]:
        return f"{self.total} test frames", self._samples
