# SPDX-License-Identifier: GPL-3.0-or-later
"""What every reader gives, and the steps from bytes to samples that they share."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats, Samples, brief
from ._datatypes import Datatype
from ._streams import Read

CHUNK_SAMPLES = 1 << 16
MAX_CHANNELS = 16

T = TypeVar("T")
Decode = Callable[[Datatype], Iterator[Samples]]


@dataclass
class Recording:
    format: str
    datatype: Datatype
    decode: Decode
    """Reads from the start, in chunks of shape (samples, channels), as this datatype."""
    channels: int = 1
    length: int | None = None
    """In samples of one channel, if it is known beforehand."""
    sample_rate: float | None = None
    frequencies: tuple[float, ...] = ()
    """The centre frequencies that it names, each once."""
    settings: dict[str, Any] = field(default_factory=dict)
    """What `oddm tx` noted of its frame and pulse."""
    retypable: bool = False
    """Whether the datatype is only a label on the bytes, which `--datatype` may correct."""
    rate_hint: float | None = None
    """A rate in the file's name, which might be the symbol rate instead."""

    def __post_init__(self) -> None:
        check_channels(self.channels)

    def chunks(self) -> Iterator[Samples]:
        """Of shape (samples, channels). They end where the data does, also within a sample."""
        return self.decode(self.datatype)


def check_channels(count: int) -> None:
    if not 1 <= count <= MAX_CHANNELS:
        raise ValueError(f"it has {count} channels, and the limit is 1 to {MAX_CHANNELS}")


def channels_of(real_channels: int) -> int:
    """Real channels are I and Q in pairs."""
    if real_channels % 2:
        raise ValueError(
            f"it has {real_channels} real channel{'s' * (real_channels > 1)}, but I and Q need "
            "two; record IQ (baseband), not audio"
        )
    return real_channels // 2


def columns(read: Read, stored: Datatype, width: int) -> Iterator[Floats]:
    """Rows of `width` values, as soon as they come."""
    step, left = width * stored.size, b""
    while data := read(CHUNK_SAMPLES * step):
        data = left + data if left else data
        whole = len(data) - len(data) % step
        left = data[whole:]
        if whole:
            yield stored.values(memoryview(data)[:whole]).reshape(-1, width)


def side_by_side(streams: Sequence[Iterator[NDArray[Any]]]) -> Iterator[NDArray[Any]]:
    """Joins the columns of streams whose chunks differ in length, to the end of the shortest."""
    held: list[Any] = [()] * len(streams)
    while True:
        held = [rows if len(rows) else next(stream, ()) for rows, stream in zip(held, streams)]
        if not (count := min(map(len, held))):
            return
        yield np.hstack([rows[:count] for rows in held])
        held = [rows[count:] for rows in held]


def as_samples(chunks: Iterable[Floats], datatype: Datatype) -> Iterator[Samples]:
    """From columns of I and Q in turn, scaled so that full scale is 1."""
    zero, full = datatype.scale
    for values in chunks:
        scaled = values if full == 1 else (values - np.float32(zero)) * np.float32(1 / full)
        yield np.ascontiguousarray(scaled).view(np.complex64)


def interleaved(open_data: Callable[[], Read], channels: int = 1) -> Decode:
    return lambda datatype: as_samples(columns(open_data(), datatype, 2 * channels), datatype)


def listed(names: Collection[str]) -> str:
    return ", ".join(list(names)[:8]) + ", ..." * (len(names) > 8)


def choose(what: str, candidates: dict[str, T], select: str | None) -> T:
    """The only candidate, or the one that the user named."""
    names = listed(candidates)
    if select is not None and select not in candidates:
        raise ValueError(f"it has no {what} {brief(select)}; it has {names or 'none'}")
    if select is None and len(candidates) > 1:
        raise ValueError(f"it has {len(candidates)} {what}s ({names}); choose with --select NAME")
    if not candidates:
        raise ValueError(f"it has no {what} that could hold IQ samples")
    return next(iter(candidates.values())) if select is None else candidates[select]
