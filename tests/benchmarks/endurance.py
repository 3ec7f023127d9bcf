# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's memory over 10^8 samples of nothing, and over ten minutes of mixed bursts."""

import argparse
import threading
import time
from pathlib import Path

import hazards
import numpy as np
from gnuradio import analog, blocks, gr, oddm

import fading


def resident_mb():
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6


def watch(name, source, samples):
    graph, receiver, sizes = gr.top_block(), oddm.receiver(threads=2), []
    graph.connect(source, blocks.head(8, int(samples)), receiver)
    graph.start()
    waiter = threading.Thread(target=graph.wait)
    waiter.start()
    while waiter.is_alive():
        sizes.append(resident_mb())
        waiter.join(0.02)
    tenths = np.array_split(sizes, 10)
    print(
        f"{name}: {receiver.counts().packets} packets in {receiver.counts().frames_seen} "
        f"frames; {max(tenths[1]):.1f} MB in the second tenth, {max(tenths[9]):.1f} MB in the last",
        flush=True,
    )


def mixed_bursts(rng):
    """Every MCS and format 1, each strong, too weak to decode, and beside interference."""
    parts = []
    short = [{"mcs": mcs, "size": 150} for mcs in range(len(oddm.MCS))]
    for sender in [{}, {}, {"mcs": 6}, *short, *[{"mcs": 3}] * 20]:
        x = hazards.bursts(rng, 2, **sender)[1]
        bits = oddm.MCS[sender.get("mcs", 3)].bits_per_period
        troubled = [hazard(rng, x, 2)[0] for hazard in (hazards.neighbours, hazards.pulses)]
        faded = fading.fade(rng, x, 2316)[0]
        parts += [30 * part for part in (faded, *troubled)] + [np.sqrt(2**bits - 1) * faded]
    samples = np.concatenate(parts)
    return samples + np.sqrt(fading.SPS) * fading.noise(rng, len(samples))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10)
    minutes, rng = parser.parse_args().minutes, np.random.default_rng(1)
    watch("noise", analog.noise_source_c(analog.GR_GAUSSIAN, 1, 1), 1e8)
    watch("DC", analog.sig_source_c(1, analog.GR_CONST_WAVE, 0, 0.5), 1e8)
    watch("tone", analog.sig_source_c(1, analog.GR_COS_WAVE, 0.0371, 0.5), 1e8)
    source = blocks.vector_source_c(mixed_bursts(rng).astype(np.complex64), True)
    watch("bursts", source, minutes * 60 * fading.SAMPLE_RATE)

    graph = gr.top_block()
    graph.connect(source, oddm.receiver())
    graph.start()
    time.sleep(0.5)
    start = time.perf_counter()
    graph.stop()
    graph.wait()
    print(f"a busy flowgraph stopped in {1e3 * (time.perf_counter() - start):.0f} ms")


if __name__ == "__main__":
    main()
