# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns the bytes of a text file into lines, and names into the form that is compared."""

from __future__ import annotations

import codecs
import contextlib
import io
import os
import re
from collections.abc import Iterator
from pathlib import Path

from .. import _pipes

MAX_FILE_BYTES = 1 << 20
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@contextlib.contextmanager
def blaming(place: object) -> Iterator[None]:
    """Puts a file's name or a line's number before the text of a ValueError."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    try:
        with io.BufferedReader(_pipes.open_input(path)) as file:  # type: ignore[arg-type, type-var]
            data = file.read(limit + 1)
    except OSError as error:
        raise ValueError(os.strerror(error.errno or 0).lower()) from None
    if len(data) > limit:
        raise ValueError(f"the file is over the limit of {limit >> 20} MB")
    return decode(data)


def decode(data: bytes) -> str:
    encoding = next(
        (name for mark, name in BYTE_ORDER_MARKS.items() if data.startswith(mark)), "utf-8"
    )
    if encoding == "utf-8" and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Names and numbers are ASCII in every code page, so this can only spoil a label.
        text = data.decode("cp1252" if encoding == "utf-8" else encoding, "replace")
    if "\0" in text:
        raise ValueError("this is not a text file; save it as CSV or YAML")
    return re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def key(text: str) -> str:
    """A name in the form that is compared: "Delay (ns)" is "delay_ns"."""
    return re.sub(r"[\W_]+", "_", text.lower().replace("µ", "u").replace("μ", "u")).strip("_")
