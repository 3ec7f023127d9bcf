# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes files so that nothing is lost, and text so that it stays text."""

from __future__ import annotations

import contextlib
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from . import _pipes

FLUSH_BYTES = 32 << 20
# Control codes, line breaks, lone surrogates, and the marks that reorder the text after them.
# Joiners and the other invisible letters are part of Persian, Indic scripts and emoji.
ACTIVE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u206f\ud800-\udfff]")


def check_free(path: Path, force: bool) -> None:
    """Refuses a path that cannot be written, or that is taken unless `force`."""
    if path == _pipes.STDOUT:
        return
    if not path.parent.is_dir():
        raise ValueError(f"{path}: the folder {path.parent} does not exist")
    if path.exists() and not path.is_file():
        raise ValueError(f"{path} is not an ordinary file; give a file's name")
    if os.path.lexists(path) and not force:
        raise ValueError(f"{path} exists; use another name, or --force to replace it")
    if not os.access(path.parent, os.W_OK):
        raise ValueError(f"{path}: the folder {path.parent} cannot be written to")


def scratch_beside(path: Path) -> Path:
    folder = Path(tempfile.gettempdir()) if path == _pipes.STDOUT else path.parent
    return folder / (f".{uuid.uuid4().hex[:12]}.tmp{path.suffix}")


def publish(scratch: Path, path: Path) -> None:
    """Gives a whole file its name, or copies it to standard output."""
    with scratch.open("rb") as file:
        if path == _pipes.STDOUT:
            with _pipes.open_output(path) as raw, open(raw.fileno(), "wb", closefd=False) as out:
                shutil.copyfileobj(file, out)
            return
        os.fsync(file.fileno())
    scratch.replace(path)


def steadily(file: BinaryIO) -> Callable[[bytes], None]:
    """A write that keeps the disk in step, for Ctrl-C cannot end a long flush at the end."""
    pending = 0

    def write(data: bytes) -> None:
        nonlocal pending
        pending += file.write(data)
        if pending > FLUSH_BYTES:
            os.fsync(file.fileno())
            pending = 0

    return write


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a scratch name that becomes `path` once it is written whole."""
    scratch = scratch_beside(path)
    try:
        yield scratch
        publish(scratch, path)
    except OSError as error:
        if error.filename not in (None, str(scratch)):
            raise
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        scratch.unlink(missing_ok=True)


def printable(text: str, keep: str = "") -> str:
    """With escapes in place of all that a terminal could act on, but for those in `keep`."""
    return ACTIVE.sub(
        lambda c: c[0] if c[0] in keep else c[0].encode("unicode_escape").decode(), text
    )
