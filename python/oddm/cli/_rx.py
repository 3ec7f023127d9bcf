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
from typing import Any, BinaryIO

import numpy as np
from gnuradio import blocks, gr

from .. import _checks
from ..blocks._radio import ReceiveCounts, receiver
from ..io import _output, _text, _transfer
from ..io._recordings import open_recording
from . import _air
from ._console import StatusLine, number, print_json, say, stdout_to_stderr
from ._graphs import Guard, PacketSink, SampleSource, running

MAX_PRINTED_BYTES = 1 << 20
MAX_DECIMATION = 1000
FILTER_ARMS = 32


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", nargs="?", type=Path, help="SigMF, a SigMF archive, or raw IQ")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="where the file goes (default: it is printed as text)",
    )
    parser.add_argument(
        "--datatype",
        metavar="TYPE",
        help="of raw IQ: cf32, ci16, ci8 or cu8 (default: by its suffix, else cf32)",
    )
    parser.add_argument(
        "--sample-rate",
        type=number,
        metavar="HZ",
        help="of raw IQ or of the radio (default: symbol rate times sps)",
    )
    parser.add_argument(
        "--offset-hz",
        type=number,
        default=0,
        metavar="HZ",
        help="where the signal lies from the centre",
    )
    parser.add_argument(
        "--seconds", type=number, metavar="S", help="give up listening to a radio after this long"
    )
    parser.add_argument("--detector", default="auto", help="as for oddm ber (default: auto)")
    parser.add_argument(
        "--threads", type=number, default=0, metavar="N", help="default: one a core"
    )
    parser.add_argument(
        "--json", action="store_true", help="print the counts as one JSON document; needs --out"
    )
    parser.add_argument("--force", action="store_true", help="replace FILE or FILE.partial")
    _air.add_options(parser)


def status_text(counts: ReceiveCounts, assembly: _transfer.Assembly) -> str:
    if assembly.identity is None:
        return str(counts)
    return f"{counts} | packets {assembly.arrived}/{assembly.identity.packets}"


def _conversions(air: _air.Air, sample_rate: float, offset_hz: float) -> list[Any]:
    """The blocks that bring a stream to the centre and to the receiver's own rate."""
    edge = air.symbol_rate * (1 + air.pulse.rolloff) / 2
    if not air.symbol_rate * 1.1 <= sample_rate <= MAX_DECIMATION * air.sample_rate:
        raise ValueError(
            f"a sample rate of {sample_rate:g} does not suit {air.symbol_rate:g} symbols a "
            "second; check it, or give --symbol-rate"
        )
    if abs(offset_hz) > sample_rate / 2:
        raise ValueError(f"--offset-hz {offset_hz:g} lies outside a band of {sample_rate:g} Hz")
    chain = [blocks.rotator_cc(-2 * math.pi * offset_hz / sample_rate)] if offset_hz else []
    if abs(sample_rate / air.sample_rate - 1) < 1e-6:
        return chain
    from gnuradio import fft, filter

    def low_pass(gain: int, rate: float, narrowest: float) -> Any:
        # Flat over the signal, and down before anything can fold into it.
        transition = max(narrowest - 2 * edge, 0.1 * air.symbol_rate)
        return filter.firdes.low_pass_2(
            gain, gain * rate, narrowest / 2, transition / 1.5, 60, fft.window.WIN_HAMMING
        )

    if (decimation := int(sample_rate / air.sample_rate)) > 1:
        chain.append(
            filter.fft_filter_ccf(decimation, low_pass(1, sample_rate, sample_rate / decimation))
        )
        sample_rate /= decimation
    taps = low_pass(FILTER_ARMS, sample_rate, min(sample_rate, air.sample_rate))
    return [*chain, filter.pfb_arb_resampler_ccf(air.sample_rate / sample_rate, taps, FILTER_ARMS)]


