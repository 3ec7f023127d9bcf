# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps a receiver's input as SigMF, with an annotation for each burst."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..recordings._sigmf import DATA, META
from ..recordings._writers import write_recording
from ._air import Air
from ._listening import Listener
from ._reports import Report

NOTED = (
    *("air_format", "mcs", "scheme", "code", "sequence", "good", "dropped"),
    *("snr_db", "cfo_hz", "level_db", "inverted", "rx_time"),
)


def described(air: Air, **more: Any) -> dict[str, Any]:
    """SigMF's global fields."""
    noted = {f"oddm:{name}": value for name, value in (air.settings | more).items()}
    return {"core:sample_rate": air.sample_rate} | noted


@contextlib.contextmanager
def recording(listener: Listener, path: Path, force: bool) -> Iterator[None]:
    """At the receiver's own rate and centre."""
    if path.suffix.lower() not in (META, DATA):
        raise ValueError(f"{path}: --record writes SigMF; end the name in {META}")
    source, notes = listener.source, list[dict[str, Any]]()
    air, samples, failure = source.air, 0, None

    def annotate(report: Report) -> None:
        scale = air.sample_rate / source.sample_rate
        start, length = round(report.sample * scale), round((report.samples or 0) * scale)
        note: dict[str, Any] = {
            "core:sample_start": max(start, 0),
            "core:sample_count": max(length + min(start, 0), 0),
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
