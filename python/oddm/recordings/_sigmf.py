# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings and collections, in a folder or in an archive.

The sigmf package maps a dataset whole, and unpacks a compressed one into memory, so it is used
only to write.
"""

from __future__ import annotations

import itertools
import json
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath, PureWindowsPath
from typing import Any

from .. import _checks
from ..io import _text
from ._datatypes import Datatype, datatype_named, find_datatype
from ._recording import (
    Recording,
    channels_of,
    check_channels,
    choose,
    interleaved,
    side_by_side,
)
from ._source import Reading, Source
from ._streams import Read, limited, pieces_of, skip, stream_of

FORMAT_VERSION = 1
AIR_FORMATS = (1, 2)
MAX_META_BYTES = 16 << 20
META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
# The canonical extensions only describe a recording. None changes how its samples are read.
KNOWN_EXTENSIONS = (
    "oddm",
    "antenna",
    "capture_details",
    "signal",
    "spatial",
    "traceability",
    "adsb",
    "wifi",
)


def matches(head: bytes) -> bool:
    return bool(
        re.match(rb'(\xef\xbb\xbf)?\s*\{\s*"(global|captures|annotations|collection)"', head)
    )


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Names in other capitals would otherwise be passed over without a word."""
    fields: dict[str, Any] = {}
    for name, value in pairs:
        name = name.strip().lower()
        if name.startswith("core:") and fields.get(name, value) not in [value]:
            raise ValueError(f"{name} appears twice, with different values")
        fields[name] = value
    return fields


def parse(source: Source) -> dict[str, Any]:
    if (source.size or 0) > MAX_META_BYTES or len(
        data := source.head(MAX_META_BYTES + 1)
    ) > MAX_META_BYTES:
        raise ValueError(f"the metadata is over the limit of {MAX_META_BYTES >> 20} MB")
    try:
        meta = json.loads(_text.decode(data), object_pairs_hook=_object)
    except RecursionError:
        raise ValueError("the metadata is nested too deep") from None
    except json.JSONDecodeError as error:
        raise ValueError(f"the metadata is not JSON: {error}") from None
    if not isinstance(meta, dict) or not isinstance(
        meta.get("global", meta.get("collection")), dict
    ):
        raise ValueError('the metadata is not SigMF: it has no "global" object')
    return meta


def _number(fields: dict[str, Any], name: str, default: Any = None) -> Any:
    """Some programs write numbers as strings."""
    value = fields.get(name)
    return (
        default if value is None else _text.number(name, value) if isinstance(value, str) else value
    )


def _count(fields: dict[str, Any], name: str, default: int = 0) -> int:
    return _checks.integer(name, _number(fields, name, default), 0, 2**63)


def _check_extensions(about: dict[str, Any]) -> None:
    listed = about.get("core:extensions") or []
    if isinstance(listed, dict):  # before SigMF 1.0: a version, or "optional", under each name
        listed = [{"name": name, "optional": use == "optional"} for name, use in listed.items()]
    for extension in listed if isinstance(listed, list) else []:
        fields = extension if isinstance(extension, dict) else {}
        is_needed = str(fields.get("optional")).strip().lower() in ("false", "0", "no")
        if is_needed and str(fields.get("name")).strip().lower() not in KNOWN_EXTENSIONS:
            raise ValueError(
                f"it needs the SigMF extension {_checks.brief(fields.get('name'))}, which gr-oddm "
                'does not know; if the samples can be read without it, set its "optional" to true'
            )
    if _number(about, "oddm:format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise ValueError(
            f"it has oddm:format_version {_checks.brief(about['oddm:format_version'])}, and "
            f"this gr-oddm reads {FORMAT_VERSION}"
        )
    if _number(about, "oddm:air_format", 1) not in AIR_FORMATS:
        raise ValueError(
            f"it has oddm:air_format {_checks.brief(about['oddm:air_format'])}, and this gr-oddm "
            f"receives {' and '.join(map(str, AIR_FORMATS))}; use a later release"
        )


def _datatype(about: dict[str, Any], asked: str | None) -> tuple[Datatype, int]:
    """With the number of complex channels."""
    stated, count = (
        str(about.get("core:datatype")).strip().lower(),
        _count(about, "core:num_channels", 1),
    )
    real = find_datatype(stated[1:]) if stated.startswith("r") else None
    if real and count > 1:
        return (datatype_named(asked) if asked else real), channels_of(count)
    if "core:datatype" not in about and not asked:
        raise ValueError("it has no core:datatype; give --datatype")
    return datatype_named(asked or about["core:datatype"]), count