def _listen(
    args: argparse.Namespace, assembly: _transfer.Assembly, other_packets: list[bytes]
) -> ReceiveCounts:
    on_air, guard = _air.uses_radio(args, args.recording, "a recording"), Guard()
    deadline = (
        math.inf
        if args.seconds is None
        else time.monotonic() + _checks.positive("--seconds", args.seconds)
    )
    with contextlib.ExitStack() as stack:
        if on_air:
            air = _air.air_of(args)
            source, rate = _air.open_radio(args, args.sample_rate or air.sample_rate, sending=False)
        else:
            recording = stack.enter_context(open_recording(args.recording, args.datatype))
            with _text.blaming(args.recording):
                air = _air.air_of(args, recording.settings)
            rate = (
                args.sample_rate
                if args.sample_rate is not None
                else recording.sample_rate or air.sample_rate
            )
            # Silence pushes the last samples through the filters.
            silence = itertools.repeat(
                np.zeros(1 << 14, np.complex64),
                min(math.ceil(rate / air.sample_rate), MAX_DECIMATION),
            )
            source = SampleSource(itertools.chain(recording.chunks(), silence), guard)

        def take(packet: bytes) -> None:
            if not assembly.take(packet) and len(other_packets) < 100:
                other_packets.append(packet)

        block = receiver(
            air.frame, air.pulse, air.symbol_rate, args.detector, threads=args.threads, live=on_air
        )
        graph, sink = gr.top_block(), PacketSink(take, guard)
        graph.connect(source, *_conversions(air, rate, args.offset_hz), block)
        graph.msg_connect(block, "pdus", sink, "pdus")
        # After Ctrl-C, what has arrived is kept.
        with (
            running(graph) as ended,
            StatusLine() as status,
            contextlib.suppress(KeyboardInterrupt),
        ):
            while not (
                ended.wait(0.05)
                or guard.error
                or (on_air and (assembly.is_whole or time.monotonic() > deadline))
            ):
                status.show(status_text(block.counts(), assembly))
        sink.flush()
    guard.check()
    return block.counts()


def _receive(
    args: argparse.Namespace, file: BinaryIO, max_bytes: int
) -> tuple[_transfer.Assembly, ReceiveCounts, list[bytes]]:
    assembly = _transfer.Assembly(file, max_bytes)
    other_packets: list[bytes] = []
    with stdout_to_stderr():
        counts = _listen(args, assembly, other_packets)
    say(status_text(counts, assembly))
    if assembly.others:
        say(
            f"{assembly.others} packets were not part of {'this' if assembly.identity else 'a'} "
            "file"
        )
    return assembly, counts, other_packets


def _print_text(args: argparse.Namespace) -> int:
    file = io.BytesIO()
    assembly, _, other_packets = _receive(args, file, MAX_PRINTED_BYTES)
    for data in [file.getvalue()] if assembly.identity else other_packets:
        text = _output.printable(
            data.decode(errors="backslashreplace").replace("\r\n", "\n"), keep="\n\t"
        )
        print(text.removesuffix("\n"))
    if fault := assembly.fault():
        say(f"oddm rx: {fault}")
    return 1 if fault else 0


def run(args: argparse.Namespace) -> int:
    if args.out is None:
        if args.json:
            raise ValueError("--json needs --out, because the text would go to the same place")
        return _print_text(args)
    _output.check_free(args.out, args.force)
    scratch, written = _output.scratch_beside(args.out), None
    try:
        with scratch.open("w+b") as file:
            assembly, counts, _ = _receive(args, file, _transfer.MAX_BYTES)
            fault = assembly.fault()
            file.flush()
            os.fsync(file.fileno())
        if assembly.identity:
            written = scratch.replace(_free_name(args.out, ".partial" if fault else "", args.force))
    except OSError as error:
        raise OSError(error.errno, error.strerror, error.filename or str(args.out)) from None
    finally:
        scratch.unlink(missing_ok=True)
    if fault:
        say(f"oddm rx: {fault}" + (f"; wrote {written} with zeros in the gaps" if written else ""))
    if args.json:
        expected = assembly.identity.packets if assembly.identity else None
        missing = None if expected is None else expected - assembly.arrived
        print_json(
            dataclasses.asdict(counts)
            | {
                "file": written and str(written),
                "packets_expected": expected,
                "packets_missing": missing,
            }
        )
    return 1 if fault else 0


def _free_name(out: Path, suffix: str, force: bool) -> Path:
    """What has been received may not come again, so a taken name gets a number and no refusal."""
    names = (out.with_name(f"{out.name}{suffix}{f'.{i}' if i else ''}") for i in itertools.count())
    return next(name for name in names if not os.path.lexists(name) or (force and name.is_file()))
