# SPDX-License-Identifier: GPL-3.0-or-later
"""oddm rx."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import io
import itertools
import math
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from .. import _checks, devices
from ..io import _output, _pipes, _text
from ..radio import _recorder, _transfer
from ..radio._listening import Listener
from ..radio._reports import ReceiveCounts
from ..radio._sources import Playback
from ..recordings import Reading, open_recording
from ..recordings._sigmf import META
from . import _air, _device_options, _measuring, _unused
from ._console import StatusLine, input_path, number, output_path, print_json, say, stdout_to_stderr
from ._waiting import showing, showing_wait, stopping, waiting_for

MAX_PRINTED_BYTES = 1 << 20
# Opening shows its progress only if it has this much to pass, as in a compressed archive.
LONG_OPENING_BYTES = 16 << 20


@dataclasses.dataclass
class Outcome:
    assembly: _transfer.Assembly
    measuring: _measuring.Measuring | None = None
    other_packets: list[bytes] = dataclasses.field(default_factory=list)
    remarks: list[str] = dataclasses.field(default_factory=list)
    """On the recording or the radio, and on why it gave nothing."""
    overflows: int | None = None

    def take(self, packet: bytes) -> None:
        if not self.assembly.take(packet) and len(self.other_packets) < 100:
            self.other_packets.append(packet)

    @property
    def has_test_frames(self) -> bool:
        return bool(self.measuring and self.measuring.has_frames)

    def status(self, counts: ReceiveCounts) -> str:
        if self.measuring and self.measuring.has_frames:
            return self.measuring.block.status()
        return status_text(counts, self.assembly)

    def is_complete(self) -> bool:
        """Whether a radio has no more to bring."""
        return self.assembly.is_whole or bool(self.measuring and self.measuring.is_over())

    def report(self, fault: str | None) -> int:
        for line in filter(None, [fault, *self.remarks]):
            say(f"oddm rx: {line}")
        return 1 if fault else 0


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording",
        nargs="?",
        type=input_path,
        help="SigMF, WAV, NumPy, MATLAB, File Meta Sink or raw IQ; or - for standard input",
    )
    parser.add_argument(
        "--out",
        type=output_path,
        metavar="FILE",
        help="where the file goes, or - for standard output (default: it is printed as text)",
    )
    parser.add_argument(
        "--sample-rate",
        type=number,
        metavar="HZ",
        help="of the recording or the radio (default: the recording's, or symbol rate times sps)",
    )
    parser.add_argument(
        "--offset-hz",
        type=number,
        default=0,
        metavar="HZ",
        help="where the signal lies from the centre",
    )
    parser.add_argument(
        "--seconds",
        type=number,
        metavar="S",
        help="give up listening to a radio or a pipe after this long",
    )
    parser.add_argument("--detector", default="auto", help="as for oddm ber (default: auto)")
    parser.add_argument(
        "--threads", type=number, default=0, metavar="N", help="default: one a core"
    )
    parser.add_argument(
        "--json",
        action="store_true",
        help="print the counts as one JSON document; needs --out or --measure",
    )
    parser.add_argument("--force", action="store_true", help="replace output files that exist")
    parser.add_argument(
        "--record",
        type=output_path,
        metavar="FILE",
        help=f"also keep the samples, as NAME{META} with an annotation for each burst",
    )
    add = parser.add_argument_group("a recording").add_argument
    add(
        "--datatype",
        metavar="TYPE",
        help="of raw IQ, such as cf32, ci16, sc16, ci8 or cu8 (default: by its suffix, else cf32)",
    )
    add(
        "--select",
        metavar="NAME",
        help="the array or recording, where a file holds several; I,Q joins two real arrays",
    )
    add(
        "--channels", metavar="LIST", help="the channels to use, from 0, such as 0,2 (default: all)"
    )
    add("--swap-iq", action="store_true", help="for a recording with Q first, or a mirrored band")
    _measuring.add_options(parser)
    _device_options.add_options(parser, sending=False)
    _air.add_options(parser)


def status_text(counts: ReceiveCounts, assembly: _transfer.Assembly) -> str:
    if assembly.identity is None:
        return str(counts)
    return f"{counts} | packets {assembly.arrived}/{assembly.identity.packets}"


@contextlib.contextmanager
def _playback(args: argparse.Namespace, seconds: float) -> Iterator[Playback]:
    reading = Reading(args.datatype, args.select, time.monotonic() + seconds)
    channels = None if args.channels is None else _text.numbers("--channels", args.channels)
    if os.path.isfile(args.recording) or not os.path.exists(args.recording):
        _unused.warn(args, "seconds", "a file is read to its end")

    def opening() -> str | None:
        is_long = reading.bytes_read > LONG_OPENING_BYTES
        return waiting_for(args.recording, reading.waiting_since) or (
            f"looking through {args.recording}, {reading.bytes_read >> 20} MB" if is_long else None
        )

    with contextlib.ExitStack() as stack:
        with showing(opening):
            recording = stack.enter_context(open_recording(args.recording, reading))
        with _text.blaming(args.recording):
            air = _air.air_of(args, recording.settings)
        place = args.sample_rate, args.freq, args.offset_hz
        yield Playback(args.recording, recording, reading, air, *place, channels, args.swap_iq)


def _progress(playback: Playback) -> str:
    rate, length = playback.sample_rate, playback.recording.length
    read = f"{playback.samples / rate:.2f}" + (f" of {length / rate:.2f}" if length else "")
    stall = waiting_for(playback.path, playback.reading.waiting_since)
    return " | ".join(filter(None, [stall, f"{read} s read"]))


@contextlib.contextmanager
def _radio(args: argparse.Namespace) -> Iterator[devices.Source]:
    _device_options.doubt_carrier("--freq", args.freq)
    with devices.caught() as log:
        with showing_wait("the device", quiet=5):
            settings = _device_options.settings_of(args, sending=False)
            source = devices.Source(settings, _air.air_of(args), log)
        yield source


def _listen(args: argparse.Namespace, outcome: Outcome) -> ReceiveCounts:
    on_air = _device_options.uses_radio(args, args.recording, "a recording")
    seconds = math.inf if args.seconds is None else _checks.positive("--seconds", args.seconds)
    _unused.doubt_unit("--offset-hz", args.offset_hz, 100)
    if all(
        path in (None, _pipes.STDOUT)
        for path in (args.out, args.record, args.measure, args.save_channels)
    ):
        _unused.warn(args, "force", "no file is written")
    measuring = outcome.measuring
    options: dict[str, Any] = {"threads": args.threads, "detector": args.detector, "live": on_air}
    options |= {"make": measuring.receiver} if measuring else {}
    with contextlib.ExitStack() as stack:
        source: Any = stack.enter_context(_radio(args) if on_air else _playback(args, seconds))
        stop, listener = source.stop if on_air else source.reading.stop, Listener(source, **options)
        if args.record:
            stack.enter_context(_recorder.recording(listener, args.record, args.force))
        if measuring:
            measuring.begin()

        def status() -> str:
            faults = (f"{name}s {n}" for name, n in list(source.faults.items())) if on_air else []
            progress = [] if on_air else [_progress(source)]
            return " | ".join([*progress, outcome.status(listener.receiver.counts()), *faults])

        with (
            source.streaming() if on_air else contextlib.nullcontext(),
            stopping(stop),
            showing(status),
        ):
            deadline = time.monotonic() + seconds  # opening a radio can take seconds
            for packets in listener.packets():
                for packet in packets if args.out or not measuring else ():
                    outcome.take(packet.data)
                is_over = on_air and (outcome.is_complete() or time.monotonic() > deadline)
                if is_over or (measuring and measuring.has_failed):
                    stop.set()
                is_blank = not (listener.watch.has_good_frame or outcome.has_test_frames)
                if on_air and is_blank and (finding := listener.news()):
                    StatusLine().clear()
                    say(f"oddm rx: so far, {finding}")
        counts = listener.receiver.counts()
        outcome.remarks += source.remarks(not (counts.frames_good or outcome.has_test_frames))
        outcome.overflows = source.faults["overflow"] if on_air else None
        outcome.remarks += listener.watch.remarks()
        is_explained = (
            outcome.assembly.is_whole or outcome.has_test_frames or (on_air and source.loss)
        )
        if counts.frames_bad >= counts.frames_good and not is_explained:
            with contextlib.suppress(KeyboardInterrupt), showing_wait("trials of other settings"):
                outcome.remarks += map(str, filter(None, [listener.cause()]))
    return counts


def _receive(
    args: argparse.Namespace, file: BinaryIO, max_bytes: int
) -> tuple[Outcome, ReceiveCounts]:
    measuring = _measuring.Measuring(args) if _measuring.is_asked(args) else None
    outcome = Outcome(assembly := _transfer.Assembly(file, max_bytes), measuring)
    with stdout_to_stderr():
        counts = _listen(args, outcome)
    if measuring:
        measuring.block.measured()  # raises what has stopped it
    say(outcome.status(counts))
    if assembly.others and not outcome.has_test_frames:
        say(
            f"{assembly.others} packets were not part of {'this' if assembly.identity else 'a'} "
            "file"
            + ("" if assembly.identity or args.record else "; test frames need --measure LOG")
        )
    return outcome, counts


def _print_text(args: argparse.Namespace) -> int:
    file = io.BytesIO()
    outcome, counts = _receive(args, file, MAX_PRINTED_BYTES)
    if args.record and counts.frames_seen and not outcome.assembly.identity:
        return outcome.report(None)  # as with test frames, the recording is what was wanted
    for data in [file.getvalue()] if outcome.assembly.identity else outcome.other_packets:
        text = _output.printable(
            data.decode(errors="backslashreplace").replace("\r\n", "\n"), keep="\n\t"
        )
        print(text.removesuffix("\n"))
    return outcome.report(outcome.assembly.fault())


def _report_measured(args: argparse.Namespace, outcome: Outcome) -> int:
    assert outcome.measuring
    record = outcome.measuring.block.measured()
    if args.json:
        print_json(record | {"overflows": outcome.overflows, "remarks": outcome.remarks})
    return outcome.report(outcome.measuring.report(record))


def run(args: argparse.Namespace) -> int:
    _measuring.check(args)
    if _measuring.is_asked(args) and args.out is None:
        return _report_measured(args, _receive(args, io.BytesIO(), 0)[0])
    if args.json and args.out in (None, _pipes.STDOUT):
        raise ValueError("--json needs --out FILE, because the text would go to the same place")
    # A sender must not be able to control the terminal.
    if args.out is None or (args.out == _pipes.STDOUT and os.isatty(1)):
        return _print_text(args)
    _output.check_free(args.out, args.force)
    scratch, written = _output.scratch_beside(args.out), None
    try:
        with scratch.open("w+b") as file:
            outcome, counts = _receive(args, file, _transfer.MAX_BYTES)
            assembly, fault = outcome.assembly, outcome.assembly.fault()
        if assembly.identity:
            written = _free_name(args.out, ".partial" if fault else "", args.force)
            with showing_wait(f"{written} to take the file"):
                _output.publish(scratch, written)
    except OSError as error:
        raise OSError(error.errno, error.strerror, error.filename or str(args.out)) from None
    finally:
        scratch.unlink(missing_ok=True)
    if outcome.measuring and not assembly.identity:
        outcome.remarks.append("--out is not written, because no packet of a file came")
        return _report_measured(args, outcome)
    if args.json:
        expected = assembly.identity.packets if assembly.identity else None
        missing = None if expected is None else expected - assembly.arrived
        print_json(
            dataclasses.asdict(counts)
            | {
                "file": written and str(written),
                "packets_expected": expected,
                "packets_missing": missing,
                "overflows": outcome.overflows,
                "remarks": outcome.remarks,
            }
        )
    gaps = f"; wrote {written} with zeros in the gaps" if written else ""
    return outcome.report(fault and fault + gaps)


def _free_name(out: Path, suffix: str, force: bool) -> Path:
    """What has been received may not come again, so a taken name gets a number and no refusal."""
    if out == _pipes.STDOUT:
        return out
    names = (out.with_name(f"{out.name}{suffix}{f'.{i}' if i else ''}") for i in itertools.count())
    return next(name for name in names if not os.path.lexists(name) or (force and name.is_file()))
