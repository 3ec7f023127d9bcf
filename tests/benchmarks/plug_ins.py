# SPDX-License-Identifier: GPL-3.0-or-later
"""The NumPy reference as a user's detector, on one worker and on two; and HMIM as a table."""

import argparse
import dataclasses
import time

import numpy as np
from gnuradio import oddm
from gnuradio.oddm import sim

import reference
from helpers import gaussian


def compare_workers(frames, rounds):
    built_in = sim.Experiment(
        m=32, n=32, channel="uniform", ebn0=8, iterations=3, min_frames=frames, max_frames=frames
    )
    plugged = dataclasses.replace(built_in, detector="own_parts:Reference")
    print("built in:  ", repr(sim.run(built_in, jobs=1).points[0].counts))
    seconds = {1: [], 2: []}
    for jobs in rounds * [1, 2]:
        start = time.perf_counter()
        counts = sim.run(plugged, jobs=jobs).points[0].counts
        seconds[jobs].append(time.perf_counter() - start)
        print(f"{jobs} worker{'s:' if jobs > 1 else ': '} {counts!r} in {seconds[jobs][-1]:.2f} s")
    print(f"two workers are {min(seconds[1]) / min(seconds[2]):.2f} times as fast as one")


def compare_table():
    rng, hmim = np.random.default_rng(1), oddm.Hmim(4, 4, 4, 1.1)
    table = oddm.Scheme.from_table(reference.all_blocks(reference.hmim_points(4, 4, 1.1), 4)[-1])
    sent = hmim.map(rng.integers(2, size=20_000))
    for snr_db in (0, 10, 20):
        noise_var = 10 ** (-snr_db / 10)
        observed = sent + np.sqrt(noise_var) * gaussian(rng, len(sent))
        ours, theirs = (scheme.estimate(observed, noise_var).llrs for scheme in (hmim, table))
        apart = np.max(abs(ours - theirs) / np.maximum(abs(ours), 1))
        print(f"hmim-2.5 as a table at {snr_db} dB: LLRs within {apart:.1e} of max(|LLR|, 1)")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=400)
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    compare_table()
    compare_workers(args.frames, args.rounds)


if __name__ == "__main__":
    main()
