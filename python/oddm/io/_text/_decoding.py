# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns the bytes of a text file into lines, and names into the form that is compared."""

from __future__ import annotations

import codecs
import contextlib
import io
import os
import re
import warnings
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
# Windows-1252 as Windows reads it, with a letter for every byte, so that any code page's text
# can be written back as it was.
LEGACY = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
UNDECODED = re.compile("[\udc80-\udcff]")


class Text(str):
    """Decoded text, which remembers how to save it for the program that it came from."""

    encoding = "utf-8"
    """Or "utf-8-sig", or "legacy"."""
    guessed_line: int | None = None
    """The first with letters that are not Unicode."""


@contextlib.contextmanager
def blaming(place: object) -> Iterator[None]:
    """Puts a file's name or a line's number before the text of a ValueError."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> Text:
    try:
        with io.BufferedReader(_pipes.open_input(path)) as file:  # type: ignore[arg-type, type-var]
            data = file.read(limit + 1)
    except OSError as error:
        raise ValueError(os.strerror(error.errno or 0).lower()) from None
    if len(data) > limit:
        raise ValueError(f"the file is over the limit of {limit >> 20} MB")
    text = decode(data)
    if text.guessed_line:
        warnings.warn(
            f"{path}: line {text.guessed_line} is not Unicode and is read as Windows-1252, which "
            "may spoil a label; save the file as UTF-8",
            stacklevel=1,
        )
    return text


def from_legacy(data: bytes) -> str:
    return data.decode("latin-1").translate(LEGACY)


def decode(data: bytes) -> Text:
    marked = next((name for mark, name in BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    encoding = marked or ("utf-8" if 0 not in data[:2] else "utf-16-le" if data[0] else "utf-16-be")
    text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "replace")
    kept = "utf-8-sig" if marked or data.startswith(codecs.BOM_UTF8) else "utf-8"
    guessed_line = None
    if first := UNDECODED.search(text):
        # Names and numbers are ASCII in every code page, so this can only spoil a label.
        guessed_line, (sound, strays) = (
            text.count("\n", 0, first.start()) + 1,
            UNDECODED.subn("", text),
        )
        if kept == "utf-8-sig" or len(sound) - len(sound.encode("ascii", "ignore")) > 2 * strays:
            text = UNDECODED.sub(lambda stray: LEGACY[ord(stray[0]) & 0xFF], text)
        else:
            text, kept = from_legacy(data), "legacy"
    if "\0" in text:
        raise ValueError("this is not a text file; save it as CSV or YAML")
    decoded = Text(re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a")))
    decoded.encoding, decoded.guessed_line = kept, guessed_line
    return decoded


def encode(text: str, encoding: str) -> bytes:
    """In a `Text.encoding`, or in UTF-8 if that lacks a letter."""
    if encoding == "legacy" and set(text) <= set(LEGACY):
        return text.translate({ord(letter): byte for byte, letter in enumerate(LEGACY)}).encode(
            "latin-1"
        )
    return text.encode("utf-8-sig" if encoding == "utf-8-sig" else "utf-8", "backslashreplace")


def key(text: str) -> str:
    """A name in the form that is compared: "Delay (ns)" is "delay_ns"."""
    return re.sub(r"[\W_]+", "_", text.lower().replace("µ", "u").replace("μ", "u")).strip("_")
