# SPDX-License-Identifier: GPL-3.0-or-later
"""How the commands talk to a terminal."""

from __future__ import annotations

import argparse
import contextlib
import io
import itertools
import json
import os
import re
import shutil
import signal
import sys
import threading
import time
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NoReturn

from ..io import _output, _pipes, _text
from ..phy._plugins import PluginError
from ..sim import _workers

LOG_SECONDS = 5.0
# Whole numbers between commas or spaces, unless they end as round thousands do.
LIKE_A_LIST = re.compile(r"[+-]?\d+([, ]\d+)+(?<![, ]000)")


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {_output.printable(message)} (see --help)\n")

    def parse_joined(self, argv: Sequence[str] | None) -> argparse.Namespace:
        """Also takes values such as -4:2:8, which argparse would read as an option."""
        joined: list[str] = []
        for word in sys.argv[1:] if argv is None else argv:
            if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-\.?\d", word):
                joined[-1] += "=" + word
            else:
                joined.append(word)
        words = [
            part for word in joined for part in (word.split("=", 1) if word[:2] == "--" else [word])
        ]
        for option, value in itertools.pairwise(words):
            try:
                if option.startswith("--"):
                    _text.check_option(option, value)
            except ValueError as error:
                self.error(str(error))
        args = self.parse_args(joined)
        name = f"{self.prog} {getattr(args, 'command', '')}".strip()
        for text in _misreadings(joined, args):
            say(f"{name}: warning: {text}")
        return args


class Numeral(str):
    """The text of an option that is one number, and is read later."""


def _misreadings(words: Sequence[str], args: argparse.Namespace) -> Iterator[str]:
    """Of options that argparse has taken otherwise than they may have been meant."""
    spelt: dict[str, list[str]] = {}
    words = list(itertools.takewhile("--".__ne__, words))
    for word, after in zip(words, [*words[1:], ""]):
        if not word.startswith("--") or " " in word.partition("=")[0]:
            continue
        option, joined, text = word.partition("=")
        name = option[2:].replace("-", "_")
        name = name if hasattr(args, name) else name.removeprefix("no_")
        value = getattr(args, name, None)
        if isinstance(value, list):  # it may be repeated
            continue
        is_flag = isinstance(value, bool) or (not joined and after.startswith("--"))
        text = "" if is_flag else text if joined else after
        spelt.setdefault(name, []).append(f"{option} {text}".strip())
        is_number = isinstance(value, (int, float, Numeral))
        if is_number and LIKE_A_LIST.fullmatch(text) and name != "rolloff":
            try:
                read = _text.number(name, text)
            except ValueError:  # whoever reads it refuses it
                continue
            yield (
                f"{option} {text} is read as the one number {read:.15g}; write it so"
                + (f", or give a list as --vary {name}={text}" if hasattr(args, "vary") else "")
            )
    for uses in spelt.values():
        if len(set(uses)) > 1:
            yield f"{uses[0].split()[0]} is given twice, and only the last counts: {uses[-1]}"


def number(text: str) -> float:
    """An option's value: finite, and whole if written so."""
    try:
        return _text.number("value", text)
    except ValueError as error:  # argparse would hide the cause
        raise argparse.ArgumentTypeError(str(error)) from None


def input_path(text: str) -> Path:
    return _pipes.STDIN if text == "-" else Path(text)


def output_path(text: str) -> Path:
    return _pipes.STDOUT if text == "-" else Path(text)


def say(text: str) -> None:
    print(_output.printable(text), file=sys.stderr, flush=True)


@contextlib.contextmanager
def _warnings_as_lines(name: str) -> Iterator[None]:
    def show(message: object, *_: object, **__: object) -> None:
        StatusLine().clear()
        say(f"{name}: warning: {' '.join(str(message).split())}")

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


def run_command(name: str, command: Callable[[], int]) -> int:
    """Turns what can go wrong into one line and an exit status."""
    if threading.current_thread() is threading.main_thread():
        for stop in (signal.SIGINT, signal.SIGTERM):  # a batch system's kill saves results too
            signal.signal(stop, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for text that the locale lacks
    try:
        with _warnings_as_lines(name):
            return command()
    except KeyboardInterrupt:
        say(f"{name}: interrupted")
        if _workers.is_busy():  # all is saved, and nothing else can end a frame
            sys.stdout.flush()
            os._exit(130)
        return 130
    except PluginError as error:
        for line in f"{name}: {error}".splitlines():
            say(line)
        return 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except MemoryError:
        cause = "out of memory; use a smaller frame or fewer jobs"
    except ValueError as error:
        cause = str(error)
    say(f"{name}: {' '.join(cause.splitlines())}")
    return 2


@contextlib.contextmanager
def stdout_to_stderr(active: bool = True) -> Iterator[None]:
    """Keeps all else, GNU Radio's log included, out of the output that a program will read."""
    if not active:
        yield
        return
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


def print_json(document: object) -> None:
    print(json.dumps(document, indent=1, allow_nan=False))


def _fitted(text: str, columns: int) -> str:
    """The start of a text. East Asian letters take two columns, and accents none."""
    for index, letter in enumerate(text):
        if unicodedata.category(letter) not in ("Mn", "Me", "Cf"):
            columns -= 2 if unicodedata.east_asian_width(letter) in "WF" else 1
        if columns < 0:
            return text[:index]
    return text


class StatusLine(contextlib.AbstractContextManager["StatusLine"]):
    """A line on standard error that rewrites itself. In a log, it is a line every few seconds."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._due = time.monotonic() + (0 if self._live else 1)

    def show(self, text: str) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + (0.1 if self._live else LOG_SECONDS)
        if self._live:
            line = _fitted(_output.printable(text), shutil.get_terminal_size().columns - 1)
            print(f"\r{line}\x1b[K", end="", file=sys.stderr, flush=True)
        else:
            say(text)

    def clear(self) -> None:
        if self._live:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    def __exit__(self, *_: object) -> None:
        self.clear()


def bar(share: float, width: int = 20) -> str:
    filled = round(width * min(share, 1))
    return f"[{'#' * filled}{'.' * (width - filled)}]"
