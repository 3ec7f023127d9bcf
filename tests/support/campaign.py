# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts the packets that the radio loses on the channel by which 5G NR OFDM was measured.

By default it is EVA at its true delays. Each path is a sum of 12 sinusoids with a Jakes spectrum,
drawn anew for each packet and antenna. No code of the module takes part in it.
"""

import numpy as np
from gnuradio import oddm
from scipy import fft

import fading
import radio

SINUSOIDS = 12
GAP = 1200
BATCH = 100
# The SNR at which each MCS lost 1% in release 1.1. Benchmarks keep to it, to stay comparable.
EDGES_DB = -0.2, 0.8, 2.7, 4.7, 6.9, 9.5, 12.5, 15.2, 18.3, 21.9, 25.6
# Delays in seconds, and powers. ETU is from 3GPP TS 36.104. The uniform one fills the stated range.
ETU_POWERS = 10 ** (np.array([-1, -1, -1, 0, 0, 0, -3, -5, -7]) / 10)
PROFILES = {
    "eva": (fading.EVA_DELAYS, fading.EVA_POWERS),
    "etu": (
        np.array([0, 50, 120, 200, 230, 500, 1600, 2300, 5000]) * 1e-9,
        ETU_POWERS / ETU_POWERS.sum(),
    ),
    "uniform": (np.linspace(0, 3.5e-6, 12), np.full(12, 1 / 12)),
}


def path_gains(rng, count, doppler_hz, profile="eva"):
    """Shape (paths, count)."""
    powers = PROFILES[profile][1]
    shape = len(powers), SINUSOIDS, 1
    turns = 2j * np.pi * doppler_hz / fading.SAMPLE_RATE * np.cos(2 * np.pi * rng.random(shape))
    gains = np.exp(2j * np.pi * rng.random(shape)) * np.sqrt(powers / SINUSOIDS)[:, None, None]
    width = int(np.sqrt(count)) + 1
    coarse = (gains * np.exp(turns * np.arange(width) * width)).astype(np.complex64)
    fine = np.exp(turns * np.arange(width)).astype(np.complex64)
    return (coarse.swapaxes(1, 2) @ fine).reshape(shape[0], -1)[:, :count]


def path_signals(burst, fraction, profile):
    """The burst at each path's delay and `fraction` of a sample more, with a gap around it."""
    size = fft.next_fast_len(len(burst) + GAP)
    delays = PROFILES[profile][0] * fading.SAMPLE_RATE + fraction + GAP // 2
    ramps = np.exp(-2j * np.pi * np.outer(delays, fft.fftfreq(size)))
    return fft.ifft(fft.fft(burst, size) * ramps).astype(np.complex64)


def losses(
    snrs_db,
    packets,
    doppler_hz=2316,
    antennas=1,
    size=None,
    seed=1,
    receiver=None,
    watch=None,
    profile="eva",
    **sender,
):
    """The packets lost at each SNR, over the same draws. Each has a CFO of up to 50 kHz.

    With `backoff_db`, the SNR is that which a signal at full scale would have.
    """
    rng, lost = np.random.default_rng(seed), np.zeros(len(snrs_db), int)
    size = size or oddm.transmitter(**sender).frame_packet_bytes
    sent = radio.random_packets(rng, min(packets, 16), size)
    bursts = [radio.send([packet], oddm.transmitter(**sender)) for packet in sent]
    level = 1 if "backoff_db" in sender else np.sqrt(np.mean(abs(np.concatenate(bursts)) ** 2))
    signals = [
        path_signals(burst / level, 2 * i / len(sent), profile) for i, burst in enumerate(bursts)
    ]
    times = np.arange(signals[0].shape[1], dtype=np.float32) * np.float32(
        2 * np.pi / fading.SAMPLE_RATE
    )
    for first in range(0, packets, BATCH):
        count, faded = min(BATCH, packets - first), []
        for index in range(first, first + count):
            phases = times * np.float32(rng.uniform(-50e3, 50e3))
            paths, offset = signals[index % len(sent)], np.cos(phases) + 1j * np.sin(phases)
            faded.append(
                [
                    (paths * path_gains(rng, len(times), doppler_hz, profile)).sum(0) * offset
                    for _ in range(antennas)
                ]
            )
        faded = np.concatenate(faded, axis=1)
        noise = fading.noise(rng, faded.size).reshape(faded.shape)
        for point, snr_db in enumerate(snrs_db):
            samples = faded + noise * np.float32(np.sqrt(fading.SPS / 10 ** (snr_db / 10)))
            got = radio.receive(samples, oddm.receiver(antennas=antennas, **(receiver or {})))
            assert set(got.packets) <= set(sent), "a damaged packet was delivered"
            lost[point] += count - len(got.packets)
            if watch:
                watch(snr_db, got)
    return lost
