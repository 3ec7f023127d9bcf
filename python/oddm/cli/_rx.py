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
from pathlib import Path
from typing import BinaryIO

from gnuradio import gr

from .. import _checks
from ..blocks._graphs import Guard, PacketSink, running
from ..blocks._radio import ReceiveCounts, receiver
from ..io import _output, _pipes
from ..radio import _transfer
from . import _air, _device, _device_options, _measuring, _playback, _record
from ._console import StatusLine, number, output_path, print_json, say, stdout_to_stderr
from ._diagnosis import NO_SIGNAL, Finding, Watch
from ._waiting import showing_wait

MAX_PRINTED_BYTES = 1 << 20
# After Ctrl-C, the samples that have been read get this long to be decoded.
DRAIN_SECONDS = 1.0
# While a radio gives no good frame, the cause is looked for this often.
LOOK_SECONDS = 3.0


@dataclasses.dataclass
class Outcome:
    assembly: _transfer.Assembly
    measuring: _measuring.Measuring | None = None
    other_packets: list[bytes] = dataclasses.field(default_factory=list)
    remarks: list[str] = dataclasses.field(default_factory=list)
    """On the recording or the radio, and on why it gave nothing."""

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
    _playback.add_options(parser)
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
    _record.add_options(parser)
    _measuring.add_options(parser)
    _device_options.add_options(parser, sending=False)
    _air.add_options(parser)


def status_text(counts: ReceiveCounts, assembly: _transfer.Assembly) -> str:
    if assembly.identity is None:
        return str(counts)
    return f"{counts} | packets {assembly.arrived}/{assembly.identity.packets}"


def _tell(finding: Finding | None, findings: list[Finding], status: StatusLine) -> None:
    """Says a cause when it changes, so that a user can try cures while rx listens."""
    if finding and [earlier.cause for earlier in findings[-1:]] != [finding.cause]:
        status.clear()
        say(f"oddm rx: so far, {finding}")
        findings.append(finding)


def _listen(args: argparse.Namespace, outcome: Outcome) -> ReceiveCounts:
    on_air, guard = _device_options.uses_radio(args, args.recording, "a recording"), Guard()
    seconds = math.inf if args.seconds is None else _checks.positive("--seconds", args.seconds)
    deadline, assembly = time.monotonic() + seconds, outcome.assembly
    with contextlib.ExitStack() as stack:
        playback = None if on_air else stack.enter_context(_playback.opened(args, deadline))
        air = playback.air if playback else _air.air_of(args)
        channels = playback.channels if playback else _device_options.channels_of(args, False)
        options = {"threads": args.threads, "live": on_air, "antennas": len(channels)}
        measuring = outcome.measuring
        block = (
            measuring.receiver(air, **options)
            if measuring
            else receiver(air.frame, air.pulse, air.symbol_rate, args.detector, **options)
        )
        graph, sink = gr.top_block(), PacketSink(outcome.take, guard)
        watch = Watch(air, len(channels), guard)
        device = stack.enter_context(_device.opened(args, air, sending=False)) if on_air else None
        true_length = playback.samples_fed if playback else None
        entry = stack.enter_context(
            _record.recording(args, air, len(channels), graph, block, guard, true_length)
        )
        if measuring:
            measuring.begin(true_length)
        if playback:
            playback.connect(graph, entry, watch, guard)
        if device:
            device.connect_receiver(graph, entry, watch, guard)
        if args.out or not measuring:
            graph.msg_connect(block, "pdus", sink, "pdus")
        graph.msg_connect(block, "frames", watch, "frames")
        findings: list[Finding] = []
        with running(graph, device.start if device else None) as ended, StatusLine() as status:
            if device:  # opening it can take seconds
                deadline = time.monotonic() + seconds
            looked, is_lost = time.monotonic(), False
            try:
                while not (
                    ended.wait(0.05)
                    or guard.error
                    or (measuring and measuring.has_failed)
                    or (on_air and (outcome.is_complete() or time.monotonic() > deadline))
                ):
                    if device:
                        device.check()
                    if (
                        device
                        and not (watch.has_good_frame or outcome.has_test_frames)
                        and time.monotonic() > looked + LOOK_SECONDS
                    ):
                        _tell(watch.look(device.as_input()), findings, status)
                        looked = time.monotonic()
                    text = outcome.status(block.counts())
                    status.show(f"{playback.progress()} | {text}" if playback else text)
            except _device.DeviceLost as error:
                outcome.remarks.append(str(error))
                is_lost = True
            except KeyboardInterrupt:  # what has arrived is kept
                if playback:
                    playback.stop()
                    with contextlib.suppress(KeyboardInterrupt):
                        ended.wait(DRAIN_SECONDS)
            finally:
                if playback and not ended.is_set():
                    playback.stop()
        sink.flush()
        watch.flush()
        guard.check()
        counts = block.counts()
        if playback:
            outcome.remarks += playback.remarks(
                is_empty=not (counts.frames_good or outcome.has_test_frames)
            )
        if watch.is_inverted:
            outcome.remarks.append("the spectrum is inverted, as when I and Q are swapped")
        source = playback or device
        if (
            source
            and counts.frames_bad >= counts.frames_good
            and not (assembly.is_whole or is_lost or outcome.has_test_frames)
        ):
            findings = [] if counts.frames_good else findings
            findings += filter(None, [watch.look(source.as_input())])
            # A sender that has come and gone is worth more words than the silence after it.
            findings.sort(key=lambda finding: finding.cause != NO_SIGNAL)
            outcome.remarks += map(str, findings[-1:])
    return block.counts()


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
        print_json(record | {"remarks": outcome.remarks})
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
