# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays in HDF5, which is also MATLAB's -v7.3, through h5py."""

from __future__ import annotations

import contextlib
import importlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._checks import Floats
from . import _arrays
from ._recording import CHUNK_SAMPLES, Recording
from ._source import Reading, Source, SourceFile, stored

MAGIC = b"\x89HDF\r\n\x1a\n"
MAX_CHUNK_BYTES = 64 << 20
MAX_DEPTH = 4
TOO_LARGE = f"an HDF5 chunk is over the limit of {MAX_CHUNK_BYTES >> 20} MB; use smaller chunks"


def matches(head: bytes) -> bool:
    return head.startswith(MAGIC) or head[512:520] == MAGIC


@contextlib.contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (OSError, KeyError, RuntimeError, TypeError, OverflowError) as error:
        raise ValueError(
            f"the HDF5 or MATLAB -v7.3 file is damaged or cut short: {error}"
        ) from None


def _variable(name: str, data: Any, reading: Reading) -> _arrays.Variable:
    def array() -> _arrays.Array:
        if data.external or data.is_virtual:
            raise ValueError(f"the array {name} lies in other files; save it as a plain dataset")
        if math.prod(data.chunks or ()) * data.dtype.itemsize > MAX_CHUNK_BYTES:
            raise ValueError(TOO_LARGE)
        (datatype, is_complex), layout = (
            _arrays.pair_type(data.dtype),
            _arrays.layout_of(data.shape),
        )

        def values() -> Iterator[Floats]:
            for start in range(0, layout.length, CHUNK_SAMPLES):
                if reading.stop.is_set():
                    return
                axis = data.shape.index(layout.length) if data.shape else 0
                with _refusing_damage():
                    chunk = data[(*[slice(None)] * axis, slice(start, start + CHUNK_SAMPLES))]
                rows = np.moveaxis(chunk, axis, 0).tobytes()
                yield datatype.values(rows).reshape(-1, layout.width * (1 + is_complex))

        return _arrays.Array(f"HDF5 array {name}", datatype, layout, is_complex, values)

    def scalar() -> float:
        is_plain = data.dtype.kind in "fiu" and not (data.external or data.is_virtual)
        return float(np.ravel(data[()])[0]) if is_plain else math.nan

    is_complex = data.dtype.kind == "c" or bool(data.dtype.names)
    return _arrays.Variable(data.shape or (), is_complex, array, scalar)


def _objects(h5py: Any, group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Links to other files are not followed, nor MATLAB's store of the contents of cells."""
    if len(group) > _arrays.MAX_VARIABLES:
        raise _too_many()
    for name in group:
        if isinstance(group.get(name, getlink=True), h5py.HardLink) and name[0] != "#":
            yield prefix + name, (item := group[name])
            if isinstance(item, h5py.Group) and prefix.count("/") < MAX_DEPTH:
                yield from _objects(h5py, item, f"{prefix}{name}/")


def _too_many() -> ValueError:
    return ValueError(
        f"it is over the limit of {_arrays.MAX_VARIABLES} variables; save the samples alone"
    )


def read(source: Source, reading: Reading) -> Recording:
    try:
        h5py = importlib.import_module("h5py")
    except ImportError as error:
        raise ValueError(
            f"HDF5 and MATLAB -v7.3 need h5py ({error}); install python3-h5py, or save with -v7"
        ) from None
    source = source if source.seekable else stored(source, reading)
    variables = {}
    with _refusing_damage():
        file = reading.files.enter_context(
            # The cache holds one chunk of any allowed size, so that none is unpacked twice.
            h5py.File(
                SourceFile(source, 2 * MAX_CHUNK_BYTES, TOO_LARGE),
                "r",
                rdcc_nbytes=MAX_CHUNK_BYTES,
                rdcc_nslots=1,
            )
        )
        for count, (name, item) in enumerate(_objects(h5py, file)):
            if count == _arrays.MAX_VARIABLES:
                raise _too_many()
            if isinstance(item, h5py.Dataset):
                variables[name] = _variable(name, item, reading)
        return _arrays.of_variables(variables, reading)
