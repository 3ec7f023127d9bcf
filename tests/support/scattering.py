# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels over the radio's whole stated range, in NumPy, each scaled to unit power.

A channel is (delays in seconds, gains, shifts in Hz). The last two are [path, sinusoid]. Scaling
each burst after its channel leaves no fade, so what is lost far above an MCS's edge is a floor.
"""

import csv
from pathlib import Path

import numpy as np
from scipy import fft

import fading

LONGEST_S, FASTEST_HZ, LARGEST_CFO_HZ = 3.5e-6, 6000, 300e3
GAP = 1200
SINUSOIDS = 12


def phasors(rng, *shape):
    return np.exp(2j * np.pi * rng.random(shape))


def jakes(rng, delays, powers, hz):
    shape = len(delays), SINUSOIDS
    return delays, np.sqrt(powers)[:, None] * phasors(rng, *shape), hz * phasors(rng, *shape).real


def in_range(rng):
    """1 to 20 paths, flat or sloping by up to 20 dB, with single shifts or Jakes spectra."""
    count, span = rng.integers(1, 21), LONGEST_S * min(rng.uniform(0, 1.25), 1)
    hz = FASTEST_HZ * min(rng.uniform(0, 1.25), 1)
    places = np.concatenate([[0, 1], rng.random(count)])[:count]
    powers = 10 ** (-rng.choice([0, rng.uniform(0, 2)]) * places)
    if rng.random() < 0.5:
        return jakes(rng, span * places, powers, hz)
    gains = np.sqrt(powers) * fading.noise(rng, count)
    return span * places, gains[:, None], hz * phasors(rng, count, 1).real


def equal_paths(hz):
    return lambda rng: jakes(rng, np.linspace(0, LONGEST_S, 12), np.ones(12), hz)


def railway(rng, hz=2316):
    """Four masts, 700 m apart and 150 m from the track, send the same signal in free space."""
    ahead = 700 * (np.arange(-1, 3) - rng.random())
    distances = np.hypot(ahead, 150)
    delays = (distances - distances.min()) / 299_792_458
    return delays, phasors(rng, 4, 1) / distances[:, None], hz * (ahead / distances)[:, None]


def standard(name, hz, delay_spread=300e-9):
    """A 3GPP profile from the module's table."""
    table = Path(__file__).parents[2] / "python/oddm/phy/profiles.csv"
    with table.open(encoding="utf-8") as file:
        rows = [row for row in csv.reader(file) if row[0] == name]
    delays = np.array([float(r[2]) * (1e-9 if r[3] == "ns" else delay_spread) for r in rows])
    powers = np.array([10 ** (float(row[4]) / 10) for row in rows])
    return lambda rng: jakes(rng, delays, powers, hz)


def tones(gains, cycles, count):
    """For each row, the sum of its sinusoids over `count` samples."""
    width, turns = int(np.sqrt(count)) + 1, 2j * np.pi * cycles[..., None]
    coarse = (gains[..., None] * np.exp(turns * np.arange(width) * width)).astype("c8")
    fine = np.exp(turns * np.arange(width)).astype("c8")
    return (coarse.swapaxes(1, 2) @ fine).reshape(len(gains), -1)[:, :count]


def through(burst, channel, start, cfo_hz):
    """The burst from the sample `start` on, which may be a fraction, within a gap."""
    delays, gains, shifts = channel
    size = 2 * fft.next_fast_len((len(burst) + GAP) // 2)
    late = (delays * fading.SAMPLE_RATE + start)[:, None]
    ramps = tones(np.exp(1j * np.pi * late), -late / size, size)
    paths = fft.ifft(fft.ifftshift(ramps, axes=1) * fft.fft(burst, size))
    received = (paths * tones(gains, (shifts + cfo_hz) / fading.SAMPLE_RATE, size)).sum(0)
    return received * np.float32(np.sqrt(len(burst) / np.sum(abs(received) ** 2)))


def received(rng, burst, draw, snr_db):
    """With any timing, any CFO in range, and noise."""
    cfo_hz = rng.uniform(-LARGEST_CFO_HZ, LARGEST_CFO_HZ)
    x = through(burst, draw(rng), GAP / 2 + 2 * rng.random(), cfo_hz)
    return x + fading.noise(rng, len(x)) * np.float32(np.sqrt(fading.SPS / 10 ** (snr_db / 10)))
