# SPDX-License-Identifier: GPL-3.0-or-later
"""How true oddm rx --measure is: its SNR, its BER and spreads, and the replay of its channels."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from gnuradio import oddm
from measuring import EVA_SPREAD_NS, UNCODED, mean_db, measure, qpsk_ber, sent, through
from scipy.optimize import brentq

MODES = {
    "qam-4, format 1": UNCODED,
    "qam-4, format 2": UNCODED | {"air_format": 2},
    "MCS 3": {"mcs": 3},
}
CHANNELS = {"AWGN": None, "EVA, 50 Hz": 50, "EVA, 2316 Hz": 2316, "EVA, 6000 Hz": 6000}
STEPS, STEP_DB, TOP_DB = 8, 5, 35


def snr(rng, frames, modes):
    print("mean SNR less that of all frames sent, in dB (frames lost), at 35, 30, ... 0 dB")
    for mode in modes:
        bursts = sent(STEPS * frames, power_steps=STEPS, step_db=STEP_DB, **MODES[mode])
        for channel, doppler_hz in CHANNELS.items():
            stream, truth = through(rng, bursts, TOP_DB, doppler_hz, rng.uniform(-2e4, 2e4))
            start = time.process_time()
            counts, log = measure(stream)
            ms = 1e3 * (time.process_time() - start) / len(bursts)
            cells = [
                f"{step['snr_db'] - mean_db(truth[i::STEPS]):+.2f} ({step['frames_lost']})"
                for i, step in enumerate(counts["steps"])
            ]
            errors = log.snr_db[log.status != "other"] - truth
            print(
                f"{mode}, {channel}: {' '.join(cells)}; one frame: RMS "
                f"{np.sqrt(np.nanmean(errors**2)):.2f}, most {np.nanmax(abs(errors)):.2f}; "
                f"{ms:.1f} ms of CPU a frame",
                flush=True,
            )


def awgn(rng, frames, modes):
    print("4-QAM at 8 dB: the SNR reported, and the BER's distance from the Q function")
    for mode in modes:
        bursts = sent(STEPS * frames, **MODES[mode])
        for delay in (0, 0.5):
            counts, _ = measure(through(rng, bursts, 8, cfo_hz=11e3, delay=delay)[0])
            loss = 8 - brentq(lambda x, ber=counts["ber"]: qpsk_ber(x) - ber, 0, 12)
            print(
                f"{mode}, {delay} samples late: SNR {counts['snr_db']:.2f} dB, BER "
                f"{counts['ber']:.2e}, {loss:.2f} dB, {counts['frames_lost']} lost",
                flush=True,
            )


def replay(rng, frames, modes):
    print(f"EVA at 2316 Hz, whose spreads are {EVA_SPREAD_NS:.0f} ns and {2316 / 2**0.5:.0f} Hz")
    for mode, snr_db in ((mode, snr_db) for mode in modes for snr_db in (6, 12)):
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "channels.npy")
            stream, _ = through(rng, sent(STEPS * frames, **MODES[mode]), snr_db, 2316, 11e3)
            (step,) = measure(stream, channels=file)[0]["steps"]
            found = oddm.analysis.scattering(file)
            print(
                f"{mode} at {step['snr_db']:.2f} dB: spreads {1e9 * found.delay_spread_s:.0f} ns, "
                f"{found.doppler_spread_hz:.0f} Hz; BER {step['ber']:.2e} "
                f"(95%: {step['ber_low']:.2e} to {step['ber_high']:.2e})"
            )
            options = {"min_frames": step["frames"], "max_frames": step["frames"]}
            options |= {"scheme": "qam-4", "detector": "auto", "snr": step["snr_db"]}
            for estimate in (True, False):
                experiment = oddm.sim.Experiment(channel=file, estimate=estimate, **options)
                (point,) = oddm.sim.run(experiment, jobs=1).points
                print(f"  replayed, estimate={estimate}: {point.counts}", flush=True)


def main():
    parts = {part.__name__: part for part in (awgn, snr, replay)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=25, help=f"a run has {STEPS} times as many")
    parser.add_argument("--part", choices=parts)
    parser.add_argument("--mode", choices=MODES)
    args = parser.parse_args()
    for name in [args.part] if args.part else parts:
        parts[name](np.random.default_rng(1), args.frames, [args.mode] if args.mode else MODES)


if __name__ == "__main__":
    main()
