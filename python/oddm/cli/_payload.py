# SPDX-License-Identifier: GPL-3.0-or-later
"""The bytes that oddm tx sends: a file, a pipe or a line of text."""

from __future__ import annotations

import contextlib
import io
import os
import stat
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ..io import _pipes
from ..radio import _transfer
from ._waiting import showing, showing_wait, waiting_for


def _copy(pipe: BinaryIO, file: BinaryIO, path: Path) -> None:
    start, size = time.monotonic(), 0
    ending = " (Ctrl-D)" * pipe.isatty()
    with showing(lambda: waiting_for(f"the end of {path}{ending} after {size} bytes", start)):
        while data := os.read(pipe.fileno(), 1 << 20):
            if size + len(data) > _transfer.MAX_BYTES:
                raise ValueError(
                    f"{path} is over the limit of {_transfer.MAX_BYTES} bytes; split it"
                )
            size += file.write(data)


@contextlib.contextmanager
def open_payload(path: Path | None, text: str | None) -> Iterator[BinaryIO]:
    """A file that can be read twice, for every packet carries the checksum of the whole."""
    if (path is None) == (text is None):
        raise ValueError("give either a file or --text")
    if path is None:
        yield io.BytesIO(os.fsencode(text or ""))
        return
    with contextlib.ExitStack() as files:
        with showing_wait(path):
            file = files.enter_context(_pipes.open_input(path))
        about = os.fstat(file.fileno())
        # Files under /proc have no size, and standard input may have been read in part.
        if not (stat.S_ISREG(about.st_mode) and about.st_size and file.tell() == 0):
            pipe, file = file, files.enter_context(tempfile.TemporaryFile())
            _copy(pipe, file, path)
        yield file
