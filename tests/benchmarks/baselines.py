# SPDX-License-Identifier: GPL-3.0-or-later
"""Our OFDM against the 5G NR reference, and against the closed form for Rayleigh fading."""

import argparse

import nr_ofdm
import numpy as np
from gnuradio.oddm import sim


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--packets", type=int, default=2000)
    packets = parser.parse_args().packets
    print(*nr_ofdm.SET_UP)
    for set_up, curve in nr_ofdm.reference_curves().items():
        snr_db, theirs = curve[:, 1 + np.argmin(abs(np.log((curve[1, 1:] + 1e-9) / 0.08)))]
        counts = sim.run(nr_ofdm.experiment(set_up, snr_db, packets)).points[0].counts
        gap = nr_ofdm.gap_db(curve, snr_db, np.clip(counts.fer, curve[1, -2], curve[1, 0]))
        print(
            *set_up,
            f"at {snr_db:g} dB: {counts.fer:.3f} of {packets} lost, against {theirs:.3f}: "
            f"{gap:+.2f} dB" + ("" if curve[1, -2] < counts.fer < curve[1, 0] else " or further"),
            flush=True,
        )
    options = {"scheme": "qam-4", "speed_kmh": 0, "on_grid": False, "n": 1, "ebn0": 10}
    frames = {"min_frames": 10 * packets, "max_frames": 10 * packets}
    counts = sim.run(sim.Experiment(waveform="ofdm", **options, **frames)).points[0].counts
    expected = (1 - np.sqrt(10 / 11)) / 2
    ratio, stderr = counts.ber / expected, counts.ber_stderr / expected
    print(f"EVA at rest: {ratio:.3f} ± {stderr:.3f} of the closed form")


if __name__ == "__main__":
    main()
