# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy and .npz. NumPy reads only the header, so nothing is ever unpickled."""

from __future__ import annotations

import io
import math
import tokenize

import numpy as np

from . import _arrays
from ._recording import Recording
from ._source import Reading, Source, stored
from ._streams import Read, limited

MAGIC = b"\x93NUMPY"
MAX_HEADER_BYTES = 10_000


def _variable(source: Source, reading: Reading) -> _arrays.Variable:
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

    def recording() -> Recording:
        if dtype.hasobject:
            raise ValueError(
                "the NumPy array holds Python objects, which are never unpickled; save the "
                "samples alone, as complex64"
            )
        datatype, is_complex = _arrays.pair_type(dtype)
        layout, size = _arrays.layout_of(shape, fortran_order), math.prod(shape) * dtype.itemsize
        data = stored(source, reading) if layout.planar and source.once else source

        def open_at(offset: int) -> Read:
            return limited(data.open(at + offset), size - offset, reading.note, "the NumPy array")

        return _arrays.array_recording(
            "NumPy",
            datatype,
            layout,
            is_complex,
            lambda: _arrays.joined(
                _arrays.plane_columns(open_at, datatype, layout, 1 + is_complex)
            ),
        )

    def scalar() -> float:
        data = source.head(dtype.itemsize, at) if dtype.kind in "fiu" else b""
        return float(np.frombuffer(data, dtype)[0]) if len(data) == dtype.itemsize > 0 else math.nan

    return _arrays.Variable(shape, dtype.kind == "c" or bool(dtype.names), recording, scalar)


def read(source: Source, reading: Reading) -> Recording:
    return _variable(source, reading).recording()


def read_members(members: dict[str, Source], reading: Reading) -> Recording:
    """Of an .npz file."""
    variables = {name.removesuffix(".npy"): _variable(m, reading) for name, m in members.items()}
    return _arrays.of_variables(variables, reading.select)
