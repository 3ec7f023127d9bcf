# SPDX-License-Identifier: GPL-3.0-or-later
"""Detectors, channels and schemes as a user would write them."""

import numpy as np
from gnuradio import oddm

import reference

TABLE = reference.all_blocks(reference.hmim_points(2, 2, 1.4), 2)[-1]


class Reference:
    def __init__(self, frame, scheme):
        self.scheme = scheme

    def detect(self, heard, taps, noise_var):
        points, block_len = self.scheme.points.astype(complex), self.scheme.block_len
        return reference.sic_mmse(heard, taps, noise_var, points, block_len, 3)[0]


def wrapped(frame, scheme):
    return oddm.Detector(frame, scheme, "auto")


def flat(rng, frame):
    return [(rng.normal(0, 0.5**0.5, 2).view(complex)[0], rng.integers(4), 0)]


def between(rng, frame):
    return [(np.exp(2j * np.pi * rng.random()), rng.uniform(0, 3), rng.uniform(-2, 2))]
