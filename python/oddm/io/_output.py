# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes files so that nothing is lost, and text so that it stays text."""

from __future__ import annotations

import contextlib
import os
import unicodedata
import uuid
from collections.abc import Iterator
from pathlib import Path


def check_free(path: Path, force: bool) -> None:
    """Refuses a path that cannot be written, or that is taken unless `force`."""
    if not path.parent.is_dir():
        raise ValueError(f"{path}: the folder {path.parent} does not exist")
    if path.exists() and not path.is_file():
        raise ValueError(f"{path} is not an ordinary file; give a file's name")
    if os.path.lexists(path) and not force:
        raise ValueError(f"{path} exists; use another name, or --force to replace it")
    if not os.access(path.parent, os.W_OK):
        raise ValueError(f"{path}: the folder {path.parent} cannot be written to")


def scratch_beside(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex[:12]}.tmp{path.suffix}")


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a scratch name that becomes `path` once it is written whole."""
    scratch = scratch_beside(path)
    try:
        yield scratch
        with scratch.open("rb") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        if error.filename not in (None, str(scratch)):
            raise
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        scratch.unlink(missing_ok=True)


def printable(text: str, keep: str = "") -> str:
    """With escapes in place of all that a terminal could act on, but for those in `keep`."""
    return "".join(
        c.encode("unicode_escape").decode()
        if unicodedata.category(c) in ("Cc", "Cf", "Cs", "Zl", "Zp") and c not in keep
        else c
        for c in text
    )
