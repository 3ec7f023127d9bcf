# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB's level 5 MAT-files (-v6 and -v7), as MathWorks' "MAT-File Format" lays them out.

SciPy can only load a variable whole. Here its real and imaginary parts, which lie one after the
other, are streamed side by side.
"""

from __future__ import annotations

import functools
import math
import struct
from collections.abc import Callable

import numpy as np

from . import _arrays
from ._datatypes import Datatype
from ._recording import Recording
from ._source import Reading, Source, stored
from ._streams import Decompressed, Read, limited, skip, take

HEADER_BYTES = 128
MAX_FIELD_BYTES = 4096
MATRIX, COMPRESSED, COMPLEX_FLAG = 14, 15, 0x800
# An array's class is the type that MATLAB shows. Its parts may be stored in a smaller one.
CLASSES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), 6))
STORED = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
DAMAGED = "the MATLAB file is damaged or cut short"

Open = Callable[[int], Read]


def matches(head: bytes) -> bool:
    return head[124:128] in (b"\0\1IM", b"\1\0MI") and head.startswith(b"MATLAB")


def _element(open_at: Open, at: int, order: str) -> tuple[int, int, int, int]:
    """The type of the element at `at`, the place and size of its data, and the next one's place."""
    if len(tag := take(open_at(at), 8)) < 8:
        raise ValueError(DAMAGED)
    kind, size = struct.unpack(order + "II", tag)
    if kind >> 16:  # up to four bytes share the tag
        return kind & 0xFFFF, at + 4, kind >> 16, at + 8
    return kind, at + 8, size, at + 8 + size + (0 if kind == COMPRESSED else -size % 8)


def _matrix(open_at: Open, order: str, reading: Reading) -> tuple[str, _arrays.Variable] | None:
    """A numeric variable, from a stream that starts with its tag."""
    at, fields = 8, []
    for _ in ("flags", "shape", "name"):
        _, start, size, at = _element(open_at, at, order)
        if size > MAX_FIELD_BYTES:
            raise ValueError(f"a MATLAB name or shape is over the limit of {MAX_FIELD_BYTES} bytes")
        fields.append(take(open_at(start), size))
        flags = struct.unpack_from(order + "I", fields[0].ljust(4))[0]
        if flags & 0xFF not in CLASSES:
            return None
    shape = struct.unpack_from(f"{order}{len(fields[1]) // 4}i", fields[1])
    name, is_complex = fields[2].decode(errors="replace"), bool(flags & COMPLEX_FLAG)

    def part(place: int) -> tuple[Datatype, Open, int]:
        kind, start, size, end = _element(open_at, place, order)
        if kind not in STORED or size != math.prod(shape) * np.dtype(STORED[kind]).itemsize:
            raise ValueError(DAMAGED)

        def open_part(offset: int) -> Read:
            return limited(open_at(start + offset), size - offset, reading.note, name)

        return Datatype.of(np.dtype(order + STORED[kind])), open_part, end

    def array() -> _arrays.Array:
        layout, title = _arrays.layout_of(shape, fortran_order=True), f"MATLAB array {name}"
        datatype = Datatype.of(np.dtype(CLASSES[flags & 0xFF]))

        def real(kind: Datatype, data: Open, _: int) -> _arrays.Array:
            return _arrays.Array(
                title, datatype, layout, False, lambda: _arrays.columns_of(data, kind, layout)
            )

        first = part(at)
        if not is_complex:
            return real(*first)
        return _arrays.of_parts(title, real(*first), real(*part(first[2])))

    def scalar() -> float:
        kind, data, _ = part(at)
        if len(value := take(data(0), kind.size)) < kind.size:
            raise ValueError(DAMAGED)
        return float(np.frombuffer(value, kind.dtype)[0])

    return name, _arrays.Variable(shape, is_complex, array, scalar)


def _open_variable(source: Source, reading: Reading, at: int, packed: bool, offset: int) -> Read:
    if not packed:
        return source.open(at + offset)
    read = Decompressed(source.open(at + 8), "zlib", reading.note)
    skip(read, offset)
    return read


def read(source: Source, reading: Reading) -> Recording:
    source = source if source.seekable else stored(source, reading)
    order = "<" if source.head(2, 126) == b"IM" else ">"
    at, variables, has_others = HEADER_BYTES, {}, False
    for count in range(_arrays.MAX_VARIABLES + 1):
        if at + 8 > (source.size or 0):
            break
        if count == _arrays.MAX_VARIABLES:
            raise ValueError(f"it is over the limit of {count} variables; save the samples alone")
        kind, _, size, end = _element(source.open, at, order)
        if kind not in (MATRIX, COMPRESSED):
            raise ValueError(DAMAGED)
        open_at = functools.partial(_open_variable, source, reading, at, kind == COMPRESSED)
        found, at = _matrix(open_at, order, reading) if size else None, end
        if found is None:
            has_others = True
        elif found[0]:  # the data of MATLAB's objects has no name
            variables[found[0]] = found[1]
    if has_others and all(math.prod(v.shape) < _arrays.MIN_VALUES for v in variables.values()):
        raise ValueError(
            "MATLAB's structs, cells and objects are not read; save the samples as an array of "
            "their own, or with save -struct"
        )
    return _arrays.of_variables(variables, reading)
