# SPDX-License-Identifier: GPL-3.0-or-later
"""Packet delivery on the NumPy channel, with every impairment at once."""

import argparse

import hazards
import numpy as np
from gnuradio import oddm

import fading
import radio

# The CFO in hertz and the clock offset in ppm, for each air format.
OFFSETS = {1: (120e3, 50), 2: (300e3, 100)}


def arrived(rng, air_format, doppler_hz):
    packets = radio.random_packets(rng, 5)
    sent = radio.send(packets, oddm.transmitter(**hazards.SENDERS[air_format]))
    cfo_hz, ppm = rng.choice([-1, 1], 2) * OFFSETS[air_format]
    samples = fading.air(rng, sent, 18, doppler_hz, cfo_hz, ppm, -20, 10 ** rng.uniform(-3, 0))
    return len(set(radio.receive(samples).packets) & set(packets))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=100, help="of the channel, for five packets")
    draws, rng = parser.parse_args().draws, np.random.default_rng(1)
    for air_format in OFFSETS:
        for doppler_hz in (2316, 50):
            count = sum(arrived(rng, air_format, doppler_hz) for _ in range(draws))
            print(f"format {air_format}, {doppler_hz} Hz: {count} of {5 * draws}", flush=True)


if __name__ == "__main__":
    main()
