# SPDX-License-Identifier: GPL-3.0-or-later
"""auto against the paper's detector and the genie, on the same frames."""

import argparse

from gnuradio.oddm import sim

from helpers import crossing


def curve(detector, frames, **options):
    experiment = sim.Experiment(detector=detector, min_frames=frames, max_frames=frames, **options)
    return [point.counts for point in sim.run(experiment).points]


def compare(frames, **options):
    (paper,), (auto,) = (curve(detector, frames, **options) for detector in ("sic-mmse", "auto"))
    print(
        f"{options}, {frames} frames: auto {auto.bit_errors} errors, sic-mmse "
        f"{paper.bit_errors}, ratio {auto.bit_errors / paper.bit_errors:.3f}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=5000)
    frames = parser.parse_args().frames
    for ebn0_db, share in ((8, 1), (12, 1), (16, 4)):
        compare(frames * share, ebn0=ebn0_db)
    compare(frames * 8, ebn0=16, m=32, channel="uniform", scheme="hmim-3")
    points = [9, 10, 11, 12]
    needed = {
        name: crossing(points, [c.ber for c in curve(name, frames, ebn0=points)], 1e-3)
        for name in ("genie", "auto", "sic-mmse")
    }
    for name, ebn0_db in needed.items():
        print(
            f"{name}: BER 1e-3 at {ebn0_db:.2f} dB, {ebn0_db - needed['genie']:.2f} dB from the "
            "genie"
        )


if __name__ == "__main__":
    main()
