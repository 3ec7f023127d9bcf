# SPDX-License-Identifier: GPL-3.0-or-later
"""The types of I and Q, under the names that SigMF and other programs give them."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Floats, brief

# UHD's examples, NumPy and MATLAB, GNU Radio, and Universal Radio Hacker.
OTHER_NAMES = {
    **dict.fromkeys(("float", "float32", "single", "complex64", "gr_complex"), "cf32"),
    **dict.fromkeys(("complex", "cfile", "fc"), "cf32"),
    **dict.fromkeys(("double", "float64", "complex128"), "cf64"),
    **dict.fromkeys(("short", "int16", "ishort", "complex32s"), "ci16"),
    **dict.fromkeys(("int8", "ichar", "complex16s"), "ci8"),
    **dict.fromkeys(("uint8", "complex16u"), "cu8"),
    **dict.fromkeys(("uint16", "complex32u"), "cu16"),
    "int32": "ci32",
}
# SigMF's and SoapySDR's cf32, ci16, cs16 and cu8; UHD's fc32 and sc16; and the real types.
KINDS = {"cf": "f", "fc": "f", "f": "f", "cu": "u", "uc": "u", "u": "u"}
KINDS |= dict.fromkeys(("ci", "cs", "sc", "i", "s"), "i")
BITS = {"f": (16, 32, 64), "i": (8, 16, 32), "u": (8, 16, 32)}


@dataclass(frozen=True)
class Datatype:
    """Of I and of Q alike."""

    kind: str
    """f, i or u, as in NumPy."""
    size: int
    """In bytes."""
    order: str = "<"
    full_scale: float | None = None
    """Where it is not that of the type."""

    @staticmethod
    def of(dtype: np.dtype[Any]) -> Datatype:
        size = dtype.itemsize // 2 if dtype.kind == "c" else dtype.itemsize
        return Datatype(dtype.kind.replace("c", "f"), size, ">" if dtype.str[0] == ">" else "<")

    def __str__(self) -> str:
        order = "" if self.size == 1 else "_be" if self.order == ">" else "_le"
        return f"c{self.kind}{8 * self.size}{order}"

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(f"{self.order}{self.kind}{self.size}")

    @property
    def scale(self) -> tuple[float, float]:
        """The value that stands for zero, and the distance from it to full scale."""
        half = 2.0 ** (8 * self.size - 1)
        if self.kind == "u":
            return half - 0.5, half - 0.5
        return 0.0, self.full_scale or (1.0 if self.kind == "f" else half - 1)

    def values(self, data: bytes | memoryview) -> Floats:
        """As they are stored, with no scaling."""
        if self.size == 3:
            wide = np.zeros((len(data) // 3, 4), np.uint8)
            wide[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)[
                :, :: -1 if self.order == ">" else 1
            ]
            return (wide.view("<i4").ravel() >> 8).astype(np.float32)
        with np.errstate(all="ignore"):
            return np.frombuffer(data, self.dtype).astype(np.float32, copy=False)

    def encode(self, values: Floats) -> bytes:
        """Of values from -1 to 1."""
        zero, full = self.scale
        scaled = values if self.kind == "f" else np.rint(values.astype(np.float64) * full + zero)
        return scaled.astype(self.dtype).tobytes()


def find_datatype(name: object) -> Datatype | None:
    """Without a byte order, a datatype is little-endian."""
    match = re.fullmatch(r"(.*?)(?:[_-]?([lb])e)?", str(name).strip().lower(), re.DOTALL)
    assert match
    whole = match[0] in OTHER_NAMES  # "double" does not end in a byte order
    base, order = (match[0], "l") if whole else (match[1], match[2])
    parts = re.fullmatch(r"([a-z]{1,2})([0-9]{1,2})", OTHER_NAMES.get(base, base))
    if not parts or parts[1] not in KINDS or int(parts[2]) not in BITS[KINDS[parts[1]]]:
        return None
    size = int(parts[2]) // 8
    return Datatype(KINDS[parts[1]], size, ">" if order == "b" and size > 1 else "<")


def datatype_named(name: object) -> Datatype:
    if datatype := find_datatype(name):
        return datatype
    raise ValueError(
        f"unknown datatype {brief(name)}; use a complex one, such as cf32_le, ci16_le, ci8 or cu8"
    )


CF32 = Datatype("f", 4)
