# SPDX-License-Identifier: GPL-3.0-or-later
"""A dash is a standard stream, and a command that waits says so and ends at one Ctrl-C."""

import contextlib
import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

from command import ODDM
from recordings import command

DATA = np.random.default_rng(4).bytes(3000)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("file").write_bytes(DATA)


@contextlib.contextmanager
def started(words, **streams):
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | streams
    with subprocess.Popen([*ODDM, *words.split()], **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def interrupt_at(process, words):
    """Sends one Ctrl-C once the command has said so, and gives its exit status."""
    assert any(words.encode() in line for line in process.stderr)
    process.send_signal(signal.SIGINT)
    return process.wait(100)


def test_a_file_goes_through_pipes_from_end_to_end():
    with started("tx - --out - --datatype sc16") as tx:
        samples, _ = tx.communicate(DATA)
    with started("rx - --datatype ci16 --out -") as rx:
        assert rx.communicate(samples)[0] == DATA
    assert (tx.returncode, rx.returncode, os.listdir()) == (0, 0, ["file"])
    assert len(samples) == 3 * 17358 * 4


def test_a_quiet_pipe_keeps_even_its_last_burst(capfd):
    command(capfd, "tx", "file", "--out", "a.cf32")
    with started("rx - --out copy") as rx:
        rx.stdin.write(Path("a.cf32").read_bytes())
        rx.stdin.flush()
        assert interrupt_at(rx, "waiting for /dev/stdin") == 0
    assert Path("copy").read_bytes() == DATA


def test_every_wait_shows_and_ends():
    os.mkfifo("unwritten")
    os.mkfifo("unread")
    waits = {
        "rx unwritten": ("waiting for unwritten", 130),
        "rx /dev/zero": ("s read", 1),
        "tx - --out a.cf32": ("waiting for the end of /dev/stdin", 130),
        "tx file --out -": ("waiting for /dev/stdout", 130),
        "tx file --out unread": ("waiting for a reader of unread", 130),
    }
    with contextlib.ExitStack() as stack:
        processes = {words: stack.enter_context(started(words)) for words in waits}
        for words, (shown, status) in waits.items():
            assert interrupt_at(processes[words], shown) == status, words
    assert sorted(os.listdir()) == ["file", "unread", "unwritten"]


def test_seconds_end_an_endless_input(capfd):
    said = command(capfd, "rx", "/dev/zero", "--seconds", 0.01, status=1)
    assert "no packet" in said.err


def test_an_endless_input_to_send_stops_at_the_limit(capfd, monkeypatch):
    monkeypatch.setattr("gnuradio.oddm.io._transfer.MAX_BYTES", 5_000_000)
    said = command(capfd, "tx", "/dev/zero", "--out", "a.cf32", status=2)
    assert "over the limit of 5000000 bytes" in said.err
