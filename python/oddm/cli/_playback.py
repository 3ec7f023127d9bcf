# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording as the source of oddm rx: its options, its blocks, and what to say of it."""

from __future__ import annotations

import argparse
import contextlib
import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import _checks
from .._checks import Samples
from ..blocks._radio import receiver
from ..io import _text
from ..io._recordings import Reading, Recording, open_recording
from ..io._recordings._guesses import Guess, better_guess
from . import _air
from ._console import input_path
from ._graphs import Guard, SampleSource, running
from ._resampling import LEAST_SAMPLES_A_SYMBOL, MAX_DECIMATION, conversions
from ._waiting import showing, showing_wait, waiting_for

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


def _connect(
    graph: Any,
    chunks: Iterable[Samples],
    count: int,
    air: _air.Air,
    how: Guess,
    block: Any,
    guard: Guard,
) -> None:
    """From chunks of `count` channels to as many inputs of `block`."""
    chains = [conversions(air, how.sample_rate, how.offset_hz) for _ in range(count)]
    # Silence pushes the last samples through the filters.
    silence = itertools.repeat(
        np.zeros(count << 14, np.complex64),
        min(math.ceil(how.sample_rate / air.sample_rate), MAX_DECIMATION),
    )
    source: Any = SampleSource(itertools.chain(map(np.ravel, chunks), silence), guard)
    graph.sample_source = source  # a flowgraph does not keep a Python block alive
    if count > 1:
        graph.connect(source, source := blocks.stream_to_streams(gr.sizeof_gr_complex, count))
    for index, chain in enumerate(chains):
        graph.connect((source, index), *chain, (block, index))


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
        self.how = Guess(recording.datatype, rate, offset_hz, args.swap_iq)
        """How the samples are taken."""
        self.samples_read = 0

    def chunks(self) -> Iterator[Samples]:
        """From the start, of shape (samples, chosen channels). A pipe repeats only its start."""
        is_all = self.channels == list(range(self.recording.channels))
        for chunk in self.recording.chunks():
            chosen = chunk if is_all else chunk[:, self.channels]
            yield chosen.conj() if self.how.swap_iq else chosen

    def connect(self, graph: Any, block: Any, guard: Guard) -> None:
        def counted() -> Iterator[Samples]:
            with _text.blaming(self._args.recording):
                for chunk in self.chunks():
                    self.samples_read += len(chunk)
                    yield chunk

        with _text.blaming(self._args.recording):
            _connect(graph, counted(), len(self.channels), self.air, self.how, block, guard)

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
        """Faults of the recording and, if no frame was decoded, what might be wrong."""
        notes = [f"{self._args.recording}: {note}" for note in self._reading.notes]
        if not is_empty:
            return notes
        if not self.samples_read:
            return [*notes, f"{self._args.recording} gave no samples; it is empty"]
        return [*notes, self._assumptions(), *filter(None, [self._advice()])]

    def _assumptions(self) -> str:
        how = self.how
        return (
            f"it was read as {self.recording.format}: datatype {how.datatype}, sample rate "
            f"{how.sample_rate:.9g} ({self._rate_source}), {self.samples_read} samples or "
            f"{self.samples_read / how.sample_rate:.3g} s"
            + f", signal at {how.offset_hz:+.9g} Hz"
            * bool(how.offset_hz)
        )

    def _advice(self) -> str | None:
        if self._reading.stop.is_set():
            return None
        frame, how = self.air.frame, self.how
        seconds = self.samples_read / how.sample_rate
        guessed = None
        with contextlib.suppress(KeyboardInterrupt), showing_wait("trials of other settings"):
            chosen = self.channels[0]
            guessed = better_guess(self.recording, chosen, how, self.air.symbol_rate, self._decodes)
        if guessed is None:
            if seconds < (frame_seconds := frame.m * frame.n / self.air.symbol_rate):
                return f"that is less than one frame of {frame_seconds:.3g} s"
            return (
                f"no other datatype or rate fits it better; did the sender use --m {frame.m} --n "
                f"{frame.n} --pilot-taps {frame.pilot_taps} --symbol-rate {self.air.symbol_rate:g}?"
            )
        guess, is_confirmed = guessed
        options = {
            f"--datatype {guess.datatype}": guess.datatype != how.datatype,
            f"--sample-rate {guess.sample_rate:.9g}": guess.sample_rate != how.sample_rate,
            f"--offset-hz {guess.offset_hz:.9g}": guess.offset_hz != how.offset_hz,
            "--swap-iq" if guess.swap_iq else "no --swap-iq": guess.swap_iq != how.swap_iq,
        }
        words = " ".join(option for option, differs in options.items() if differs)
        if guess.offset_hz != how.offset_hz and self._args.freq is not None:
            words += " and no --freq"
        if is_confirmed:
            return f"an excerpt decodes with {words}"
        if guess.sample_rate != how.sample_rate:
            symbol_rate = self.air.symbol_rate * how.sample_rate / guess.sample_rate
            words += f" (or, at the rate above, --symbol-rate {symbol_rate:.4g})"
        return f"its spectrum suggests {words}, but an excerpt does not decode that way either"

    def _decodes(self, samples: Samples, guess: Guess) -> bool:
        air, graph = self.air, gr.top_block()
        block = receiver(air.frame, air.pulse, air.symbol_rate, refinements=0, threads=1)
        try:
            _connect(graph, [samples], 1, air, guess, block, Guard())
        except ValueError:  # a rate or an offset that cannot be
            return False
        with running(graph) as ended:
            while not (ended.wait(0.02) or block.counts().frames_good):
                pass
        return block.counts().frames_good > 0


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
