# SPDX-License-Identifier: GPL-3.0-or-later
"""oddm tx."""

from __future__ import annotations

import argparse
import contextlib
import threading
import time
from collections.abc import Callable, Iterator

from .. import _checks, devices
from .._checks import Samples
from ..io import _pipes
from ..measuring._test_run import MOST_FRAMES, MOST_GAP, TestRun
from ..radio import Transmitter
from ..radio._air import Air, Mode
from ..radio._recorder import described
from ..radio._sending import FileRun
from ..radio._tuning import silence
from ..recordings._writers import SIGMF, write_recording
from . import _air, _device_options, _unused
from ._console import bar, input_path, number, output_path, say
from ._payload import open_payload
from ._waiting import showing, showing_wait, waiting_for


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", type=input_path, help="the file to send, or - for standard input"
    )
    parser.add_argument("--text", help="send this line instead")
    parser.add_argument(
        "--out",
        type=output_path,
        metavar="FILE",
        help="a recording: .sigmf-meta, .sigmf, .wav, .npy, raw IQ, or - for standard output",
    )
    parser.add_argument(
        "--datatype",
        metavar="TYPE",
        help="of the recording, such as ci16_le (default: by its suffix, else cf32_le)",
    )
    _air.add_power_options(parser, 12)
    parser.add_argument(
        "--repeat",
        type=number,
        default=1,
        metavar="N",
        help="send it all N times, so that a receiver can fill its gaps",
    )
    parser.add_argument("--force", action="store_true", help="replace a recording that exists")
    _air.add_mode_options(parser)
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
    _device_options.add_options(parser, sending=True)
    _air.add_options(parser)


def _test_run(args: argparse.Namespace, air: Air, mode: Mode, repeat: int) -> TestRun:
    if args.file is not None or args.text is not None:
        raise ValueError("--test-frames have their own content; give no file and no --text")
    if args.power_steps is None:
        _unused.refuse(args, "step-db", "needs --power-steps")
    elif args.power_steps == 1:
        _unused.warn(args, "step-db", "there is only one power")
    frames = repeat * _checks.integer("--test-frames", args.test_frames, 1, MOST_FRAMES // repeat)
    gap_ms = _checks.positive("--gap-ms", args.gap_ms or 0, or_zero=True)
    if (gap := round(gap_ms * 1e-3 * air.symbol_rate)) > MOST_GAP:
        most = MOST_GAP / air.symbol_rate * 1e3
        raise ValueError(f"--gap-ms {gap_ms:g} is too long; use {most:.6g} or less")
    if gap_ms and not gap:
        _unused.warn(args, "gap-ms", f"{gap_ms:g} ms are less than a symbol")
    names = "seed", "power_steps", "step_db"
    given = {name: getattr(args, name) for name in names if getattr(args, name) is not None}
    return TestRun(air.frame, air.pulse, mode, frames, gap=gap, **given, **_air.power_of(args, air))


@contextlib.contextmanager
def _to_send(args: argparse.Namespace, air: Air, mode: Mode) -> Iterator[FileRun | TestRun]:
    repeat = _checks.integer("repeat", args.repeat, 1)
    if args.test_frames is not None:
        yield _test_run(args, air, mode, repeat)
        return
    _unused.refuse(args, "seed power-steps step-db gap-ms", "needs --test-frames")
    sender = Transmitter(air.frame, pulse=air.pulse, **_air.power_of(args, air), **mode.settings)
    with open_payload(args.file, args.text) as file:
        with showing_wait("the file's checksum"):
            bursts = FileRun(sender, file, repeat)
        yield bursts


def _send(bursts: FileRun | TestRun, write: Callable[[Samples], object], where: object) -> int:
    """Returns the samples that were sent."""
    samples, moved = 0, time.monotonic()

    def status() -> str:
        progress = (
            f"{bar(bursts.sent / bursts.total)} {bursts.sent} of {bursts.total} {bursts.unit}"
        )
        return " | ".join(filter(None, [progress, waiting_for(where, moved)]))

    with showing(status):
        for burst in bursts:
            write(burst)
            samples, moved = samples + len(burst) + bursts.gap, time.monotonic()
    return samples


def _to_recording(args: argparse.Namespace, air: Air, mode: Mode, bursts: FileRun | TestRun) -> int:
    if args.out.suffix.lower() not in SIGMF:
        _unused.warn(args, "freq", "only SigMF can note it, and the samples are at baseband")
    if _pipes.is_stream(args.out):
        _unused.warn(args, "force", "a pipe is not replaced")
    about, fifo = described(air, **mode.settings), args.out.is_fifo()
    with contextlib.ExitStack() as stack:
        with showing_wait(f"a reader of {args.out}") if fifo else contextlib.nullcontext():
            how = args.datatype, about, args.freq, args.force, threading.Event()
            write = stack.enter_context(write_recording(args.out, *how))
        return _send(bursts, lambda b: [write(x) for x in (b, *silence(bursts.gap))], args.out)


def _to_device(
    args: argparse.Namespace, air: Air, bursts: FileRun | TestRun
) -> tuple[int, str | None]:
    _unused.warn(args, "force", "no file is written")
    with devices.caught() as log:
        with showing_wait("the device", quiet=5):
            sink = devices.Sink(_device_options.settings_of(args, sending=True), air, log)
        with sink.streaming():
            samples = _send(
                bursts, lambda b: sink.write(b, bursts.gap, bursts.is_steady), "the device"
            )
            sink.drain()
    return samples, sink.fault_line()


def run(args: argparse.Namespace) -> int:
    on_air, air = _device_options.uses_radio(args, args.out, "--out"), _air.air_of(args)
    _device_options.doubt_carrier("--freq", args.freq)
    mode = _air.mode_of(args, air)
    if mode.air_format == 2 and air.frame.pilot_taps < (least := Air().frame.pilot_taps):
        _unused.warn(args, "pilot-taps", f"air format 2 sends pilots for at least {least} taps")
    with _to_send(args, air, mode) as bursts:
        _air.check_receivable(air)
        if on_air:
            samples, fault = _to_device(args, air, bursts)
        else:
            samples, fault = _to_recording(args, air, mode, bursts), None
    gain = ", at the least gain; --gain raises it" * (on_air and args.gain is None)
    say(f"sent {bursts}, {samples / air.sample_rate:.4g} s on the air ({mode}){gain}")
    if fault:
        say(f"oddm tx: {fault}")
    return 1 if fault else 0
