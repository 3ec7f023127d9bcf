# SPDX-License-Identifier: GPL-3.0-or-later
"""Two ends of oddm link in network namespaces of their own, and the air between their pipes."""

import contextlib
import json
import os
import select
import signal
import subprocess
import sys
import threading
import time

import numpy as np

from command import ODDM, unshare
from fading import noise

SYMBOL_RATE = 480e3
PIECE = 4800
LISTENER = """
import socket, sys
with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as s:
    s.bind(("10.9.0.2", 9000)), s.settimeout(3), print(flush=True)
    try:
        for _ in range(int(sys.argv[1])):
            print(int(s.recv(2000)))
    except TimeoutError:
        pass
"""
TALKER = """
import socket, sys, time
with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as s:
    for number in range(int(sys.argv[1])):
        s.sendto(str(number).encode().ljust(1000), ("10.9.0.2", 9000)), time.sleep(0.01)
"""


class Bed(contextlib.ExitStack):
    def __init__(self, folder, *options):
        super().__init__()
        self.folder, self.options = folder, options
        self.full_scale_db, self.is_blocked = 36, lambda seconds: False
        """Over the noise in the symbol rate's band."""
        self.ends, self._stop = [None, None], threading.Event()

    def __enter__(self):
        super().__enter__()
        holder = *unshare("-n"), "sh", "-c", "ip link set lo up; echo; exec cat"
        self._holders = [self._start(holder, stdin=subprocess.PIPE) for _ in range(2)]
        for side, holder in enumerate(self._holders):
            holder.stdout.readline()
            for way in ("in", "out"):
                os.mkfifo(self.folder / f"{way}{side}")
        for side in (0, 1):
            air = threading.Thread(target=self._carry, args=[side])
            air.start()
            self.callback(air.join)
            self.start(side)
        self.callback(self._stop.set)
        return self

    def _start(self, words, **streams):
        words = [str(word) for word in words]
        process = subprocess.Popen(
            words, stdout=subprocess.PIPE, text=True, cwd=self.folder, **streams
        )
        self.enter_context(process)
        self.callback(process.kill)
        return process

    def inside(self, side, *words, **streams):
        user = ("-U", "--preserve-credentials") * ("-r" in unshare("-n"))
        return self._start(
            ["nsenter", "-t", self._holders[side].pid, "-n", *user, *words], **streams
        )

    def output(self, side, *words):
        return self.inside(side, *words).communicate()[0]

    def start(self, side):
        words = f"link --tun oddm0 --address 10.9.0.{side + 1}/24 --address fd00:9::{side + 1}/64"
        words += f" --symbol-rate {SYMBOL_RATE} --iq-in in{side} --iq-out out{side} --json"
        options = [str(word).format(side=side) for word in self.options]
        with (self.folder / f"log{side}").open("a") as log:
            self.ends[side] = self.inside(side, *ODDM, *words.split(), *options, stderr=log)

    def end(self, side):
        self.ends[side].send_signal(signal.SIGINT)
        return json.loads(self.ends[side].communicate()[0])

    def wait_for_ping(self, seconds=30):
        """Returns the time that it took."""
        start, words = time.monotonic(), ["ping", "-c", "1", "-W", "0.2", "10.9.0.2"]
        while self.inside(0, *words, stderr=subprocess.DEVNULL).wait():
            assert time.monotonic() < start + seconds, (self.folder / "log0").read_text()
            time.sleep(0.02)
        return time.monotonic() - start

    def datagrams(self, count):
        """The numbers of those that arrive, of 1000 bytes each 10 ms."""
        listener = self.inside(1, sys.executable, "-c", LISTENER, count)
        listener.stdout.readline()
        self.output(0, sys.executable, "-c", TALKER, count)
        return [int(line) for line in listener.stdout]

    def _carry(self, side):
        """In real time. An end that is late sends nothing, and one that is absent hears nothing."""
        source = os.open(self.folder / f"out{side}", os.O_RDWR | os.O_NONBLOCK)
        sink = os.open(self.folder / f"in{1 - side}", os.O_RDWR | os.O_NONBLOCK)
        rng, start, samples = np.random.default_rng(side), time.monotonic(), 0
        hiss = noise(rng, 1 << 20)
        while not self._stop.is_set():
            seconds = samples / (2 * SYMBOL_RATE)
            start += max(time.monotonic() - start - seconds - 0.05, 0)
            time.sleep(max(start + seconds - time.monotonic(), 0))
            if not select.select([source], [], [], 0.05)[0]:
                continue
            x = np.frombuffer(os.read(source, 8 * PIECE), np.complex64)
            at, samples = rng.integers(len(hiss) - PIECE), samples + len(x)
            deviation = np.float32(np.sqrt(2 / 10 ** (self.full_scale_db / 10)))
            data = (
                x * (not self.is_blocked(seconds)) + deviation * hiss[at : at + len(x)]
            ).tobytes()
            while data and select.select([], [sink], [], 0.1)[1]:
                data = data[os.write(sink, data) :]
        os.close(source)
        os.close(sink)
