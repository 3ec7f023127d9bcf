# SPDX-License-Identifier: GPL-3.0-or-later
"""The NMSE of the built-in estimators, and find_paths against the Cramér-Rao bound."""

import sensing
from gnuradio import oddm
from gnuradio.oddm import sim

if __name__ == "__main__":
    for snr_db in (-10, 0, 20):
        ratios = sensing.errors_over_bound(oddm.Frame(64, 16, 16), snr_db, 400, seed=21)
        print(f"{snr_db} dB: RMS errors of delay and Doppler over the bound {ratios.round(2)}")
    link = {
        "m": 128,
        "n": 16,
        "spacing_hz": 30e3,
        "scheme": "qam-4",
        "detector": "auto",
        "ebn0": 10,
    }
    link |= {"estimate": True, "min_frames": 100, "max_frames": 100, "seed": 21}
    for channel in ({}, {"on_grid": False}, {"on_grid": False, "fading": "jakes"}):
        results = sim.vary(
            sim.Experiment(**link, **channel), {"estimator": [None, "embedded", "sparse"]}, jobs=1
        )
        print(channel, [f"{r.experiment.estimator}: {r.points[0].nmse_db:.1f} dB" for r in results])
