# SPDX-License-Identifier: GPL-3.0-or-later
"""oddm tx."""

from __future__ import annotations

import argparse
import contextlib
import itertools
import threading
import time
from typing import BinaryIO

from gnuradio import gr

from .. import _checks
from ..blocks._graphs import Guard, SampleSink, post_end, post_packet, running
from ..blocks._radio import transmitter
from ..io import _pipes
from ..radio import _transfer
from ..recordings import write_recording
from . import _air, _device, _device_options, _mode, _test_frames
from ._console import StatusLine, bar, input_path, number, output_path, say, stdout_to_stderr
from ._payload import open_payload
from ._waiting import showing_wait, waiting_for

# Enough to keep the transmitter busy between two looks at it.
PACKETS_AHEAD = 256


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
    _mode.add_options(parser)
    _test_frames.add_options(parser)
    _device_options.add_options(parser, sending=True)
    _air.add_options(parser)


class FilePackets:
    """A file on its way through the transmitter. `TestFrames` has the same members."""

    unit = "packets"

    def __init__(self, block: transmitter, file: BinaryIO, repeat: int) -> None:
        with showing_wait("the file's checksum"):
            self._identity = identity = _transfer.identify(file, block.frame_packet_bytes)
        self.block, self.total, self._posted = block, repeat * identity.packets, 0
        self._packets = (p for _ in range(repeat) for p in _transfer.packets_of(file, identity))

    def advance(self) -> int:
        """Keeps the block busy, and returns how many have been sent."""
        sent = self.block.counts().packets
        for packet in itertools.islice(self._packets, sent + PACKETS_AHEAD - self._posted):
            post_packet(self.block, packet)
            self._posted += 1
        return sent

    def end(self) -> None:
        post_end(self.block)

    def summary(self) -> tuple[str, int]:
        """What was sent, and in how many samples."""
        size, frames = self._identity.size, self.block.counts().frames
        return f"{size} bytes in {self.total} packets: {frames} frames", self.block.burst_samples


def run(args: argparse.Namespace) -> int:
    on_air, air = _device_options.uses_radio(args, args.out, "--out"), _air.air_of(args)
    repeat = _checks.integer("repeat", args.repeat, 1)
    mode = _mode.mode_of(args, air)
    graph, guard, stop = gr.top_block(), Guard(), threading.Event()
    with contextlib.ExitStack() as stack:
        load: FilePackets | _test_frames.TestFrames
        if args.test_frames is None:
            _test_frames.refuse_without(args)
            options = {"backoff_db": args.backoff_db, "continuous": args.soapy is not None}
            sender = mode.transmitter(air, **options)
            load = FilePackets(
                sender, stack.enter_context(open_payload(args.file, args.text)), repeat
            )
        else:
            load = _test_frames.TestFrames(args, air, mode, repeat)
        block, total = load.block, load.total
        device = stack.enter_context(_device.opened(args, air, sending=True)) if on_air else None
        if device:
            device.connect_transmitter(graph, block)
        else:
            about = {"core:sample_rate": air.sample_rate} | {
                f"oddm:{k}": v for k, v in (air.settings | mode.settings).items()
            }
            recording = write_recording(args.out, args.datatype, about, args.freq, args.force, stop)
            with (
                showing_wait(f"a reader of {args.out}")
                if args.out.is_fifo()
                else contextlib.nullcontext()
            ):
                sink = SampleSink(stack.enter_context(recording), guard)
            stack.enter_context(stdout_to_stderr(args.out == _pipes.STDOUT))
            graph.connect(block, sink)
        with (
            running(graph, device.start if device else None) as ended,
            StatusLine() as status,
            contextlib.ExitStack() as ending,
        ):
            ending.callback(stop.set)  # or a pipe that nobody reads would hold the flowgraph
            sent, moved = 0, time.monotonic()

            def show() -> None:
                if device:
                    device.check()
                stall = waiting_for(args.out or "the device", moved)
                status.show(
                    f"{bar(sent / total)} {sent} of {total} {load.unit}"
                    + f" | {stall}" * bool(stall)
                )

            while sent < total and not ended.wait(0.002):
                if (count := load.advance()) > sent:
                    sent, moved = count, time.monotonic()
                show()
            if device:
                device.push_out(block, ended)
            load.end()
            while not ended.wait(0.1):
                show()
        guard.check()
        if (sent := load.advance()) < total:
            raise ValueError(f"the device stopped after {sent} of {total} {load.unit}")
        if device:
            device.let_drain()
    what, samples = load.summary()
    say(f"sent {what}, {samples / air.sample_rate:.4g} s on the air ({mode})")
    return 0
