# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio channel in NumPy, with no code from the module."""

from fractions import Fraction

import numpy as np
from scipy import fft, signal

SYMBOL_RATE = 3.84e6
SPS = 2
SAMPLE_RATE = SYMBOL_RATE * SPS
# Extended Vehicular A, from 3GPP TS 36.104.
EVA_DELAYS = np.array([0, 30, 150, 310, 370, 710, 1090, 1730, 2510]) * 1e-9
EVA_POWERS = 10 ** (np.array([0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9]) / 10)
EVA_POWERS /= EVA_POWERS.sum()


def noise(rng, count):
    return rng.standard_normal(2 * count, np.float32).view(np.complex64) * np.float32(np.sqrt(0.5))


def jakes(rng, count, cycles, sinusoids=16):
    """Rayleigh fading of unit power whose largest Doppler shift is `cycles` a sample."""
    shifts = cycles * np.cos(2 * np.pi * (np.arange(sinusoids) + rng.random(sinusoids)) / sinusoids)
    gains = np.exp(2j * np.pi * rng.random(sinusoids)) / np.sqrt(sinusoids)
    width = int(np.sqrt(count)) + 1
    coarse = gains * np.exp(2j * np.pi * np.outer(np.arange(width) * width, shifts))
    fine = np.exp(2j * np.pi * np.outer(shifts, np.arange(width)))
    return (coarse.astype(np.complex64) @ fine.astype(np.complex64)).ravel()[:count]


def fade(rng, x, doppler_hz, sample_rate=SAMPLE_RATE, extra_delay=0.0):
    """EVA at its true delays. Rephases the signal and each path's gain at each sample."""
    size = fft.next_fast_len(len(x) + 256)
    spectrum, frequencies = fft.fft(x, size), fft.fftfreq(size, 1 / sample_rate)
    gains = [
        np.float32(np.sqrt(p)) * jakes(rng, len(x), doppler_hz / sample_rate) for p in EVA_POWERS
    ]
    faded = np.zeros(len(x), np.complex64)
    for delay, gain in zip(EVA_DELAYS + extra_delay, gains):
        phases = (-2 * np.pi * frequencies * delay).astype(np.float32)
        faded += gain * fft.ifft(spectrum * (np.cos(phases) + 1j * np.sin(phases)))[: len(x)]
    return faded, gains


def reclock(x, ppm):
    """As a receiver whose clock is `ppm` fast samples x."""
    fine = 16
    dense = signal.resample_poly(x, fine, 1, window=("kaiser", 8.0))
    times = np.arange(int((len(x) - 2) * (1 + ppm * 1e-6))) * (fine / (1 + ppm * 1e-6))
    whole = times.astype(np.int64)
    return dense[whole] + (times - whole).astype(np.float32) * (dense[whole + 1] - dense[whole])


def carried(samples, from_rate, to_rate, shift_hz=0):
    """Through the air between two rates, by SciPy's resampler."""
    ratio = Fraction(to_rate / from_rate).limit_denominator(1000)
    samples = signal.resample_poly(np.pad(samples, 500), ratio.numerator, ratio.denominator)
    turns = shift_hz / to_rate * np.arange(len(samples))
    return (samples * np.exp(2j * np.pi * turns)).astype(np.complex64)


def air(
    rng,
    sent,
    snr_db,
    doppler_hz=None,
    cfo_hz=0.0,
    ppm=0.0,
    dc_db=None,
    level=1.0,
    sample_rate=SAMPLE_RATE,
    sps=SPS,
):
    """All between two radios. SNR is burst power over the noise in the symbol-rate band."""
    power = np.mean(abs(sent[sent != 0]) ** 2)
    x = np.concatenate([np.zeros(rng.integers(50, 20000)), sent, np.zeros(3000)]).astype(
        np.complex64
    )
    if doppler_hz is not None:
        x = fade(rng, x, doppler_hz, sample_rate, rng.random() / sample_rate)[0]
    if ppm:
        x = reclock(x, ppm)
    x = x * np.exp(2j * np.pi * (cfo_hz / sample_rate * np.arange(len(x)) + rng.random())).astype(
        np.complex64
    )
    x += noise(rng, len(x)) * np.float32(np.sqrt(power * sps / 10 ** (snr_db / 10)))
    if dc_db is not None:
        x += np.sqrt(power * 10 ** (dc_db / 10)) * np.exp(2j * np.pi * rng.random())
    return (x * level).astype(np.complex64)


def root_raised_cosine(rolloff=0.25, half_span=8):
    t = np.arange(-half_span * SPS, half_span * SPS + 1) / SPS + 1e-9
    shape = np.sin(np.pi * t * (1 - rolloff)) + 4 * rolloff * t * np.cos(np.pi * t * (1 + rolloff))
    shape /= np.pi * t * (1 - (4 * rolloff * t) ** 2)
    return shape / np.linalg.norm(shape)


def through_pulse(rng, sent, cp_len, num_taps, doppler_hz):
    """Pulse, EVA and matched filter. Rephases the symbols, CP first, and the true taps."""
    pulse, lead = root_raised_cosine(), 4.5 + rng.random()
    symbols = np.concatenate([sent[-cp_len:], sent])
    faded, gains = fade(
        rng,
        signal.upfirdn(pulse, symbols, SPS).astype(np.complex64),
        doppler_hz,
        extra_delay=lead / SYMBOL_RATE,
    )
    received = signal.upfirdn(pulse, faded, 1, SPS)[len(pulse) // SPS :][: len(symbols)]
    t = np.arange(num_taps)[:, None] - lead - EVA_DELAYS * SYMBOL_RATE
    raised_cosine = np.sinc(t) * np.cos(np.pi * 0.25 * t) / (1 - (0.5 * t) ** 2)
    return received, raised_cosine.astype(np.float32) @ np.array(gains)[
        :, len(pulse) // 2 + cp_len * SPS :: SPS
    ][:, : len(sent)]
