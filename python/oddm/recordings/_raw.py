# SPDX-License-Identifier: GPL-3.0-or-later
"""Raw IQ, which has nothing but its name to describe it."""

from __future__ import annotations

import re
from pathlib import PurePath

import numpy as np

from . import _names
from ._datatypes import CF32, Datatype, datatype_named
from ._recording import Recording, interleaved
from ._source import Reading, Source

LOOK_BYTES = 1 << 14
# Suffixes of formats with a signature. Raw IQ gets here under one if it lacks that signature.
CONTAINERS = {
    **dict.fromkeys((".wav", ".rf64", ".w64"), "WAV"),
    **dict.fromkeys((".npy", ".npz"), "NumPy"),
    **dict.fromkeys((".h5", ".hdf5"), "HDF5"),
    **dict.fromkeys((".sigmf", ".tar", ".zip", ".gz", ".tgz", ".xz", ".bz2"), "archive"),
    ".mat": "MATLAB (-v6 or later)",
    ".sdriq": "SDRangel",
}


def _is_plainly_cf32(source: Source) -> bool:
    """Whether it starts as `oddm tx` does. Version 1.0 wrote cf32 under any unknown suffix."""
    data = b"" if source.once else source.head(LOOK_BYTES)
    with np.errstate(all="ignore"):
        sizes = np.abs(CF32.values(data[: len(data) // 4 * 4]))
        sizes = sizes[sizes != 0]
        return len(sizes) > 100 and bool(np.all(sizes <= 1) and np.mean(sizes > 1e-12) > 0.9)


def _datatype(source: Source, reading: Reading) -> Datatype:
    if reading.datatype:
        return datatype_named(reading.datatype)
    suffix, named = PurePath(source.name).suffix.lower(), _names.suffix_datatype(source.name)
    is_packed = re.fullmatch(r"\.(c[sui]|sc)(4|12|24)", suffix)
    if named == CF32 or not (named or is_packed or suffix in CONTAINERS):
        return CF32
    if _is_plainly_cf32(source):
        reading.note("its content is raw cf32 in spite of its name, and is read so")
        return CF32
    if named:
        return named
    if is_packed:
        raise ValueError(f"packed samples ({suffix}) are not read; convert them to ci16 or ci8")
    if not source.head(1):
        return CF32
    raise ValueError(
        f"it does not start as {CONTAINERS[suffix]} files do; if it is raw IQ, give --datatype"
    )


def read(source: Source, reading: Reading) -> Recording:
    datatype = _datatype(source, reading)
    return Recording(
        "raw IQ",
        datatype,
        interleaved(lambda: source.open(0)),
        length=None if source.size is None else source.size // (2 * datatype.size),
        retypable=True,
    )
