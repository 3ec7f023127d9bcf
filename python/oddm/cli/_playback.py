# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording as the source of oddm rx: its options, its blocks, and what to say of it."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from .. import _checks
from .._checks import Samples
from ..blocks._graphs import Guard
from ..io import _text
from ..radio._guesses import Guess
from ..recordings import Reading, Recording, open_recording
from . import _air
from ._console import input_path
from ._diagnosis import Input, Watch
from ._resampling import LEAST_SAMPLES_A_SYMBOL, connect_samples
from ._waiting import showing, waiting_for

MAX_ANTENNAS = 4
# Opening shows its progress only if it has this much to pass, as in a compressed archive.
LONG_OPENING_BYTES = 16 << 20


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording",
        nargs="?",
        type=input_path,
        help="SigMF, WAV, NumPy, MATLAB, File Meta Sink or raw IQ; or - for standard input",
    )
    group = parser.add_argument_group("a recording")
    group.add_argument(
        "--datatype",
        metavar="TYPE",
        help="of raw IQ, such as cf32, ci16, sc16, ci8 or cu8 (default: by its suffix, else cf32)",
    )
    group.add_argument(
        "--select", metavar="NAME", help="the array or recording, where a file holds several"
    )
    group.add_argument(
        "--channels", metavar="LIST", help="the channels to use, from 0, such as 0,2 (default: all)"
    )
    group.add_argument(
        "--swap-iq", action="store_true", help="for a recording with Q first, or a mirrored band"
    )


def _channels(asked: str | None, count: int) -> list[int]:
    listed = range(count) if asked is None else _text.numbers("--channels", asked)
    chosen = [_checks.integer("--channels", index, 0, count - 1) for index in listed]
    if not 1 <= len(chosen) <= MAX_ANTENNAS or len(set(chosen)) < len(chosen):
        raise ValueError(
            f"it has {count} channels, and the receiver takes 1 to {MAX_ANTENNAS} different ones; "
            "choose with --channels, such as --channels 0,1"
        )
    return chosen


def _offset_hz(
    args: argparse.Namespace, recording: Recording, reading: Reading, rate: float
) -> float:
    """`--freq` is where a radio would be tuned, and `--offset-hz` counts from there."""
    if args.freq is None:
        return args.offset_hz
    if not recording.frequencies:
        reading.note("--freq is not used, because it names no centre frequency; give --offset-hz")
        return args.offset_hz
    if len(recording.frequencies) > 1:
        listed = " and ".join(f"{f:.10g}" for f in recording.frequencies[:2])
        raise ValueError(f"it was recorded at {listed} Hz; give --offset-hz in place of --freq")
    apart = args.freq - recording.frequencies[0]
    if abs(apart) > rate / 2:
        raise ValueError(
            f"--freq {args.freq:.10g} lies outside its band of {rate:.9g} Hz around "
            f"{recording.frequencies[0]:.10g} Hz"
        )
    # Both options may also say the same thing.
    return apart if abs(apart - args.offset_hz) < 1 else apart + args.offset_hz


class Playback:
    def __init__(self, args: argparse.Namespace, recording: Recording, reading: Reading) -> None:
        self._args, self.recording, self._reading = args, recording, reading
        self.air = _air.air_of(args, recording.settings)
        self.channels = _channels(args.channels, recording.channels)
        least, hint = LEAST_SAMPLES_A_SYMBOL * self.air.symbol_rate, recording.rate_hint or 0
        rate, self._rate_source = next(
            (rate, source)
            for rate, source in (
                (args.sample_rate, "as given"),
                (recording.sample_rate, "as it says"),
                (hint if hint >= least else None, "by its name"),
                (self.air.sample_rate, "assumed"),
            )
            if rate is not None
        )
        offset_hz = _offset_hz(args, recording, reading, rate)
        self.how = Guess(recording.datatype, rate, offset_hz)
        """How the samples are taken."""
        self.samples_read = 0

    def chunks(self) -> Iterator[Samples]:
        """From the start, of shape (samples, chosen channels). A pipe repeats only its start."""
        is_all = self.channels == list(range(self.recording.channels))
        for chunk in self.recording.chunks():
            chosen = chunk if is_all else chunk[:, self.channels]
            yield chosen.conj() if self._args.swap_iq else chosen

    def connect(self, graph: Any, block: Any, watch: Watch, guard: Guard) -> None:
        def counted() -> Iterator[Samples]:
            with _text.blaming(self._args.recording):
                for chunk in self.chunks():
                    self.samples_read += len(chunk)
                    for antenna, samples in enumerate(chunk.T):
                        watch.add(antenna, samples)
                    yield chunk

        with _text.blaming(self._args.recording):
            connect_samples(graph, counted(), len(self.channels), self.air, self.how, block, guard)

    def samples_fed(self) -> int:
        """At the receiver's rate, and without the silence that flushes the filters."""
        return round(self.samples_read * self.air.sample_rate / self.how.sample_rate)

    def stop(self) -> None:
        """Ends the samples here, also in a wait for a pipe."""
        self._reading.stop.set()

    def progress(self) -> str:
        rate, length = self.how.sample_rate, self.recording.length
        text = f"{self.samples_read / rate:.2f}" + (
            f" of {length / rate:.2f} s" if length else " s"
        )
        stall = waiting_for(self._args.recording, self._reading.waiting_since)
        return f"{stall} | {text} read" if stall else f"{text} read"

    def remarks(self, is_empty: bool) -> list[str]:
        """Faults of the recording and, if no frame was decoded, how it was read."""
        notes = [f"{self._args.recording}: {note}" for note in self._reading.notes]
        if not is_empty:
            return notes
        if not self.samples_read:
            return [*notes, f"{self._args.recording} gave no samples; it is empty"]
        return [*notes, self._assumptions()]

    def _assumptions(self) -> str:
        how = self.how
        return (
            f"it was read as {self.recording.format}: datatype {how.datatype}, sample rate "
            f"{how.sample_rate:.9g} ({self._rate_source}), {self.samples_read} samples or "
            f"{self.samples_read / how.sample_rate:.3g} s"
            + f", signal at {how.offset_hz:+.9g} Hz"
            * bool(how.offset_hz)
        )

    def as_input(self) -> Input:
        # --freq and --offset-hz may say the same thing, and then --freq alone has counted.
        recording = self.recording
        tuned = recording.frequencies[0] if recording.frequencies else None
        by_freq = 0 if None in (tuned, self._args.freq) else self._args.freq - tuned
        if self._reading.stop.is_set():  # it cannot be read again
            recording = replace(recording, retypable=False)
        return Input(self.how, self.how.offset_hz - by_freq, recording)


@contextlib.contextmanager
def opened(args: argparse.Namespace, deadline: float) -> Iterator[Playback]:
    """A pipe ends at `deadline`, on the monotonic clock."""
    reading = Reading(args.datatype, args.select, deadline)

    def opening() -> str | None:
        is_long = reading.bytes_read > LONG_OPENING_BYTES
        return waiting_for(args.recording, reading.waiting_since) or (
            f"looking through {args.recording}, {reading.bytes_read >> 20} MB" if is_long else None
        )

    with contextlib.ExitStack() as stack:
        with showing(opening):
            recording = stack.enter_context(open_recording(args.recording, reading))
        with _text.blaming(args.recording):
            playback = Playback(args, recording, reading)
        yield playback
