# SPDX-License-Identifier: GPL-3.0-or-later
"""oddm rx --record: the receiver's input as SigMF, with an annotation for each burst."""

from __future__ import annotations

import argparse
import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._checks import Samples
from ..blocks._graphs import WORK_DONE, Guard
from ..blocks._radio import transmitter
from ..recordings import write_recording
from ..recordings._sigmf import DATA, META
from ._air import Air
from ._console import output_path

NOTED = (
    *("air_format", "mcs", "scheme", "code", "sequence", "good", "dropped"),
    *("snr_db", "cfo_hz", "level_db", "inverted", "rx_time"),
)
CHIRP_SYMBOLS = 256


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--record",
        type=output_path,
        metavar="FILE",
        help=f"also keep the samples, as NAME{META} with an annotation for each burst",
    )


class Recorder(gr.sync_block):
    """Takes an input for each antenna."""

    def __init__(
        self,
        antennas: int,
        write: Callable[[Samples], object],
        guard: Guard,
        true_length: Callable[[], int] | None,
    ) -> None:
        super().__init__("recorder", [np.complex64] * antennas, None)
        self._write, self._guard, self.samples = write, guard, 0
        self._true_length = true_length

    def work(self, inputs: Any, _: Any) -> int:
        with self._guard:
            room = self._true_length() - self.samples if self._true_length else None
            samples = np.stack(inputs, axis=1)[:room]
            self._write(samples.ravel())
            self.samples += len(samples)
            return len(inputs[0])
        return WORK_DONE


class Annotator(gr.basic_block):
    """Takes the receiver's reports on the port "frames"."""

    def __init__(self, air: Air, frequency: float | None, guard: Guard) -> None:
        super().__init__("annotator", None, None)
        self._air, self._frequency, self._guard = air, frequency, guard
        self.annotations: list[dict[str, Any]] = []
        self._full_lens: dict[int, int] = {}
        self._port = pmt.intern("frames")
        self.message_port_register_in(self._port)
        self.set_msg_handler(self._port, self.handle)

    def _length(self, air_format: int, slots: int) -> int:
        """Of a burst in format 2 whose pilots were not read, only the preamble is known."""
        frame, pulse = self._air.frame, self._air.pulse
        if air_format == 2 and not slots:
            return (CHIRP_SYMBOLS + 2 * pulse.half_span) * pulse.sps
        if air_format not in self._full_lens:
            sender = transmitter(frame, "qam-4", pulse, "none", air_format=air_format)
            self._full_lens[air_format] = sender.burst_len
        unused = frame.n - slots if air_format == 2 else 0
        return self._full_lens[air_format] - unused * frame.m * pulse.sps

    def handle(self, message: Any) -> None:
        with self._guard:
            fields, taps = pmt.car(message), pmt.intern("taps")
            slots = (
                pmt.length(pmt.dict_ref(fields, taps, pmt.PMT_NIL)) // self._air.frame.pilot_taps
            )
            report = pmt.to_python(pmt.dict_delete(fields, taps))
            start, length = report["sample"], self._length(report["air_format"], slots)
            note = {
                "core:sample_start": max(start, 0),
                "core:sample_count": length + min(start, 0),
                "core:label": "ODDM, good" if report["good"] else "ODDM",
            }
            if self._frequency is not None:
                centre, half = self._frequency + report["cfo_hz"], self._air.bandwidth / 2
                note |= {
                    "core:freq_lower_edge": centre - half,
                    "core:freq_upper_edge": centre + half,
                }
            self.annotations.append(note | {f"oddm:{k}": report[k] for k in NOTED if k in report})

    def flush(self, samples: int) -> None:
        """Takes the reports that were still queued, and keeps all within the samples."""
        while self.nmsgs(self._port):
            self.handle(self.delete_head_nowait(self._port))
        notes = sorted(self.annotations, key=lambda note: note["core:sample_start"])
        self.annotations[:] = [note for note in notes if note["core:sample_start"] < samples]
        for note in self.annotations:
            room = samples - note["core:sample_start"]
            note["core:sample_count"] = min(note["core:sample_count"], room)


@contextlib.contextmanager
def recording(
    args: argparse.Namespace,
    air: Air,
    antennas: int,
    graph: Any,
    receiver: Any,
    guard: Guard,
    true_length: Callable[[], int] | None,
) -> Iterator[Any]:
    """Gives the block that takes the samples in the receiver's place. They end at `true_length`."""
    if args.record is None:
        yield receiver
        return
    if args.record.suffix.lower() not in (META, DATA):
        raise ValueError(f"{args.record}: --record writes SigMF; end the name in {META}")
    frequency = None if args.freq is None else args.freq + args.offset_hz
    about = {"core:sample_rate": air.sample_rate, "core:num_channels": antennas}
    about |= {f"oddm:{name}": value for name, value in air.settings.items()}
    annotator, failure = Annotator(air, frequency, guard), None
    with write_recording(
        args.record, None, about, frequency, args.force, threading.Event(), annotator.annotations
    ) as write:
        recorder, size = Recorder(antennas, write, guard, true_length), gr.sizeof_gr_complex
        tee = gr.hier_block2(
            "tee", gr.io_signature(antennas, antennas, size), gr.io_signature(0, 0, 0)
        )
        for port in range(antennas):
            tee.connect((tee, port), (receiver, port))
            tee.connect((tee, port), (recorder, port))
        graph.msg_connect(receiver, "frames", annotator, "frames")
        try:
            yield tee
        except Exception as error:  # the air will not come again
            if not recorder.samples:
                raise
            failure = error
        annotator.flush(recorder.samples)
    if failure:
        raise failure
