# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy and .npz. NumPy reads only the header, so nothing is ever unpickled."""

from __future__ import annotations

import io
import math
import tokenize
from collections.abc import Iterator

import numpy as np

from .._checks import Floats
from . import _arrays
from ._recording import Recording
from ._source import Reading, Source, stored
from ._streams import Read, limited, take

MAGIC = b"\x93NUMPY"
MAX_HEADER_BYTES = 10_000


def _variable(title: str, source: Source, reading: Reading) -> _arrays.Variable:
    start = source.head(12)
    if len(start) < 12 or not start.startswith(MAGIC) or start[6] not in (1, 2, 3):
        raise ValueError("this is not a NumPy file of version 1 to 3, or it is cut short")
    formats = np.lib.format
    at, parse = (
        (10, formats.read_array_header_1_0)
        if start[6] == 1
        else (12, formats.read_array_header_2_0)
    )
    at += int.from_bytes(start[8:at], "little")
    if at > MAX_HEADER_BYTES:
        raise ValueError(f"its NumPy header is over the limit of {MAX_HEADER_BYTES} bytes")
    try:
        shape, fortran_order, dtype = parse(io.BytesIO(source.head(at)[8:]))
    except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError, tokenize.TokenError):
        raise ValueError("its NumPy header is damaged or cut short") from None

    def array() -> _arrays.Array:
        if dtype.hasobject:
            raise ValueError(
                "the NumPy array holds Python objects, which are never unpickled; save the "
                "samples alone, as complex64"
            )
        datatype, is_complex = _arrays.pair_type(dtype)
        layout, size = _arrays.layout_of(shape, fortran_order), math.prod(shape) * dtype.itemsize
        data = stored(source, reading) if layout.planar and source.once else source

        def open_at(offset: int) -> Read:
            read = data.open(at + offset)
            stated = limited(read, size - offset, reading.note, "the NumPy array")

            def read_to_end(count: int) -> bytes:
                if not (piece := stated(count)) and take(read, len(MAGIC)) == MAGIC:
                    reading.note(
                        "it is read only in part: more arrays follow the first; join them with "
                        "numpy.concatenate"
                    )
                return piece

            return read_to_end

        def values() -> Iterator[Floats]:
            return _arrays.columns_of(open_at, datatype, layout, 1 + is_complex)

        return _arrays.Array(title, datatype, layout, is_complex, values)

    def scalar() -> float:
        data = source.head(dtype.itemsize, at) if dtype.kind in "fiu" else b""
        return float(np.frombuffer(data, dtype)[0]) if len(data) == dtype.itemsize > 0 else math.nan

    return _arrays.Variable(shape, dtype.kind == "c" or bool(dtype.names), array, scalar)


def read(source: Source, reading: Reading) -> Recording:
    return _arrays.array_recording(_variable("NumPy", source, reading).array())


def read_members(members: dict[str, Source], reading: Reading) -> Recording:
    """Of an .npz file."""
    files = {path.removesuffix(".npy"): member for path, member in members.items()}
    variables = {name: _variable(f"NumPy array {name}", m, reading) for name, m in files.items()}
    return _arrays.of_variables(variables, reading)
