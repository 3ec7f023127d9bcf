# SPDX-License-Identifier: GPL-3.0-or-later
"""oddm rx under a cap of 2 GB: its memory for each format, and its time to refuse a large file."""

import argparse
import multiprocessing
import os
import re
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
from gnuradio.oddm import cli

import recordings
from command import oddm

SAMPLES = 1 << 19


def capped(path):
    """The exit status, the peak memory in MB, and the processor's seconds."""
    resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
    with open(f"{path}.log", "w") as log:
        for stream in (1, 2):
            os.dup2(log.fileno(), stream)
    start = time.process_time()
    status = cli.main(["rx", str(path), "--sample-rate", "7.68e6", "--threads", "1"])
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return status, int(peak[1]) / 1024, time.process_time() - start


def receive(path, status, words):
    """In a new process that has done its imports, and holds none of the file."""
    with multiprocessing.get_context("forkserver").Pool(1) as pool:
        got, *figures = pool.apply(capped, [path])
    said = Path(f"{path}.log").read_text()
    assert got == status and words in said, said
    return figures


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
    multiprocessing.set_forkserver_preload(["recordings"])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "recording")
        print(f"{'refusal':36}{'MB':>6}{'s':>7}")
        for cause, make in recordings.OVER_LIMITS.items():
            path.write_bytes(make())
            print("{:36}{:6.0f}{:7.2f}".format(cause, *receive(path, 2, cause)), flush=True)
        oddm("tx", "--text", "Hello", "--out", path, "--force")
        burst = np.fromfile(path, "c8")
        short = np.pad(burst, (SAMPLES - len(burst), 0))
        forms = recordings.CONTAINERS | {
            "npy": lambda p, x: p.write_bytes(recordings.saved(np.save, x))
        }
        print(f"\n{'format':36}{'MB':>6}{'ten times as long':>19}")
        for form, write in forms.items():
            peaks = []
            for times in (1, 10):
                write(path, np.tile(short, times))
                peaks.append(receive(path, 0, f"{times} good")[0])
            print(f"{form:36}{peaks[0]:6.0f}{peaks[1]:19.0f}", flush=True)


if __name__ == "__main__":
    main()
