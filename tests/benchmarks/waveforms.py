# SPDX-License-Identifier: GPL-3.0-or-later
"""AFDM's speed and its detectors. With --out FOLDER, the comparison of docs/baselines.md."""

import argparse
import dataclasses
import time
from pathlib import Path

from gnuradio.oddm import sim

from helpers import crossing

WAVEFORMS = ["oddm", "afdm", "ocdm", "ofdm"]
LINK = {"m": 64, "n": 32, "channel": "eva", "on_grid": False, "seed": 21}
CASES = {
    "uncoded": ({"scheme": "qam-4", "ebn0": "8:3:26"}, "ber", 1e-3),
    "ldpc": ({"scheme": "qam-16", "code": "ldpc-1/2", "ebn0": "6:1:12"}, "fer", 0.1),
}


def counted(frames, **options):
    """The counts, and the processor's milliseconds for a frame."""
    experiment = sim.Experiment(
        min_frames=frames, max_frames=frames, **{"detector": "auto"} | options
    )
    sim.replay(experiment, 10, 0)
    start = time.process_time()
    counts = sim.run(experiment, jobs=1).points[0].counts
    return counts, 1e3 * (time.process_time() - start) / frames


def speeds():
    for ebn0 in (8, 12, 16):
        oddm, afdm = (counted(200, ebn0=ebn0, waveform=name)[1] for name in ("oddm", "afdm"))
        print(f"{ebn0} dB: ODDM {oddm:.2f} ms, AFDM {afdm:.2f} ms, {afdm / oddm:.1f} times")
    small = counted(200, ebn0=12, waveform="afdm")[1]
    for size in ({"m": 2560, "spacing_hz": 1500}, {"n": 320}):  # the same band and taps
        large = counted(40, ebn0=12, waveform="afdm", **size)[1]
        print(f"AFDM with {size}: {large:.1f} ms, {large / small:.1f} times as long")
    options = {"m": 32, "n": 16, "channel": "uniform", "scheme": "qam-4", "ebn0": 8, "seed": 21}
    auto, linear = (
        counted(1000, waveform="afdm", detector=d, **options)[0].bit_errors
        for d in ("auto", "lmmse")
    )
    print(f"32x16, uniform, 4-QAM, 8 dB: auto {auto}, lmmse {linear} errors, {auto / linear:.2f}")


def compare(folder, frames, jobs):
    for name, (options, rate, target) in CASES.items():
        experiment = sim.Experiment(**LINK, **options, min_frames=frames, max_frames=frames)
        varied = {"detector": ["auto", "lmmse-map"], "waveform": WAVEFORMS}
        results = sim.vary(experiment, varied, folder / f"{name}.csv", jobs=jobs)
        results.append(sim.run(dataclasses.replace(experiment, waveform="ofdm"), jobs=jobs))
        for result in results:
            curve = [
                (p.ebn0_db, getattr(p.counts, rate)) for p in result.points if p.counts.bit_errors
            ]
            points, rates = zip(*curve)
            needed = f"{crossing(points, rates, target):.1f} dB" if rates[-1] < target else "more"
            print(name, result.experiment.waveform, result.experiment.detector, needed, flush=True)
        sim.plot(results[:4], folder / f"waveforms_{name}.png", force=True, y=rate)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path)
    parser.add_argument("--frames", type=int, default=300)
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    compare(args.out, args.frames, args.jobs) if args.out else speeds()
