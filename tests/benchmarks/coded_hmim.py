# SPDX-License-Identifier: GPL-3.0-or-later
"""Coded HMIM against coded QAM at equal load, with LDPC and turbo rounds."""

import argparse
from pathlib import Path

import numpy as np
from gnuradio.oddm import sim

LINK = {"on_grid": False, "fading": "jakes", "detector": "auto", "min_frame_errors": 60}
CURVES = (
    ("qam-4", "ldpc-0.625", "4:0.5:6.5"),
    ("hmim-2.5", "ldpc-0.5", "4.5:0.5:7"),
    ("qam-16", "ldpc-0.55", "8.5:0.5:11"),
    ("hmim-3", "ldpc-0.733", "9.5:0.5:12"),
)


def snr_at(result, rate):
    seen = [point for point in reversed(result.points) if point.counts.frame_errors]
    logs = np.log([point.counts.fer for point in seen])
    return np.interp(np.log(rate), logs, [point.snr_db for point in seen], np.nan, np.nan)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="a folder for the result files and the plot")
    parser.add_argument("--frames", type=int, default=1000, help="a point, at most")
    parser.add_argument("--jobs", type=int)
    args, results = parser.parse_args(), []
    args.out.mkdir(exist_ok=True)
    for scheme, code, snr in CURVES:
        names = {"scheme": scheme, "code": code, "label": f"{scheme}, {code}"}
        experiment = sim.Experiment(**LINK, **names, snr=snr, max_frames=args.frames)
        results.append(result := sim.run(experiment, args.out / f"{scheme}.csv", jobs=args.jobs))
        needs = (f"{rate:.0%} lost at {snr_at(result, rate):.2f} dB" for rate in (0.1, 0.01))
        print(experiment.label, *needs, sep="; ", flush=True)
    sim.plot(results, args.out / "coded_hmim.png", force=True, loss=True)


if __name__ == "__main__":
    main()
