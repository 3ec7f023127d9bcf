# SPDX-License-Identifier: GPL-3.0-or-later
"""A high-speed train between masts that all send the same signal, in free space."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .. import _core

SPEED_OF_LIGHT = 299_792_458.0
# In metres. The train is between the middle two masts, so these four are the nearest.
MAST_SPACING = 700.0
FROM_TRACK = 150.0
MASTS = MAST_SPACING * np.arange(-1, 3)
LONGEST_DELAY_S = (math.hypot(MASTS[-1], FROM_TRACK) - FROM_TRACK) / SPEED_OF_LIGHT


@dataclass
class Railway:
    """Each frame draws the train's place and the masts' phases, and has a total power of 1."""

    symbol_rate: float
    max_doppler: float
    """In bins."""

    def __call__(self, seed: int, index: int) -> list[_core.Path]:
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,)))
        ahead = MASTS - MAST_SPACING * rng.random()
        distances = np.hypot(ahead, FROM_TRACK)
        gains = np.exp(2j * np.pi * rng.random(len(MASTS))) / distances
        delays = (distances - distances.min()) / SPEED_OF_LIGHT * self.symbol_rate
        shifts = self.max_doppler * ahead / distances
        return list(map(_core.Path, gains / np.linalg.norm(gains), delays, shifts))