def _open_data(
    data: Source, headers: list[tuple[int, int]], end: int | None, step: int, reading: Reading
) -> Read:
    """`headers` has the first sample of each capture with a header, and the header's size."""

    def pieces() -> Iterator[bytes]:
        read, at = data.open(0), 0
        read = read if end is None else limited(read, end, reading.note, data.name)
        for start, size in headers:
            yield from pieces_of(limited(read, (start - at) * step, reading.note, "a capture"))
            skip(read, size)
            at = start
        yield from pieces_of(read)

    return stream_of(pieces())


def _data_file(source: Source, about: dict[str, Any]) -> Source:
    stem, named = PurePath(source.name).stem, about.get("core:dataset")
    name = PureWindowsPath(str(named)).name if named else stem + DATA
    found = source.sibling(name) or (None if named else source.sibling(stem + DATA.upper()))
    if not found:
        cause = "; it is metadata only" if about.get("core:metadata_only") is True else ""
        raise ValueError(f"its data file {name} is missing{cause}")
    return found


def _recording(source: Source, meta: dict[str, Any], reading: Reading) -> Recording:
    about, listed = meta["global"], meta.get("captures")
    _check_extensions(about)
    datatype, channels = _datatype(about, reading.datatype)
    check_channels(channels)
    listed = listed if isinstance(listed, list) else [listed]
    captures = [capture for capture in listed if isinstance(capture, dict)]
    headers = [
        (_count(c, "core:sample_start") if index else 0, size)
        for index, c in enumerate(captures)
        if (size := _count(c, "core:header_bytes"))
    ]
    if any(before[0] > after[0] for before, after in itertools.pairwise(headers)):
        raise ValueError("its captures are not in the order of their core:sample_start")
    data, step = _data_file(source, about), 2 * channels * datatype.size
    trailing = _count(about, "core:trailing_bytes")
    end = None if data.size is None else max(0, data.size - trailing)
    length = None if end is None else max(0, end - sum(size for _, size in headers)) // step
    tuned = [_number(c, "core:frequency") for c in captures]
    rate = _number(about, "core:sample_rate")
    return Recording(
        "SigMF",
        datatype,
        interleaved(lambda: _open_data(data, headers, end, step, reading), channels),
        channels,
        length,
        None if rate is None else _checks.positive("core:sample_rate", rate),
        tuple(dict.fromkeys(_checks.real("core:frequency", f) for f in tuned if f is not None)),
        {
            name.removeprefix("oddm:"): _number(about, name) if _is_number(value) else value
            for name, value in about.items()
            if name.startswith("oddm:")
        },
        retypable=True,
    )


def _is_number(value: object) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(r"\s*[\d.,eE+-]+\s*", value))


def _collection(source: Source, about: dict[str, Any], reading: Reading) -> Recording:
    """Its streams are channels that were recorded together, such as those of an array."""
    _check_extensions(about)
    streams = about.get("core:streams")
    if not isinstance(streams, list) or not streams:
        raise ValueError("the collection lists no recordings under core:streams")
    # Each is an object with a name, or before SigMF 1.2 a name and a hash.
    names = [
        str(
            s.get("name") if isinstance(s, dict) else s[0] if s and isinstance(s, list) else s
        ).removesuffix(META)
        for s in streams
    ]
    if reading.select is not None:
        names = [choose("recording", {name: name for name in names}, reading.select)]
    check_channels(len(names))
    parts = []
    for name in names:
        with _text.blaming(name + META):
            beside = PureWindowsPath(name).name
            member = source.sibling(beside + META) or source.sibling(f"{beside}/{beside}{META}")
            if not member or "global" not in (meta := parse(member)):
                raise ValueError("this recording of the collection is missing")
            parts.append(_recording(member, meta, reading))
    first = parts[0]
    for name, part in zip(names, parts):
        if (part.sample_rate, part.frequencies) != (first.sample_rate, first.frequencies):
            raise ValueError(
                f"{name} and {names[0]} differ in sample rate or frequency, so they are not "
                "antennas of one receiver; choose with --select NAME"
            )
    lengths = {part.length for part in parts if part.length is not None}
    if len(lengths) > 1:
        reading.note(f"its recordings differ in length: {min(lengths)} samples of each are read")
    return replace(
        first,
        format="SigMF collection",
        decode=lambda _: side_by_side([part.chunks() for part in parts]),
        channels=sum(part.channels for part in parts),
        length=min(lengths, default=None),
        retypable=False,
    )


def read(source: Source, reading: Reading) -> Recording:
    meta = parse(source)
    if "global" in meta:
        return _recording(source, meta, reading)
    return _collection(source, meta["collection"], reading)


def metadata_of(data: Source) -> Source | None:
    """The metadata file beside a dataset, if it describes that dataset."""
    path = PurePath(data.name)
    meta = data.sibling(path.stem + META) or data.sibling(path.stem + META.upper())
    if meta is None or path.suffix.lower() == DATA:
        return meta
    try:
        return meta if parse(meta).get("global", {}).get("core:dataset") == data.name else None
    except ValueError:
        return None
