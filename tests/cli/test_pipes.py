# SPDX-License-Identifier: GPL-3.0-or-later
"""A dash is a standard stream, and a command that waits says so and ends at one Ctrl-C."""

import contextlib
import importlib.util
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio.oddm import sim

from command import ODDM, need
from recordings import command

DATA = np.random.default_rng(4).bytes(3000)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("file").write_bytes(DATA)


@contextlib.contextmanager
def started(words, program=ODDM, **streams):
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | streams
    with subprocess.Popen([*program, *words.split()], **streams) as process:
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
    assert len(samples) == (3 * 16968 + 2632) * 4  # three full bursts, and the shortest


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
    monkeypatch.setattr("gnuradio.oddm.radio._transfer.MAX_BYTES", 5_000_000)
    said = command(capfd, "tx", "/dev/zero", "--out", "a.cf32", status=2)
    assert "over the limit of 5000000 bytes" in said.err


def test_experiments_profiles_results_and_plots_go_through_pipes():
    Path("p.csv").write_text("delay_symbols,power_db\n0,0\n2,-3")
    with started("ber - --out -") as ber:
        results, table = ber.communicate(b"m: 8\nn: 8\nebn0: 4\nmax_frames: 2\nchannel: p.csv")
    assert b"Eb/N0 dB" in table
    with started("ber --m 8 --n 8 --ebn0 4 --max-frames 2 --channel - --out r.csv") as ber:
        ber.communicate(b"delays_symbols: [0, 2]\npowers_db: [0, -3]")
    assert results == Path("r.csv").read_bytes()
    with started("plot - --out -") as plot:
        assert plot.communicate(results)[0].startswith(b"\x89PNG")


def test_a_frame_of_minutes_shows_progress_and_is_not_waited_for():
    with started("ber --m 6144 --n 16 --ebn0 10 --iterations 1000 --jobs 1 --out r.csv") as ber:
        assert interrupt_at(ber, "0 frames") == 130
    assert sim.load("r.csv").points[0].counts.frames == 0


def test_a_cluster_says_what_it_lacks_and_runs_once_it_has_it():
    need(importlib.util.find_spec("distributed"), "python3-distributed")
    from distributed import LocalCluster

    Path("broken/gnuradio").mkdir(parents=True)
    Path("broken/gnuradio/__init__.py").touch()
    words = "ber --m 8 --n 8 --channel uniform --ebn0 4 --max-frames 9 --json --scheduler"
    with contextlib.ExitStack() as stack:
        cluster = LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0")
        address = stack.enter_context(cluster).scheduler_address
        worker = f"{address} --host 127.0.0.1 --no-nanny --no-dashboard --nthreads 1"
        worker += " --dashboard-address 127.0.0.1:0 --local-directory ."
        program = sys.executable, "-m", "distributed.cli.dask_worker"
        hasty, patient = (stack.enter_context(started(f"{words} {address}")) for _ in range(2))
        assert interrupt_at(hasty, "no workers; waiting") == 130
        broken = os.environ | {"PYTHONPATH": "broken"}
        stack.enter_context(started(worker, program, env=broken))
        assert any(b"1 of 1 workers cannot import gr-oddm" in line for line in patient.stderr)
        stack.enter_context(started(worker, program))
        assert json.loads(patient.communicate()[0])[0]["frames"] == 9
