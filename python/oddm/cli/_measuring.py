# SPDX-License-Identifier: GPL-3.0-or-later
"""oddm rx --measure: its options, its receiver, and what it prints."""

from __future__ import annotations

import argparse
import sys
from typing import Any

from ..io import _pipes
from ..measuring import _summary
from ..measuring._bench import check_files
from ..measuring._meter import MeasuringReceiver
from ._console import output_path, say


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("measuring what oddm tx --test-frames sends").add_argument
    add("--measure", type=output_path, metavar="LOG", help="write a CSV row for each frame")
    add(
        "--save-channels",
        type=output_path,
        metavar="FILE",
        help="write each frame's channel to this .npy file, for oddm plot and oddm ber --channel",
    )
    add("--scheme", help="the sender's, only if it is a table of your own, as FILE.py:NAME")


def is_asked(args: argparse.Namespace) -> bool:
    return bool(args.measure or args.save_channels)


def check(args: argparse.Namespace) -> None:
    if args.scheme and not is_asked(args):
        raise ValueError("rx learns the scheme from the air; --scheme is for --measure only")
    if ":" in args.detector and not is_asked(args):
        raise ValueError("a detector of your own runs only on test frames; give --measure LOG")
    if is_asked(args) and args.out == _pipes.STDOUT:
        raise ValueError("--measure cannot go with --out -; give --out a name")
    if args.measure == _pipes.STDOUT and args.json:
        raise ValueError("only one of --measure - and --json can have standard output")
    paths = [args.recording, args.out, args.measure, args.save_channels, args.record]
    files = [path.resolve() for path in paths if path not in (None, _pipes.STDIN, _pipes.STDOUT)]
    for file in files:
        if files.count(file) > 1:
            raise ValueError(f"{file} is named twice; give each file a name of its own")
    check_files(args.measure, args.save_channels, args.force)


class Measuring:
    def __init__(self, args: argparse.Namespace) -> None:
        self._args = args
        # Standard output is turned to standard error while the flowgraph runs.
        self._stdout = _pipes.open_output(args.measure) if args.measure == _pipes.STDOUT else None
        self._block: MeasuringReceiver | None = None

    def receiver(self, *arguments: Any, **options: Any) -> MeasuringReceiver:
        self._block = block = MeasuringReceiver(
            *arguments, **options | {"scheme": self._args.scheme}
        )
        block._bench.logs_errors = False
        return block

    def begin(self) -> None:
        """Only once all else is open, so that a command which fails to start leaves no file."""
        self.block._bench.open(self._args.measure, self._args.save_channels, self._stdout)

    @property
    def block(self) -> MeasuringReceiver:
        assert self._block
        return self._block

    @property
    def has_failed(self) -> bool:
        return self.block._bench.error is not None

    @property
    def has_frames(self) -> bool:
        return self.block._bench.has_frames

    def is_over(self) -> bool:
        return self.block._bench.is_over(self.block.samples)

    def report(self, record: dict[str, Any]) -> str | None:
        """Prints the curve, and returns the fault if there is none."""
        if not record["frames"]:
            table = (
                "" if self._args.scheme else "; if its scheme is a table, give --scheme here too"
            )
            return (
                f"no test frame was measured, among {record['other_bursts']} bursts; the sender "
                f"needs --test-frames{table if record['other_bursts'] else ''}"
            )
        is_free = not (self._args.json or self._stdout)
        print(_summary.table(record), file=sys.stdout if is_free else sys.stderr)
        for line in _summary.losses(record):
            say(f"oddm rx: {line}")
        return None
