# SPDX-License-Identifier: GPL-3.0-or-later
"""Measured channels, as a NumPy file with a record for each frame. docs/measuring.md has them."""

from __future__ import annotations

import io
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _output, _pipes

FORMAT_VERSION = 1
SUFFIX = ".npy"
SUFFIXES = (SUFFIX, ".npz", ".mat")
FIELDS = {
    "format_version": "<u2",
    "run": "<u4",
    "frame": "<u4",
    "time_s": "<f8",
    "symbol_rate": "<f8",
    "m": "<u4",
    "rolloff": "<f4",
    "snr_db": "<f4",
    "power": "<f8",
    "cfo_hz": "<f8",
    "first_delay": "<f8",
}
HEADER_BYTES = 512
# Records are checked this many at a time, so that a long file need not fit in memory.
PIECE = 1024


def is_channel_file(value: object) -> bool:
    return isinstance(value, (str, os.PathLike)) and os.fspath(value).lower().endswith(SUFFIXES)


def check_name(path: Path, force: bool) -> None:
    if path.suffix.lower() != SUFFIX:
        raise ValueError(f"{path}: measured channels are a NumPy file; end its name in {SUFFIX}")
    _output.check_free(path, force)


class ChannelWriter:
    """The file is whole after every frame. It is made with the first."""

    def __init__(self, path: Path) -> None:
        self._path, self._count = path, 0
        self._dtype: np.dtype[Any] | None = None

    def _header(self) -> bytes:
        assert self._dtype
        text = repr({"descr": self._dtype.descr, "fortran_order": False, "shape": (self._count,)})
        start = np.lib.format.magic(1, 0) + (HEADER_BYTES - 10).to_bytes(2, "little")
        return start + text.encode().ljust(HEADER_BYTES - 11) + b"\n"

    def add(self, taps: NDArray[Any], **fields: Any) -> None:
        if self._dtype is None:
            self._dtype = np.dtype([*FIELDS.items(), ("taps", "<c8", taps.shape)])
            self._path.write_bytes(self._header())
        # A run in the other air format may have wider or narrower margins.
        spare = (self._dtype["taps"].shape[0] - len(taps)) // 2
        if spare:
            taps = np.pad(taps, ((spare, spare), (0, 0))) if spare > 0 else taps[-spare:spare]
            fields["first_delay"] -= spare
        fields["format_version"] = FORMAT_VERSION
        record = np.array((*(fields[name] for name in FIELDS), taps), self._dtype)
        with self._path.open("r+b") as file:
            file.seek(HEADER_BYTES + self._count * self._dtype.itemsize)
            file.write(record.tobytes())
            self._count += 1
            file.seek(0)
            file.write(self._header())


def load_arrays(path: Path) -> dict[str, Any]:
    """Each variable of a NumPy or MATLAB file. That of a .npy file has no name."""
    source: Any = path
    if not path.is_file():
        with _pipes.open_input(path) as file:
            source = io.BytesIO(file.read())
    try:
        if path.suffix.lower() == ".mat":
            from scipy.io import loadmat  # slow to import

            return {name: x for name, x in loadmat(source).items() if not name.startswith("__")}
        found = np.load(source, mmap_mode="r" if source is path else None, allow_pickle=False)
        if isinstance(found, np.ndarray):
            return {"": found}
        with found:
            return dict(found)
    except NotImplementedError:
        raise ValueError("it is a MATLAB 7.3 file; save it again with -v7") from None
    except PermissionError:
        raise
    except Exception:  # the parsers raise many kinds
        kind = "MATLAB" if path.suffix.lower() == ".mat" else "NumPy"
        raise ValueError(f"it is no {kind} file of numbers, or is cut short") from None


def records_in(arrays: dict[str, Any]) -> NDArray[Any] | None:
    found = (x for x in arrays.values() if "format_version" in (np.asarray(x).dtype.names or ()))
    return next(map(np.atleast_1d, found), None)


def read_channels(path: Path) -> NDArray[Any]:
    """Also takes any selection of a file's records that NumPy has saved."""
    if (records := records_in(load_arrays(path))) is None:
        raise ValueError("it holds no measured channels; oddm rx --save-channels writes those")
    return checked(records)


def checked(records: NDArray[Any]) -> NDArray[Any]:
    if records.ndim != 1 or not len(records):
        raise ValueError("it must hold a list of one or more frames")
    if len(other := np.setdiff1d(records["format_version"], FORMAT_VERSION)):
        raise ValueError(
            f"it has format_version {other[0]}, and this gr-oddm reads {FORMAT_VERSION}"
        )
    for name in (*FIELDS, "taps"):
        kinds, axes = ("cf", 3) if name == "taps" else ("uif", 1)
        if name not in (records.dtype.names or ()):
            raise ValueError(f"the field {name} is missing")
        if records[name].dtype.kind not in kinds or records[name].ndim != axes:
            raise ValueError(f"the field {name} has another type or shape than it was written with")
        for first in range(0, len(records), PIECE):
            if not np.isfinite(records[name][first : first + PIECE]).all():
                raise ValueError(f"the field {name} holds NaN or infinity")
    if (times := records["taps"].shape[2]) < 3 or times % 2 == 0 or not records["taps"].size:
        raise ValueError(f"its taps are given at {times} times; a frame of n slots has 2n + 1")
    for name in ("m", "symbol_rate"):
        if not 0 < records[name].min() == records[name].max():
            raise ValueError(f"its frames must all have the same {name}, above 0")
    if records["power"].min() < 0:
        raise ValueError("the field power must not be negative")
    return records
