# SPDX-License-Identifier: GPL-3.0-or-later
"""Real ping and iperf3 across oddm link, between two network namespaces at 480 ksym/s."""

import argparse
import json
import re
import tempfile
import time
from pathlib import Path

from link_bed import SYMBOL_RATE, Bed


def served(bed):
    server = bed.inside(1, "iperf3", "-s", "-1", "-J", "-B", "10.9.0.2")
    time.sleep(0.5)
    return server


def download(bed, congestion):
    """The bits a symbol period that the server takes in each second. After 8 s the SNR falls."""
    bed.full_scale_db, server = 36, served(bed)
    time.sleep(1)
    client = bed.inside(0, "iperf3", "-c", "10.9.0.2", "-t", 16, "-C", congestion)
    time.sleep(2)
    pings = bed.output(0, "ping", "-i", 0.2, "-w", 6, "10.9.0.2").splitlines()[-2:]
    bed.full_scale_db = 13
    client.communicate()
    seconds = json.loads(server.communicate()[0])["intervals"]
    rates = [f"{each['sum']['bits_per_second'] / SYMBOL_RATE:.2f}" for each in seconds[:16]]
    print(f"TCP {congestion}, 36 dB: {' '.join(rates[:8])}; then 13 dB: {' '.join(rates[8:])}")
    print("  ping beside it:", *pings, flush=True)


def megabytes(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.search(r"VmRSS:\s+(\d+)", status)[1]) / 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--overload-minutes", type=float, default=10)
    minutes = parser.parse_args().overload_minutes
    with tempfile.TemporaryDirectory() as folder, Bed(Path(folder)) as bed:
        bed.wait_for_ping()
        print("idle:", bed.output(0, "ping", "-c", 10, "-i", 0.2, "10.9.0.2").splitlines()[-1])
        for congestion in ("cubic", "bbr"):
            download(bed, congestion)
        bed.full_scale_db, bed.is_blocked = 36, lambda seconds: seconds % 0.4 < 0.03
        got = bed.datagrams(300)
        print(f"blocked 30 ms in 400: {len(got)} of 300, in order: {got == sorted(set(got))}")
        bed.is_blocked = lambda _: False
        for side in (0, 1):
            bed.ends[side].kill()
            bed.ends[side].wait()
            bed.start(side)
            print(f"ping is answered {bed.wait_for_ping():.2f} s after a restart", flush=True)
        served(bed)
        flood = f"iperf3 -c 10.9.0.2 -u -b 5M -l 1200 --bidir -t {round(60 * minutes) + 5}"
        bed.inside(0, *flood.split(), "--logfile", "/dev/null")
        for step in range(1, 6):
            time.sleep(12 * minutes)
            sizes = " and ".join(f"{megabytes(end):.1f}" for end in bed.ends)
            print(f"after {step * minutes / 5:g} min of overload: {sizes} MB", flush=True)
        print(bed.end(0), *(Path(folder) / "log0").read_text().splitlines()[-1:], sep="\n")


if __name__ == "__main__":
    main()
