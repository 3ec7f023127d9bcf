# SPDX-License-Identifier: GPL-3.0-or-later
"""Named pipes in place of a radio. Whoever is at their other ends may go and come again."""

from __future__ import annotations

import array
import contextlib
import errno
import fcntl
import os
import select
import stat
import termios
import threading
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..._checks import Samples
from ...io._pipes import STDIN, STDOUT
from .._air import Air
from .._sources import Source

WAIT_SECONDS = 0.05
# Silence is written, and samples are read, in pieces of about this length.
PIECE_SECONDS = 0.002
SAMPLE_BYTES, MOST_BYTES = 8, 1 << 19


class Pipe:
    def __init__(self, option: str, path: Path, flags: int, stop: threading.Event) -> None:
        self._path, self._flags, self._stop = path, flags | os.O_NONBLOCK, stop
        self._standard = {STDIN: 0, STDOUT: 1}.get(path)
        try:
            mode = os.stat(path if self._standard is None else self._standard).st_mode
        except FileNotFoundError:
            raise ValueError(f"{option} {path} does not exist; make it with mkfifo") from None
        if not (stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)):
            raise ValueError(f"{option} {path} is not a pipe; make one with mkfifo")
        self.file: int | None = None
        if self._standard is not None:
            self.file = os.dup(self._standard)
            os.set_blocking(self.file, False)
        else:
            self.reopen()

    def reopen(self) -> None:
        """The other end has gone. It cannot come back to a standard stream."""
        if self._standard is not None:
            self._stop.set()
            return
        try:
            fresh = os.open(self._path, self._flags)
        except OSError as error:
            if error.errno not in (errno.ENXIO, errno.ENOENT):  # no reader yet, or no pipe
                raise
            fresh = None
        self.close()
        self.file = fresh

    def close(self) -> None:
        if self.file is not None:
            os.close(self.file)
        self.file = None


class PipeSource(Source):
    def __init__(self, path: Path, air: Air, stop: threading.Event) -> None:
        super().__init__(air, 1, air.sample_rate, 0.0)
        self._pipe, self.stop = Pipe("--iq-in", path, os.O_RDONLY, stop), stop

    def streaming(self) -> contextlib.AbstractContextManager[object]:
        return contextlib.closing(self._pipe)

    def chunks(self) -> Iterator[Samples]:
        """Only whole samples are taken, so that a next reader finds them in step."""
        pipe, waiting = self._pipe, array.array("i", [0])
        while not self.stop.is_set():
            poll = select.poll()
            if pipe.file is not None:
                poll.register(pipe.file, select.POLLIN)
            events = poll.poll(1000 * WAIT_SECONDS)
            if pipe.file is None or not events:
                self._stalled()
                if pipe.file is None:
                    pipe.reopen()
                continue
            fcntl.ioctl(pipe.file, termios.FIONREAD, waiting)
            if count := min(waiting[0] // SAMPLE_BYTES * SAMPLE_BYTES, MOST_BYTES):
                yield np.frombuffer(os.read(pipe.file, count), np.complex64)[None]
            elif events[0][1] & select.POLLHUP:
                os.read(pipe.file, waiting[0])
                pipe.reopen()
            if count < min(SAMPLE_BYTES * PIECE_SECONDS * self.sample_rate, select.PIPE_BUF * 4):
                self.stop.wait(PIECE_SECONDS / 4)


class PipeSink:
    """It is always ready, for the reader sets the pace: a pause is filled with zeros."""

    def __init__(self, path: Path, air: Air, stop: threading.Event) -> None:
        self._pipe, self._stop = Pipe("--iq-out", path, os.O_WRONLY, stop), stop
        self._silence = np.zeros(round(PIECE_SECONDS * air.sample_rate) + 1, np.complex64)

    def streaming(self) -> contextlib.AbstractContextManager[object]:
        return contextlib.closing(self._pipe)

    def is_ready(self) -> bool:
        if self._pipe.file is None:
            self._pipe.reopen()
        return self._pipe.file is not None

    def pause(self) -> None:
        if self._pipe.file is None:
            self._stop.wait(WAIT_SECONDS)
        self.write(self._silence)

    def write(self, samples: Samples) -> None:
        left = samples.view(np.uint8).data
        while left and (file := self._pipe.file) is not None and not self._stop.is_set():
            try:
                left = left[os.write(file, left) :]
            except BlockingIOError:
                select.select([], [file], [], WAIT_SECONDS)
            except (BrokenPipeError, ConnectionResetError):
                self._pipe.reopen()
                return
