# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's File Meta Sink, with its headers between the samples or in NAME.hdr."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass

import pmt

from .. import _checks
from ._datatypes import Datatype, datatype_named
from ._recording import Recording, interleaved
from ._source import Reading, Source
from ._streams import Read, limited, pieces_of, stream_of, take

HEADER_BYTES = 149
MAX_EXTRA_BYTES = 1 << 20
SUFFIX = ".hdr"
# gr_file_types: byte, short, int, long, long long, float, double.
KINDS = {0: ("i", 1), 1: ("i", 2), 2: ("i", 4), 3: ("i", 4), 4: ("i", 8), 5: ("f", 4), 6: ("f", 8)}
# The serialised form of the fixed header: eight pairs of a name and a number, a flag or a time.
# PMT allocates whatever a vector's length asks for, so it is given nothing else.
FIXED = re.compile(
    rb"(?:[\x07\x09]\x07\x02\x00(?:\x04(?:strt|size|type|cplx)|\x05bytes|\x07(?:rx_rate|rx_time|version))"
    rb"(?:[\x00\x01]|\x03.{4}|[\x04\x0b].{8}|\x0c\x00\x00\x00\x02\x0b.{8}\x04.{8})){8}\x06",
    re.DOTALL,
)
FREQUENCY = re.compile(rb"\x02\x00\x07rx_freq\x04(.{8})", re.DOTALL)


@dataclass(frozen=True)
class Header:
    rate: float
    item: tuple[int, int, bool]
    """Its size, its type, and whether it is complex."""
    size: int
    """Of the samples that follow, in bytes. It is 0 until the sink finishes them."""
    frequency: float | None


def matches(head: bytes) -> bool:
    return bool(FIXED.fullmatch(head[:HEADER_BYTES]))


def _header(read: Read, fixed: bytes) -> Header:
    try:
        if not matches(fixed):
            raise ValueError
        fields = pmt.to_python(pmt.deserialize_str(fixed))
        item = int(fields["size"]), int(fields["type"]), bool(fields["cplx"])
        extra_size, size = int(fields["strt"]) - HEADER_BYTES, int(fields["bytes"])
        rate = float(fields["rx_rate"])
    except (ValueError, KeyError, TypeError, RuntimeError, OverflowError):
        raise ValueError("a File Meta Sink header is damaged or cut short") from None
    if not 0 <= extra_size <= MAX_EXTRA_BYTES:
        raise ValueError(f"a File Meta Sink header is over the limit of {MAX_EXTRA_BYTES >> 20} MB")
    tuned = FREQUENCY.search(take(read, extra_size))
    return Header(rate, item, size, struct.unpack(">d", tuned[1])[0] if tuned else None)


def _pieces(headers: Read, data: Read, first: Header, reading: Reading) -> Iterator[bytes]:
    """The samples of all segments. For inline headers, both streams are the same."""
    fixed = take(headers, HEADER_BYTES)
    while fixed:
        try:
            header = _header(headers, fixed)
        except ValueError as error:
            reading.note(f"it is read only in part: {error}")
            return
        if (header.rate, header.item) != (first.rate, first.item):
            reading.note(f"it is read only in part: its rate or type changes ({header.rate:g} S/s)")
            return
        if header.frequency != first.frequency:
            reading.note("the radio was retuned while it was recorded")
        yield from pieces_of(limited(data, header.size, reading.note, "a segment"))
        fixed = take(headers, HEADER_BYTES)
        if header.size == 0 and not matches(fixed):  # the flowgraph was killed in this segment
            yield from [fixed] if headers is data and fixed else []
            yield from pieces_of(data)
            return


def _recording(headers: Source, data: Source, reading: Reading) -> Recording:
    start = headers.open(0)
    first = _header(start, take(start, HEADER_BYTES))
    size, kind, is_complex = first.item
    if kind not in KINDS:
        raise ValueError(f"its File Meta Sink header has the unknown type {kind}")
    datatype = Datatype(*KINDS[kind])
    if not is_complex and size == datatype.size and datatype.kind == "f" and not reading.datatype:
        raise ValueError("it holds real samples; record complex ones, or give --datatype")

    def open_data() -> Read:
        inline = headers.open(0)
        pieces = _pieces(inline, inline if data is headers else data.open(0), first, reading)
        return stream_of(pieces)

    datatype = datatype_named(reading.datatype) if reading.datatype else datatype
    return Recording(
        "File Meta Sink",
        datatype,
        interleaved(open_data),
        length=data.size and data.size // (2 * datatype.size),
        # The block's rate is 1 unless it is set.
        sample_rate=None if first.rate == 1 else _checks.positive("rx_rate", first.rate),
        frequencies=() if first.frequency is None else (first.frequency,),
        retypable=True,
    )


def read(source: Source, reading: Reading) -> Recording:
    if not source.name.endswith(SUFFIX):
        return _recording(source, source, reading)
    if not (data := source.sibling(source.name.removesuffix(SUFFIX))):
        raise ValueError(f"its data file {source.name.removesuffix(SUFFIX)} is missing")
    return _recording(source, data, reading)


def detached_header(data: Source) -> Source | None:
    headers = data.sibling(data.name + SUFFIX)
    return headers if headers and matches(headers.head(HEADER_BYTES)) else None
