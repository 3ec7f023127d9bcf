# SPDX-License-Identifier: GPL-3.0-or-later
"""oddm tx."""

from __future__ import annotations

import argparse
import contextlib
import io
import itertools
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from gnuradio import gr

from .. import _checks
from ..blocks._radio import transmitter
from ..io import _transfer
from ..io._recordings import write_recording
from . import _air
from ._console import StatusLine, bar, number, say
from ._graphs import Guard, SampleSink, post_end, post_packet, running

# Enough to keep the transmitter busy between two looks at it.
PACKETS_AHEAD = 256
# A radio's own buffers must empty before its stream is closed.
DRAIN_SECONDS = 0.3
CLOCK_TOLERANCE = 20e-6


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", help="the file to send, or - for standard input")
    parser.add_argument("--text", help="send this line instead")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="a recording: .sigmf-meta, a .sigmf archive, or raw IQ",
    )
    parser.add_argument(
        "--datatype", metavar="TYPE", help="of the recording, such as ci16_le (default: cf32_le)"
    )
    parser.add_argument("--scheme", default="hmim-2.5", help="as for oddm ber (default: hmim-2.5)")
    parser.add_argument("--code", default="1/2", help="1/2, 2/3, 3/4 or none (default: 1/2)")
    parser.add_argument(
        "--backoff-db",
        type=number,
        default=12,
        metavar="DB",
        help="of the RMS amplitude below full scale (default: 12)",
    )
    parser.add_argument(
        "--repeat",
        type=number,
        default=1,
        metavar="N",
        help="send it all N times, so that a receiver can fill its gaps",
    )
    parser.add_argument("--force", action="store_true", help="replace a recording that exists")
    _air.add_options(parser)


@contextlib.contextmanager
def _open_input(args: argparse.Namespace) -> Iterator[BinaryIO]:
    if (args.file is None) == (args.text is None):
        raise ValueError("give either a file or --text")
    if args.text is not None:
        yield io.BytesIO(os.fsencode(args.text))
        return
    with contextlib.ExitStack() as files:
        file: Any = (
            sys.stdin.buffer if args.file == "-" else files.enter_context(open(args.file, "rb"))
        )
        if not file.seekable():  # it is read twice, for its checksum first
            pipe, file = file, files.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(pipe, file)
        yield file


def run(args: argparse.Namespace) -> int:
    on_air, air = _air.uses_radio(args, args.out, "--out"), _air.air_of(args)
    repeat = _checks.integer("repeat", args.repeat, 1)
    block = transmitter(
        air.frame,
        args.scheme,
        air.pulse,
        args.code,
        args.backoff_db,
        continuous=args.soapy is not None,
    )
    graph, guard = gr.top_block(), Guard()
    with _open_input(args) as file, contextlib.ExitStack() as stack:
        identity = _transfer.identify(file, block.frame_packet_bytes)
        if on_air:
            sink, rate = _air.open_radio(args, air.sample_rate, sending=True)
            if abs(rate / air.sample_rate - 1) > CLOCK_TOLERANCE:
                raise ValueError(
                    f"the device runs at {rate:.9g} samples a second, not "
                    f"{air.sample_rate:.9g}; use --symbol-rate {rate / air.pulse.sps:.9g} at "
                    "both ends"
                )
        else:
            about = {"core:sample_rate": air.sample_rate} | {
                f"oddm:{k}": v for k, v in air.settings.items()
            }
            sink = SampleSink(
                stack.enter_context(
                    write_recording(args.out, args.datatype, about, args.freq, args.force)
                ),
                guard,
            )
        graph.connect(block, sink)
        packets = (packet for _ in range(repeat) for packet in _transfer.packets_of(file, identity))
        total, posted = repeat * identity.packets, 0
        with running(graph) as ended, StatusLine() as status:
            while (sent := block.counts().packets) < total and not ended.wait(0.002):
                for packet in itertools.islice(packets, sent + PACKETS_AHEAD - posted):
                    post_packet(block, packet)
                    posted += 1
                status.show(f"{bar(sent / total)} {sent} of {total} packets")
            if args.soapy is not None:
                time.sleep(DRAIN_SECONDS)  # zeros follow the last burst meanwhile
            post_end(block)
            ended.wait()
        guard.check()
        if sent < total:
            raise ValueError(f"the device stopped after {sent} of {total} packets")
    if on_air:
        time.sleep(DRAIN_SECONDS)
    seconds = block.counts().frames * block.burst_len / air.sample_rate
    say(
        f"sent {identity.size} bytes in {total} packets: {block.counts().frames} frames, "
        f"{seconds:.4g} s on the air"
    )
    return 0
