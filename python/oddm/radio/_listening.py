# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver at work on a source of samples: an array, a recording or a device."""

from __future__ import annotations

import functools
import os
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from .. import _keywords
from ..recordings._formats import open_recording
from ..recordings._source import Reading
from ._air import Air, air_frame
from ._diagnosis import NO_SIGNAL, Finding, Watch
from ._receiving import Receiver
from ._reports import Packet, Received, Report
from ._sources import ArraySource, Playback, Source

# While a radio gives no good frame, the cause is looked for this often.
LOOK_SECONDS = 3.0
PLAYBACK = ("sample_rate", "freq", "offset_hz", "channels", "swap_iq")


class Listener:
    """`make` takes the arguments of `Receiver`, and `options` are more of them."""

    def __init__(
        self, source: Source, make: Callable[..., Receiver] = Receiver, **options: Any
    ) -> None:
        air, self.source = source.air, source
        self.watch = Watch(air, source.antennas)
        takers: list[Callable[[Report], object]] = [self.watch.take]
        self.on_frame = takers
        self.receiver = make(
            air.frame,
            air.pulse,
            air.symbol_rate,
            antennas=source.antennas,
            sample_rate=source.sample_rate,
            offset_hz=source.offset_hz,
            on_frame=lambda report: [take(report) for take in takers],
            **options,
        )
        self._findings: list[Finding] = []
        self._look: Future[Finding | None] | None = None
        self._looked = time.monotonic()

    def packets(self) -> Iterator[list[Packet]]:
        """Those of each piece of the source, to its end."""
        source, receiver, flushed = self.source, self.receiver, []
        source.on_stall(lambda: flushed.extend(receiver.flush()))
        for rows in source.chunks():
            while source.marks:
                receiver._mark(source.marks.popleft())
            yield flushed + receiver._push(rows, wait=False)
            flushed.clear()
            self.watch.add(rows)
        # A radio was only switched off, so the burst that this cuts is no bad frame.
        yield flushed + receiver._end(interrupted=source.as_input().is_radio)

    def news(self) -> Finding | None:
        """For a radio that gives no good frame: the cause, whenever it changes."""
        if self._look is None and time.monotonic() > self._looked + LOOK_SECONDS:
            pool = ThreadPoolExecutor(1)  # the trials must not hold up the device
            self._look = pool.submit(self.watch.split().look, self.source.as_input())
            pool.shutdown(wait=False)
        return self._seen() if self._look and self._look.done() else None

    def _seen(self) -> Finding | None:
        finding = self._look.result() if self._look else None
        self._look, self._looked = None, time.monotonic()
        if not finding or [old.cause for old in self._findings[-1:]] == [finding.cause]:
            return None
        self._findings.append(finding)
        return finding

    def cause(self) -> Finding | None:
        """At the end, of all or most frames that failed."""
        self._seen()
        earlier = [] if self.watch.has_good_frame else self._findings
        findings = [*earlier, *filter(None, [self.watch.look(self.source.as_input())])]
        # A sender that has come and gone is worth more words than the silence after it.
        return max(reversed(findings), key=lambda each: each.cause != NO_SIGNAL, default=None)


def _received(source: Source, options: dict[str, Any]) -> Received:
    if (antennas := options.pop("antennas", source.antennas)) != source.antennas:
        raise ValueError(f"antennas={antennas}, but the samples are of {source.antennas}")
    if options.get("live"):
        raise ValueError("live=True would drop bursts, for all samples come at once; leave it out")
    frames: list[Report] = []
    also = options.pop("on_frame", None)
    listener = Listener(source, **options)
    listener.on_frame += filter(None, [frames.append, also])
    packets = [packet for some in listener.packets() for packet in some]
    diagnosis = None if packets else functools.partial(listener.watch.verdict, source.as_input())
    return Received(packets, frames, listener.receiver.counts(), diagnosis)


def _air(usual: Air, options: dict[str, Any]) -> Air:
    frame, pulse, symbol_rate = (options.pop(name, own) for name, own in vars(usual).items())
    return Air(air_frame(frame), pulse, symbol_rate)


def receive(samples: ArrayLike | str | os.PathLike[str], **options: Any) -> Received:
    """Decodes an array of shape (n,) or (antennas, n), or the recording at a path.

    The options are those of `Receiver`. A recording also takes `datatype`, `select`, `channels`,
    `swap_iq` and `freq`, as in `oddm rx`, and is read in bounded memory.
    """
    if not isinstance(samples, (str, os.PathLike)):
        place = options.pop("sample_rate", None), options.pop("offset_hz", 0.0)
        return _received(ArraySource(samples, _air(Air(), options), *place), options)
    path = Path(samples).expanduser()
    reading = Reading(options.pop("datatype", None), options.pop("select", None))
    with _keywords.in_errors(), open_recording(path, reading) as recording:
        air = _air(Air.of(recording.settings), options)
        given = {name: options.pop(name) for name in PLAYBACK if name in options}
        playback = Playback(path, recording, reading, air, **given)
        got = _received(playback, options)
        diagnosis = got.diagnosis  # while the file can be read again
    for remark in playback.remarks(is_empty=False):
        warnings.warn(_keywords.as_keywords(remark), stacklevel=2)
    return Received(got.packets, got.frames, got.counts, diagnosis)
