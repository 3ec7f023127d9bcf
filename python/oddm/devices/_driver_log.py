# SPDX-License-Identifier: GPL-3.0-or-later
"""Catches what drivers print: often it is the only word of a fault, and sometimes a flood."""

from __future__ import annotations

import collections
import contextlib
import fcntl
import os
import re
import sys
import tempfile
import threading
import time
from collections.abc import Iterator

from ..io import _output

COLOUR = re.compile(r"\x1b\[[\d;]*m")
COMPLAINT = re.compile(r"error|warn|critical|fatal|fail", re.IGNORECASE)
# The letters for overflows, underflows and late packets, which come with no line's end.
MARKS = re.compile(r"[OUDLSsa]+")
SOAPY_MARKS = re.compile(r"^(?:s[OU])+", re.MULTILINE)
REPEAT_SECONDS = 5.0
MAX_FILE_BYTES = 1 << 20
MAX_COMPLAINTS = 6


class DriverLog:
    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._position, self._unfinished = descriptor, 0, ""
        self._shown: dict[str, float] = {}
        self._waiting: list[str] = []
        self._complaints: dict[str, int] = {}
        self._marks: collections.Counter[str] = collections.Counter()
        self._lock = threading.RLock()  # the two directions of a link share the log
        self.lines = 0
        """How many were printed so far, with their repeats."""

    def read(self) -> None:
        with self._lock:
            self._read()

    def take_marks(self, mark: str) -> int:
        with self._lock:
            return self._marks.pop(mark, 0)

    def _read(self) -> None:
        size = os.fstat(self._descriptor).st_size
        data = os.pread(self._descriptor, size - self._position, self._position)
        self._position += len(data)
        if self._position > MAX_FILE_BYTES:
            os.ftruncate(self._descriptor, 0)
            self._position = 0
        text = data.decode(errors="replace")
        self._marks.update(
            mark for run in SOAPY_MARKS.findall(text) for mark in re.findall("..", run)
        )
        *lines, self._unfinished = (self._unfinished + text).split("\n")
        self.lines += len(lines)
        now, is_complaint = time.monotonic(), False
        self._shown = {line: at for line, at in self._shown.items() if now - at < REPEAT_SECONDS}
        for line in filter(None, (COLOUR.sub("", line).strip() for line in dict.fromkeys(lines))):
            # A message of UHD's can go on over several lines, which have no prefix.
            is_complaint = bool(COMPLAINT.search(line)) or (is_complaint and line[0] != "[")
            if is_complaint:
                self._complaints[line] = self.lines
            if line not in self._shown:
                self._shown[line] = now
                self._waiting.append(_output.printable(line) + "\n")
        if MARKS.fullmatch(self._unfinished):
            self._waiting.append(self._unfinished[:80])
            self._unfinished = ""

    def relay(self) -> None:
        """Prints what was read, but a line at most once in a few seconds."""
        with self._lock:
            waiting, self._waiting = self._waiting, []
        print("".join(waiting), end="", file=sys.stderr, flush=True)

    def has_said(self, words: str) -> bool:
        return any(words in line for line in list(self._complaints))

    def forget(self, lines: int) -> None:
        """So many lines from the start explain no later fault."""
        with self._lock:
            self._complaints = {line: at for line, at in self._complaints.items() if at > lines}

    def explain(self, fault: str) -> str:
        """The fault and the driver's complaints in one line. The rest is not relayed."""
        time.sleep(0.2)  # UHD prints from a thread of its own
        self.read()
        self._waiting.clear()
        said = " ".join(list(self._complaints)[:MAX_COMPLAINTS])[:600]
        return f"{fault} (its driver says: {said})" if said else fault


@contextlib.contextmanager
def caught() -> Iterator[DriverLog]:
    """Python's own standard error still goes where it did.

    The log is a file, because a driver that filled a pipe while it held the GIL would hang.
    """
    sys.stdout.flush()
    sys.stderr.flush()
    kept = {1: os.dup(1), 2: os.dup(2)}
    with (
        tempfile.TemporaryFile("a+b") as file,
        open(kept[2], "w", errors="backslashreplace") as stderr,
        contextlib.redirect_stderr(stderr),
    ):
        fcntl.fcntl(file, fcntl.F_SETFL, os.O_APPEND)
        for descriptor in kept:
            os.dup2(file.fileno(), descriptor)
        log = DriverLog(file.fileno())
        try:
            yield log
            log.read()
            log.relay()
        finally:
            for descriptor, copy in kept.items():
                os.dup2(copy, descriptor)
            os.close(kept[1])
