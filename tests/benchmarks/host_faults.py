# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether the computer's faults are set aside, and the air's are not."""

import argparse
import collections

import numpy as np
from measuring import UNCODED, measure, sent, through

import fading

# Mode, SNR in dB, and Doppler shift on EVA.
LINKS = {
    "uncoded 4-QAM, AWGN, 8 dB": (UNCODED, 8, None),
    "uncoded 4-QAM, AWGN, 25 dB": (UNCODED, 25, None),
    "MCS 3, EVA at 2316 Hz, 12 dB": ({"mcs": 3}, 12, 2316),
}


def inserted(count):
    return lambda rng, x, at: np.insert(x, at, np.zeros(count))


def removed(count):
    return lambda rng, x, at: np.delete(x, slice(at, at + count))


def changed(count, change):
    def fault(rng, x, at):
        x = x.copy()
        x[at : at + count] = change(rng, x[at : at + count])
        return x

    return fault


HOST = {
    "24 zeros put in": inserted(24),
    "48 zeros put in": inserted(48),
    "2000 zeros put in": inserted(2000),
    "48 samples zeroed": changed(48, lambda rng, x: 0),
    "2000 samples zeroed": changed(2000, lambda rng, x: 0),
    "48 samples lost": removed(48),
    "2000 samples lost": removed(2000),
    "30000 samples lost": removed(30000),
}
AIR = {
    "nothing": lambda rng, x, at: x,
    "interference": changed(2000, lambda rng, x: x + 0.4 * fading.noise(rng, len(x))),
    "a step of -14 dB": changed(3000, lambda rng, x: x / 5),
    "a fade to nothing": changed(4000, lambda rng, x: x * (1 - np.hanning(len(x)))),
}


def trial(rng, clean, length, fault, snr_db):
    """The log of frames of which every fourth is hit at a random place."""
    sigma = np.sqrt(np.mean(abs(clean) ** 2) * 2 / 10 ** (snr_db / 10))
    for number in reversed(range(1, len(clean) // length - 3, 4)):
        clean = fault(rng, clean, 64 + number * length + rng.integers(length))
    return measure(clean + sigma * fading.noise(rng, len(clean)))[1]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=20)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    rng = np.random.default_rng(args.seed)
    for link, (mode, snr_db, doppler_hz) in LINKS.items():
        print(link)
        bursts = sent(4 * args.faults + 1, **mode)
        clean = through(rng, bursts, 200, doppler_hz)[0]
        usual = trial(rng, clean, bursts.shape[1], AIR["nothing"], snr_db).bit_errors
        for name, fault in (HOST | AIR).items():
            log = trial(rng, clean, bursts.shape[1], fault, snr_db)
            causes = collections.Counter(log.cause[log.status == "cut"].tolist())
            lost = np.isin(log.status, ("missed", "unread")).sum()
            # Frames that stayed in, with more errors than other noise could have given them.
            then = usual[log.frame[log.status != "other"].astype(int)]
            spoilt = (log.bit_errors[log.status != "other"] > then + 8 * np.sqrt(then + 1)).sum()
            print(f"  {name:22} lost {lost:2}  spoilt {spoilt:2}  set aside {dict(causes)}")


if __name__ == "__main__":
    main()
