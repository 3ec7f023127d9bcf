# SPDX-License-Identifier: GPL-3.0-or-later
"""Packet delivery at 20 dB as each trouble grows past its stated range, in its worst variant."""

import argparse
import itertools

import hazards
import numpy as np
from hazards import narrow_signal, pulse_train, shifted, two_paths

import fading

RATIOS_DB = (-10, 0, 10)
SIGNS = (-1, 1)


def cfo(rng, x, khz, sign, delay_us):
    return shifted(two_paths(rng, x, delay_us, 0), sign * khz * 1e3)


def clock(rng, x, ppm, sign, ratio_db):
    return fading.reclock(two_paths(rng, x, 3.5, ratio_db), sign * ppm)


def masts(rng, x, hz, delay_us, ratio_db):
    return two_paths(rng, x, delay_us, ratio_db, hz)


def jakes(rng, x, hz):
    return fading.fade(rng, x, hz)[0]


def neighbours(rng, x, level_db, khz):
    both = (narrow_signal(rng, len(x), khz * 1e3, rng.uniform(-2e6, 2e6)) for _ in range(2))
    return x + 10 ** (level_db / 20) * sum(both)


def wide_neighbours(rng, x, khz):
    return neighbours(rng, x, 10, khz)


def pulses(rng, x, percent, width_us, level_db):
    return x + 10 ** (level_db / 20) * pulse_train(rng, len(x), width_us, percent / 100)


def dc(rng, x, level_db):
    return shifted(x, rng.uniform(-1e5, 1e5)) + 10 ** (level_db / 20)


# Each trouble's function, its values, and the variants of which the worst counts.
TROUBLES = {
    "CFO, kHz": (cfo, (120, 160, 200, 300, 360, 420), SIGNS, (0, 2, 3.5)),
    "clock offset, ppm": (clock, (50, 100, 200, 400), SIGNS, RATIOS_DB),
    "delay of a second path, µs": (two_paths, (3.5, 4, 4.5, 5, 5.5), RATIOS_DB),
    "two paths at ± Hz": (masts, (2000, 4000, 6000, 6500, 7000), (0, 2, 3.5), RATIOS_DB),
    "EVA with a Jakes spectrum, Hz": (jakes, (5000, 6000, 7000, 8000)),
    "two neighbours, dB each": (neighbours, (0, 10, 20, 30), (10, 200)),
    "two neighbours at 10 dB, kHz each": (wide_neighbours, (200, 400, 600)),
    "pulses, % of the time": (pulses, (2, 4, 8), (2, 20, 50, 500), (10, 20, 30)),
    "DC, dB": (dc, (0, 20, 40)),
}


def delivered(rng, sent, draws, trouble, *values):
    packets, x = sent
    received = np.concatenate([trouble(rng, x, *values) for _ in range(draws)])
    got = hazards.receive(rng, received).packets
    assert set(got) <= set(packets), "a damaged packet was delivered"
    return len(got) / (draws * len(packets))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=25, help="of four packets, for each variant")
    parser.add_argument("--only", default="", help="a word of the trouble's name")
    parser.add_argument("--size", type=int, help="of a packet in bytes; a full burst without")
    args = parser.parse_args()
    for name, (trouble, values, *variants) in TROUBLES.items():
        for air_format, sender in hazards.SENDERS.items() if args.only in name else ():
            rng = np.random.default_rng(1)
            sent, cells = hazards.bursts(rng, 4, args.size, **sender), []
            for value in values:
                share, worst = min(
                    (delivered(rng, sent, args.draws, trouble, value, *variant), variant)
                    for variant in itertools.product(*variants)
                )
                cells.append(f"{value}: {share:.0%}" + (f" {worst}" if worst and share < 1 else ""))
            print(f"{name}, format {air_format}:", ", ".join(cells), flush=True)


if __name__ == "__main__":
    main()
