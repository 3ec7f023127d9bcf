# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples from which no packet can come, each with what oddm rx should say of it."""

import numpy as np
from gnuradio import oddm
from scipy import signal

import fading
from fading import SAMPLE_RATE, noise
from radio import random_packets, send

LENGTH = 60_000


def ours(rng, snr_db=20, cfo_hz=0, doppler_hz=None, count=2, **options):
    block = oddm.transmitter(**options or {"mcs": 3})
    sent = send(random_packets(rng, count, block.frame_packet_bytes), block)
    return fading.air(rng, sent, snr_db, doppler_hz, cfo_hz, level=0.4)


def band(rng, width_hz, centre_hz=0):
    """Gaussian, at -20 dBFS."""
    x = signal.fftconvolve(noise(rng, LENGTH), signal.firwin(301, width_hz / SAMPLE_RATE), "same")
    return 0.1 * x / x.std() * np.exp(2j * np.pi * centre_hz / SAMPLE_RATE * np.arange(LENGTH))


def floor(rng):
    """A radio's own: noise that droops at the edges, DC and a weak spur."""
    x = signal.lfilter(signal.firwin(31, 0.85), 1, noise(rng, LENGTH))
    return 1e-3 * (x + 30 + 0.2 * np.exp(1j * np.arange(LENGTH)))


def clipped(x, rail):
    return np.clip(x.real, -rail, rail) + 1j * np.clip(x.imag, -rail, rail)


OFFSET = r"an offset out of range: the signal is {} off, .*±300 kHz.* decodes with --offset-hz {}$"
FOREIGN = r"a signal that is not ours: it is {} wide at {}"
UNREADABLE = "frames that cannot be read: they are (19|2[012]) dB .* --m 256 .* Doppler spread"
CASES = {
    "zeros": (lambda rng: np.zeros(LENGTH), "no signal: .* all the same"),
    "noise": (floor, "no signal: only steady noise, at -61 dBFS"),
    "a moment of noise": (lambda rng: noise(rng, 1100), "no signal"),
    "far below the noise": (lambda rng: ours(rng, -18), "no signal"),
    "clipping": (lambda rng: clipped(30 * ours(rng, mcs=9), 1), r"clipping: [89]\d%"),
    "clipping at any scale": (lambda rng: clipped(ours(rng, 40, mcs=10), 0.08), "clipping"),
    "a tone": (
        lambda rng: 0.5 * np.exp(2j * np.pi / 7.68 * np.arange(LENGTH)) + floor(rng),
        FOREIGN.format(r"\d\d kHz", r"\+(1 M|990 k)Hz"),
    ),
    "a neighbour": (
        lambda rng: band(rng, 1e6, -2e6) + floor(rng),
        FOREIGN.format("(9[69]0 k|1.0. M)Hz", r"-(2|1\.9\d) MHz, (49|50) dB above"),
    ),
    "as wide as ours": (lambda rng: band(rng, 3.84e6) + floor(rng), FOREIGN.format("3.8. MHz", "")),
    "wide bursts": (
        lambda rng: 0.1 * noise(rng, LENGTH) * (np.arange(LENGTH) % 20_000 < 3000) + floor(rng),
        FOREIGN.format(r"7\.\d+ MHz", ""),
    ),
    "an offset": (lambda rng: ours(rng, cfo_hz=570e3), OFFSET.format(r"\+570 kHz", 570000)),
    "an offset in fading": (
        lambda rng: ours(rng, 15, -1.2e6, 2316),
        OFFSET.format("-1.2 MHz", -1200000),
    ),
    "an offset in format 1": (
        lambda rng: ours(rng, cfo_hz=-250e3, air_format=1),
        OFFSET.format("-250 kHz", -250000),
    ),
    "a low SNR": (
        lambda rng: ours(rng, 7.5, mcs=8),
        r"too low an SNR: the frames have 7\.\d dB, and MCS 8 needs about 14 dB .* --mcs 4$",
    ),
    "a low SNR in format 1": (
        lambda rng: ours(rng, 3, air_format=1),
        "too low an SNR: .* with code 1/2 needs about 6 dB",
    ),
    "a low SNR for the header": (lambda rng: ours(rng, -4, air_format=1), "too low an SNR"),
    "too much Doppler": (lambda rng: ours(rng, doppler_hz=25e3), UNREADABLE),
    "another frame": (lambda rng: ours(rng, frame=oddm.Frame(128, 32), mcs=3), UNREADABLE),
    "another frame in format 1": (lambda rng: ours(rng, frame=oddm.Frame(512, 16)), UNREADABLE),
}
