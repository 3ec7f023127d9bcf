# SPDX-License-Identifier: GPL-3.0-or-later
"""Pings across the two-way link at 500 km/h, with no hardware and no root.

Two ends of `oddm link` run in network namespaces of their own, which vanish with this program.
Their pipes are joined by the channel emulator. It needs `unshare` and `ping`.

    ./run python examples/link_ping.py
"""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import time

from gnuradio import blocks, gr, oddm

# At 868 MHz, 500 km/h is a Doppler shift of 400 Hz, and this symbol rate follows 750.
SYMBOL_RATE, CARRIER_HZ = 480e3, 868e6
FRAME, PULSE = oddm.air_frame(), oddm.Pulse()


def air(graph: gr.top_block, source: str, sink: str, snr_db: float, seed: int) -> None:
    channel = oddm.dd_channel(
        FRAME,
        PULSE,
        "eva",
        snr_db - 3,  # its SNR is for unit symbols, and full scale has 3 dB more
        seed,
        speed_kmh=500,
        carrier_hz=CARRIER_HZ,
        spacing_hz=SYMBOL_RATE / FRAME.m,
        on_grid=False,
        redraw=False,
        tag_channel=False,
    )
    reader, writer = blocks.file_source(8, source), blocks.file_sink(8, sink)
    writer.set_unbuffered(True)
    graph.connect(reader, blocks.throttle(8, SYMBOL_RATE * PULSE.sps), channel, writer)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--snr-db", type=float, default=28, help="of full scale (default: 28)")
    parser.add_argument("--count", type=int, default=20, help="of pings (default: 20)")
    parser.add_argument("--inside", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if not args.inside:  # this program shares the first end's namespace
        os.execvp("unshare", ["unshare", "-rn", sys.executable, *sys.argv, "--inside"])

    with contextlib.ExitStack() as stack:
        os.chdir(stack.enter_context(tempfile.TemporaryDirectory()))
        graph, ends = gr.top_block(), []
        for name in ("in1", "out1", "in2", "out2"):
            os.mkfifo(name)
            held = os.open(name, os.O_RDWR)  # so that nobody waits for the other side to open
            stack.callback(os.close, held)
        for end in (1, 2):
            air(graph, f"out{end}", f"in{3 - end}", args.snr_db, seed=end)
            link = f"-m gnuradio.oddm link --address 10.9.0.{end}/24 --symbol-rate {SYMBOL_RATE}"
            link += f" --iq-in in{end} --iq-out out{end}"
            apart = ["unshare", "-n"] if end == 2 else []
            ends.append(
                stack.enter_context(subprocess.Popen([*apart, sys.executable, *link.split()]))
            )
            stack.callback(ends[-1].terminate)
        graph.start()
        stack.callback(graph.wait)  # while the ends still feed it
        stack.callback(graph.stop)
        first = ["ping", "-c", "1", "-W", "1", "10.9.0.2"]
        while subprocess.run(first, capture_output=True, check=False).returncode:
            if any(end.poll() is not None for end in ends):
                return 1
            time.sleep(0.1)
        pings = f"ping -c {args.count} -w {args.count + 10} -i 0.3 -s 1000 10.9.0.2".split()
        return subprocess.run(pings, check=False).returncode


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        sys.exit(main())
