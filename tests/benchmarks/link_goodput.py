# SPDX-License-Identifier: GPL-3.0-or-later
"""Rate adaptation against the best fixed MCS, on simulated time, with the real radio on EVA."""

import argparse
import csv
import heapq
import itertools
import sys

import numpy as np
from gnuradio import oddm
from gnuradio.oddm import radio
from scipy import fft

from fading import EVA_DELAYS, EVA_POWERS, SAMPLE_RATE, SYMBOL_RATE, noise

# From a burst's end to its packets, as a radio's buffers and the decoder might take.
LATENCY, WARM_UP = 0.005, 0.5
COLUMNS = "doppler_hz", "full_scale_db", "adaptive", "best_fixed", "best_mcs"


class Channel:
    """Its fades are a function of the time, so every run meets the same."""

    def __init__(self, seed, doppler_hz, full_scale_db):
        self._rng = rng = np.random.default_rng(seed)
        angles = 2 * np.pi * (np.arange(16) + rng.random((9, 16))) / 16
        self._shifts = 2j * np.pi * doppler_hz * np.cos(angles)
        self._gains = np.sqrt(EVA_POWERS[:, None] / 16) * np.exp(2j * np.pi * rng.random((9, 16)))
        self._deviation = np.float32(np.sqrt(2 / 10 ** (full_scale_db / 10)))
        self._fine = np.exp(self._shifts[..., None] * np.arange(256) / SAMPLE_RATE).astype("c8")
        self._ramps = {}

    def __call__(self, burst, start):
        size = -(-(len(burst) + 600) // 2048) * 2048
        if size not in self._ramps:
            turns = np.outer(EVA_DELAYS * SAMPLE_RATE + 300, fft.fftfreq(size))
            self._ramps[size] = np.exp(-2j * np.pi * turns).astype("c8")
        times = start + np.arange(0, size, 256) / SAMPLE_RATE
        coarse = self._gains[:, None] * np.exp(self._shifts[:, None] * times[:, None])
        gains = (coarse.astype("c8") @ self._fine).reshape(9, size)
        faded = (gains * fft.ifft(fft.fft(burst, size) * self._ramps[size])).sum(axis=0)
        return faded + self._deviation * noise(self._rng, size)


def goodput(mcs, doppler_hz, full_scale_db, seconds, seed):
    """Bits a symbol period of 1500-byte packets, and the last MCS. The way back always adapts."""
    now, order, delivered = 0.0, itertools.count(), 0
    ends = [
        radio.Link(mcs=own, clock=lambda: now, threads=1, seed=side)
        for side, own in enumerate((mcs, None))
    ]
    channels = [Channel([seed, side], doppler_hz, full_scale_db) for side in (0, 1)]
    events = [(0.0, next(order), side, None) for side in (0, 1)]
    while now < WARM_UP + seconds:
        now, _, side, samples = heapq.heappop(events)
        end = ends[side]
        if samples is not None:
            packets = end.push(samples) + end.flush()
            delivered += sum(map(len, packets)) * (now > WARM_UP)
            continue
        while side == 0 and now > WARM_UP - 0.1 and end.send(bytes(1500)):
            pass
        burst = end.burst()
        free = now + (3e-4 if burst is None else len(burst) / SAMPLE_RATE)
        heapq.heappush(events, (free, next(order), side, None))
        if burst is not None:
            heapq.heappush(
                events, (free + LATENCY, next(order), 1 - side, channels[side](burst, now))
            )
    return 8 * delivered / seconds / SYMBOL_RATE, ends[0].counts().tx.mcs


def compared(*case):
    """The search for the best fixed MCS ends where both beside it are worse, or must be."""
    adaptive, mcs = goodput(None, *case)
    fixed = {mcs: goodput(mcs, *case)[0]}
    while True:
        best = max(fixed, key=lambda each: (fixed[each], -each))
        near = [each for each in (best - 1, best + 1) if 0 <= each < len(oddm.MCS)]
        untried = [m for m in near if m not in fixed and oddm.MCS[m].bits_per_period > fixed[best]]
        if not untried:
            return round(adaptive, 3), round(fixed[best], 3), best
        fixed[untried[0]] = goodput(untried[0], *case)[0]


def plot(table, image):
    from matplotlib.figure import Figure

    rows = np.genfromtxt(table, delimiter=",", names=True)
    figure = Figure(figsize=(7, 3.2), layout="constrained")
    for axes, doppler_hz in zip(figure.subplots(1, 2, sharey=True), (50, 2316)):
        own = rows[rows["doppler_hz"] == doppler_hz]
        axes.plot(
            own["full_scale_db"], own["best_fixed"], "s--", color="0.4", label="best fixed MCS"
        )
        axes.plot(own["full_scale_db"], own["adaptive"], "o-", label="rate adaptation")
        for row in own:
            place = row["full_scale_db"], row["best_fixed"]
            axes.annotate(
                f"{row['best_mcs']:.0f}", place, (-8, 5), textcoords="offset points", size=8
            )
        axes.set(
            title=f"EVA, {doppler_hz} Hz",
            xlabel="Full scale over the noise (dB)",
            xticks=own["full_scale_db"],
        )
        axes.grid(alpha=0.3)
    figure.axes[0].set(ylabel="Goodput (bits a symbol period)", ylim=(0, 4.5))
    figure.axes[0].legend(loc="upper left")
    figure.savefig(image, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=0.5, help="of air time for each run")
    parser.add_argument("--snr", type=float, nargs="+", default=range(3, 31, 3))
    parser.add_argument("--seed", type=int, default=100)
    parser.add_argument("--plot", nargs=2, metavar=("CSV", "PNG"), help="draw an earlier output")
    args = parser.parse_args()
    if args.plot:
        return plot(*args.plot)
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(COLUMNS)
    for case in itertools.product((50, 2316), args.snr):
        writer.writerow([*case, *compared(*case, args.seconds, args.seed)])
        sys.stdout.flush()


if __name__ == "__main__":
    main()
