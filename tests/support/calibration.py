# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a detector's extrinsic LLRs mean what they say, given priors that do."""

from typing import NamedTuple

import numpy as np
from gnuradio import oddm
from scipy.special import expit

FRAMES = {"eva": oddm.Frame(256, 32, 10), "uniform": oddm.Frame(32, 32, 4)}
# Es/N0 in dB, near where a code of rate 1/2 begins to work with each scheme.
SNR_DB = {"qam-4": 4, "hmim-2.5": 7, "qam-16": 10}


class Calibration(NamedTuple):
    errors: int
    """Of the extrinsic LLRs' signs."""
    predicted: float
    """The sum of 1 / (1 + exp |LLR|)."""
    leak: float
    """The slope of a bit's extrinsic LLR on its own prior, given the bit. Posteriors have 1."""

    @property
    def ratio(self):
        return self.errors / self.predicted


def consistent_priors(rng, bits, sigma):
    """Gaussian LLRs of standard deviation sigma and mean ±sigma²/2."""
    return (2.0 * bits - 1) * sigma**2 / 2 + sigma * rng.standard_normal(len(bits))


def measure(algorithm, scheme, channel, sigma, frames, iterations=10, snr_db=None, antennas=1):
    frame, rng = FRAMES[channel], np.random.default_rng(1)
    snr_db = SNR_DB[scheme] if snr_db is None else snr_db
    scheme, air = oddm.Scheme.named(scheme), oddm.Channel(frame, channel)
    detector = oddm.Detector(frame, scheme, algorithm, iterations)
    given, found = [], []
    for index in range(frames):
        bits = rng.integers(2, size=scheme.bits_per_frame(frame))
        sent = frame.modulate(scheme.map(bits).reshape(frame.m, frame.n))
        branches = [air.transmit(sent, snr_db, 1 + a, index) for a in range(antennas)]
        priors = consistent_priors(rng, bits, sigma)
        extrinsic = detector.detect(
            [frame.demodulate(branch.received) for branch in branches],
            [branch.taps for branch in branches],
            branches[0].noise_var,
            priors,
        ).extrinsic
        given.append(priors * (2 * bits - 1))
        found.append(extrinsic * (2 * bits - 1))
    given, found = (np.array(x, float) for x in (given, found))
    given -= given.mean(axis=1, keepdims=True)
    return Calibration(
        int(np.sum(found < 0)),
        float(np.sum(expit(-abs(found)))),
        float(np.sum(given * found) / max(np.sum(given**2), 1e-30)),
    )
