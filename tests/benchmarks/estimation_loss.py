# SPDX-License-Identifier: GPL-3.0-or-later
"""What channel estimation costs at BER 1e-3, uncoded, on the NumPy channel of the tests."""

import argparse

import numpy as np
from gnuradio import oddm

import fading
from helpers import crossing

POINTS_DB = [11, 12, 13, 14, 15]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=600)
    parser.add_argument("--detector", default="auto")
    args = parser.parse_args()
    rng, frame, scheme = np.random.default_rng(1), oddm.air_frame(), oddm.Hmim()
    detector = oddm.Detector(frame, scheme, args.detector)
    estimators = {
        "pilots": oddm.ChannelEstimator(frame),
        "refined": oddm.ChannelEstimator(frame, scheme),
    }
    errors = {name: np.zeros(len(POINTS_DB)) for name in ("true", *estimators)}
    for _ in range(args.frames):
        bits = rng.integers(2, size=scheme.bits_per_frame(frame))
        sent = frame.modulate(frame.with_pilots(scheme.map(bits)))
        clean, taps = fading.through_pulse(rng, sent, frame.cp_len, frame.pilot_taps, 2316)
        noise = fading.noise(rng, len(clean))
        for point, snr_db in enumerate(POINTS_DB):
            noise_var = 10 ** (-snr_db / 10)
            prefix, received = np.split(clean + np.sqrt(noise_var) * noise, [frame.cp_len])
            heard = frame.demodulate(received)
            channels = {"true": (taps, noise_var)} | {
                k: e.estimate(heard, prefix) for k, e in estimators.items()
            }
            for name, channel in channels.items():
                errors[name][point] += np.sum(detector.detect(heard, *channel).bits != bits)
    needed = {
        name: crossing(POINTS_DB, counts / args.frames / len(bits), 1e-3)
        for name, counts in errors.items()
    }
    for name, snr_db in needed.items():
        print(f"{name:8} BER 1e-3 at {snr_db:.2f} dB, a loss of {snr_db - needed['true']:.2f} dB")


if __name__ == "__main__":
    main()
