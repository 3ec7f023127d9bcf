# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps a receiver's input as SigMF, with an annotation for each burst."""

from __future__ import annotations

import contextlib
import functools
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..recordings._sigmf import DATA, META
from ..recordings._writers import write_recording
from ._air import Air
from ._listening import Listener
from ._reports import Report
from ._sending import Transmitter

NOTED = (
    *("air_format", "mcs", "scheme", "code", "sequence", "good", "dropped"),
    *("snr_db", "cfo_hz", "level_db", "inverted", "rx_time"),
)
CHIRP_SYMBOLS = 256


def described(air: Air, **more: Any) -> dict[str, Any]:
    """SigMF's global fields."""
    noted = {f"oddm:{name}": value for name, value in (air.settings | more).items()}
    return {"core:sample_rate": air.sample_rate} | noted


@functools.cache
def _burst_len(air: Air, air_format: int, slots: int) -> int:
    """Of a burst in format 2 whose pilots were not read, only the preamble is known."""
    frame, pulse = air.frame, air.pulse
    if air_format == 2 and not slots:
        return (CHIRP_SYMBOLS + 2 * pulse.half_span) * pulse.sps
    full = Transmitter(frame, "qam-4", pulse, "none", air_format=air_format).burst_len
    return full - (frame.n - slots if air_format == 2 else 0) * frame.m * pulse.sps


@contextlib.contextmanager
def recording(listener: Listener, path: Path, force: bool) -> Iterator[None]:
    """At the receiver's own rate and centre. The receiver must give its `arrays`."""
    if path.suffix.lower() not in (META, DATA):
        raise ValueError(f"{path}: --record writes SigMF; end the name in {META}")
    source, notes = listener.source, list[dict[str, Any]]()
    air, samples, failure = source.air, 0, None

    def annotate(report: Report) -> None:
        start = round(report.sample * air.sample_rate / source.sample_rate)
        slots = 0 if report.taps is None else report.taps.shape[1]
        note = {
            "core:sample_start": max(start, 0),
            "core:sample_count": _burst_len(air, report.air_format, slots) + min(start, 0),
            "core:label": "ODDM, good" if report.good else "ODDM",
        }
        if source.freq is not None:
            centre, half = source.freq + report.cfo_hz, air.bandwidth / 2
            note |= {"core:freq_lower_edge": centre - half, "core:freq_upper_edge": centre + half}
        known = {key: value for key in NOTED if (value := getattr(report, key)) is not None}
        notes.append(note | {f"oddm:{key}": value for key, value in known.items()})

    def keep(rows: Any) -> None:
        nonlocal samples
        write(rows.T.ravel())
        samples += rows.shape[1]

    about = described(air) | {"core:num_channels": source.antennas}
    with write_recording(path, None, about, source.freq, force, threading.Event(), notes) as write:
        listener.on_frame.append(annotate)
        listener.receiver._tap = keep
        try:
            yield
        except Exception as error:  # the air will not come again
            if not samples:
                raise
            failure = error
        notes[:] = [note for note in notes if note["core:sample_start"] < samples]
        notes.sort(key=lambda note: note["core:sample_start"])
        for note in notes:
            room = samples - note["core:sample_start"]
            note["core:sample_count"] = min(note["core:sample_count"], room)
    if failure:
        raise failure
