# SPDX-License-Identifier: GPL-3.0-or-later
"""Standard input, standard output and other pipes, in waits that can be ended."""

from __future__ import annotations

import math
import os
import select
import sys
import threading
import time
from pathlib import Path
from typing import BinaryIO

# What "-" stands for on the command line.
STDIN, STDOUT = Path("/dev/stdin"), Path("/dev/stdout")
POLL_MS = 100


def open_input(path: Path) -> BinaryIO:
    """Unbuffered. Standard input is not opened by name, which fails if it is a socket."""
    if path != STDIN:
        return path.open("rb", buffering=0)
    try:
        return open(os.dup(0), "rb", buffering=0)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def is_stream(path: Path) -> bool:
    """Whether output to `path` goes to a reader, so that it cannot be renamed or written twice."""
    return path == STDOUT or path.is_fifo()


def open_output(path: Path) -> BinaryIO:
    """Unbuffered. A named pipe opens only once it has a reader."""
    if path != STDOUT:
        return path.open("wb", buffering=0)
    sys.stdout.flush()
    return open(os.dup(1), "wb", buffering=0)


def refuse_terminal(what: str) -> None:
    if os.isatty(1):
        raise ValueError(f"{what} would garble the terminal; redirect it, or give a file's name")


def _ready(file: BinaryIO, event: int, stop: threading.Event, deadline: float = math.inf) -> bool:
    poll = select.poll()
    poll.register(file, event)
    while not stop.is_set() and time.monotonic() < deadline:
        if poll.poll(POLL_MS):
            return True
    return False


def read(file: BinaryIO, count: int, stop: threading.Event, deadline: float) -> bytes:
    """What has come, up to `count` bytes. Nothing means the end, `stop` or the deadline."""
    return os.read(file.fileno(), count) if _ready(file, select.POLLIN, stop, deadline) else b""


def write(file: BinaryIO, data: bytes, stop: threading.Event) -> None:
    """All of `data`, unless `stop` is set. A pipe that is ready takes PIPE_BUF bytes at once."""
    left = memoryview(data)
    while left and _ready(file, select.POLLOUT, stop):
        left = left[os.write(file.fileno(), left[: select.PIPE_BUF]) :]
