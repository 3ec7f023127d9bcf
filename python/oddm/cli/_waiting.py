# SPDX-License-Identifier: GPL-3.0-or-later
"""Shows what a command is waiting for, while its main thread is blocked."""

from __future__ import annotations

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator

from ._console import StatusLine

QUIET_SECONDS = 1.0


@contextlib.contextmanager
def showing(text: Callable[[], str | None]) -> Iterator[None]:
    """Keeps a status line up to date from another thread. None shows nothing."""
    done = threading.Event()

    def tick() -> None:
        with StatusLine() as status:
            while not done.wait(0.1):
                if line := text():
                    status.show(line)

    thread = threading.Thread(target=tick, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def waiting_for(what: object, since: float | None, quiet: float = QUIET_SECONDS) -> str | None:
    """Once a wait has lasted long enough to be worth a word."""
    seconds = 0 if since is None else time.monotonic() - since
    return f"waiting for {what}, {seconds:.0f} s" if seconds >= quiet else None


def showing_wait(
    what: object, quiet: float = QUIET_SECONDS
) -> contextlib.AbstractContextManager[None]:
    start = time.monotonic()
    return showing(lambda: waiting_for(what, start, quiet))


@contextlib.contextmanager
def stopping(stop: threading.Event) -> Iterator[None]:
    """The first Ctrl-C or SIGTERM only sets `stop`, so that what has arrived is kept."""

    def handle(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    is_main = threading.current_thread() is threading.main_thread()
    earlier = {n: signal.signal(n, handle) for n in (signal.SIGINT, signal.SIGTERM) if is_main}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
