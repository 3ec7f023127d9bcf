# SPDX-License-Identifier: GPL-3.0-or-later
"""What real air does to a signal, drawn at random inside the ranges that docs/limits.md states.

Each hazard takes bursts of unit power, and returns what is received and the values that it drew.
"""

import numpy as np
from gnuradio import oddm
from scipy import fft

import fading
import radio

RATE = fading.SAMPLE_RATE


def shifted(x, hz):
    return x * np.exp(2j * np.pi * hz / RATE * np.arange(len(x)))


def delayed(x, seconds):
    size = fft.next_fast_len(len(x) + 256)
    return fft.ifft(fft.fft(x, size) * np.exp(-2j * np.pi * fft.fftfreq(size, 1 / RATE) * seconds))[
        : len(x)
    ]


def two_paths(rng, x, delay_us, ratio_db, hz=0.0):
    """The later path is `ratio_db` stronger, and the two lie at ±hz."""
    late = 10 ** (ratio_db / 20) * np.exp(2j * np.pi * rng.random())
    early = delayed(x, rng.random() * 2 / RATE)
    y = shifted(early, hz) + late * shifted(delayed(early, delay_us * 1e-6), -hz)
    # Close paths can cancel, and the SNR is that of what arrives.
    return y * np.sqrt(np.sum(abs(x) ** 2) / np.sum(abs(y) ** 2))


def narrow_signal(rng, count, width_hz, centre_hz):
    size = fft.next_fast_len(count)
    inside = abs(fft.fftfreq(size, 1 / RATE)) < width_hz / 2
    y = fft.ifft(fading.noise(rng, size) * inside)[:count]
    return shifted(y / np.std(y), centre_hz)


def pulse_train(rng, count, width_us, share):
    width = round(width_us * 1e-6 * RATE)
    covered = (np.arange(count) + rng.integers(10**6)) % round(width / share) < width
    return fading.noise(rng, count) * covered


def edge_or_within(rng, low, high):
    return rng.choice([low, high, rng.uniform(low, high), rng.uniform(low, high)])


def offset(rng, x, air_format):
    most = 300e3 if air_format == 2 else 120e3
    hz, ppm = edge_or_within(rng, -most, most), edge_or_within(rng, -100, 100) / (3 - air_format)
    y, inverted = shifted(fading.reclock(x, ppm), hz), rng.random() < 0.3
    return y.conj() if inverted else y, {"hz": hz, "ppm": ppm, "inverted": inverted}


def echo(rng, x, air_format):
    drawn = {"delay_us": min(rng.uniform(0, 5), 3.5), "ratio_db": edge_or_within(rng, -10, 10)}
    return two_paths(rng, x, **drawn), drawn


def masts(rng, x, air_format):
    drawn = {
        "delay_us": edge_or_within(rng, 0, 3.5),
        "ratio_db": rng.choice([0, edge_or_within(rng, -10, 10)]),
        "hz": min(rng.uniform(0, 7000), 6000),
    }
    return two_paths(rng, x, **drawn), drawn


def neighbours(rng, x, air_format):
    drawn = [
        (edge_or_within(rng, 10e3, 200e3), rng.uniform(-2.4e6, 2.4e6))
        for _ in range(rng.integers(1, 3))
    ]
    return x + sum(10**0.5 * narrow_signal(rng, len(x), *each) for each in drawn), drawn


def pulses(rng, x, air_format):
    width_us, level_db = (
        rng.choice([2, 5, 20, 50, 200, rng.uniform(1, 200)]),
        edge_or_within(rng, 20, 30),
    )
    return x + 10 ** (level_db / 20) * pulse_train(rng, len(x), width_us, 0.02), (
        width_us,
        level_db,
    )


HAZARDS = {hazard.__name__: hazard for hazard in (offset, echo, masts, neighbours, pulses)}
SENDERS = {1: {}, 2: {"mcs": 3}}


def bursts(rng, count, size=None, **sender):
    """Packets, full without a size, and their bursts at unit power with silence around them."""
    packets = radio.random_packets(
        rng, count, size or oddm.transmitter(**sender).frame_packet_bytes
    )
    sent = np.concatenate([radio.send([each], oddm.transmitter(**sender)) for each in packets])
    return packets, np.pad(sent / np.std(sent), 5000)


def receive(rng, x, snr_db=20, **receiver):
    noise = fading.noise(rng, len(x)) * np.sqrt(fading.SPS / 10 ** (snr_db / 10))
    return radio.receive(x + noise, oddm.receiver(**receiver))
