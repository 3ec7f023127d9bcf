# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings that fail for a known reason, drawn at random, and the judge of what is said of them.

Each maker gives the stored values and the options with which they are read.
"""

import re

import numpy as np
from gnuradio import oddm
from gnuradio.oddm import radio
from scipy import signal

import fading
from fading import SAMPLE_RATE, noise

# The SNR in dB at which each MCS fails half of its full bursts in noise alone, roughly.
EDGES = [-4.5, -2.5, -0.5, 1.5, 4, 6, 8.5, 11.5, 13.5, 17, 19.5]
LENGTH = 50_000


def bursts(rng, mcs, **options):
    """At unit power, back to back or with pauses."""
    sender = radio.Transmitter(mcs=int(mcs), **options)
    packets = [rng.bytes(sender.frame_packet_bytes) for _ in range(3)]
    pause = np.zeros(rng.choice([0, 4000]), np.complex64)
    sent = sender.bursts(packets)
    return np.concatenate([x for burst in sent for x in (pause, burst / sent[0].std())])


def turning(x, hz):
    return x * np.exp(2j * np.pi * hz / SAMPLE_RATE * np.arange(len(x)))


def received(rng, x, snr_db, doppler_hz=None, cfo_hz=None):
    """On a cable or EVA, at a level that no type clips, and sometimes behind a radio's filter."""
    if doppler_hz or rng.random() < 0.4:
        x = fading.fade(rng, x.astype("c8"), doppler_hz or rng.uniform(500, 2316))[0]
    x = turning(x, rng.uniform(-5e4, 5e4) if cfo_hz is None else cfo_hz)
    return front_end(rng, x + noise(rng, len(x)) * np.sqrt(2 / 10 ** (snr_db / 10)))


def front_end(rng, x):
    if rng.random() < 0.3:
        x = signal.lfilter(signal.firwin(31, 0.85), 1, x)
    x = x + x.std() * rng.choice([0, 0.1]) * noise(rng, 1)
    return x / np.abs(x).max() * rng.uniform(0.3, 0.9)


def stored(x, datatype):
    values = np.asarray(x, "c16").view("f8")
    if datatype[1] == "f":
        return values.astype(f"f{int(datatype[2:]) // 8}")
    half = 2 ** (int(datatype[2:]) - 1)
    zero, low = (half - 0.5, 0) if datatype[1] == "u" else (0, -half)
    whole = np.rint(values * (half - 1) + zero).clip(low, low + 2 * half - 1)
    return whole.astype(f"{datatype[1]}{int(datatype[2:]) // 8}")


def as_read(rng, x, datatypes=("cf32", "cf32", "ci16", "ci8", "cu8")):
    datatype = str(rng.choice(datatypes))
    return stored(x, datatype), {"datatype": datatype}


def low_snr(rng):
    mcs = rng.integers(2, 11)
    return as_read(rng, received(rng, bursts(rng, mcs), EDGES[mcs] - rng.uniform(1.5, 7)))


def compression(rng):
    """Rapp's amplifier, at the recording's own rate or at four times that."""
    up, p = rng.choice([1, 4]), rng.choice([1, 2, 3])
    x = signal.resample_poly(bursts(rng, rng.integers(8, 11)), up, 1) * rng.uniform(1.3, 4)
    x = signal.resample_poly(x / (1 + np.abs(x) ** (2 * p)) ** (0.5 / p), 1, up)
    return as_read(rng, received(rng, x / x.std(), rng.uniform(32, 55)))


def clipping(rng):
    x = received(rng, bursts(rng, rng.integers(8, 11)), rng.uniform(32, 50))
    x = (x / x.std() * rng.uniform(1.2, 8)).view("f8").clip(-1, 1).view("c16")
    return as_read(rng, x) if rng.random() < 0.7 else as_read(rng, x / 16, ("cf32", "ci16"))


def offset(rng):
    hz = rng.choice([-1, 1]) * rng.uniform(4.5e5, 1.3e6)
    return as_read(rng, received(rng, bursts(rng, 3), rng.uniform(10, 30), cfo_hz=hz))


def sample_rate(rng):
    x = received(rng, bursts(rng, 3), rng.uniform(10, 30))
    return as_read(rng, fading.carried(x, SAMPLE_RATE, rng.choice([6e6, 8e6, 10e6, 20e6])))


def misread(rng, x):
    real, taken = rng.choice(["cf32", "ci16", "ci8", "cu8", "cf64"], 2, replace=False)
    return stored(x * 10 ** rng.uniform(-1.2, 0), str(real)), {"datatype": str(taken)}


def other_frame(rng):
    frame = oddm.Frame(*[(128, 32), (512, 16), (192, 24)][rng.integers(3)])
    return as_read(rng, received(rng, bursts(rng, 3, frame=frame), rng.uniform(12, 35)))


def doppler(rng):
    x = bursts(rng, rng.integers(3, 9))
    return as_read(rng, received(rng, x, rng.uniform(25, 40), rng.uniform(12e3, 30e3)))


def missing_samples(rng):
    x = received(rng, bursts(rng, rng.integers(5, 11)), rng.uniform(28, 40))
    return as_read(rng, x[np.arange(len(x)) % 6000 > rng.integers(50, 1500)])


def phase_noise(rng):
    x = bursts(rng, rng.integers(8, 11))
    walk = np.cumsum(rng.standard_normal(len(x))) * rng.uniform(0.03, 0.06)
    return as_read(rng, received(rng, x * np.exp(1j * walk), rng.uniform(32, 45)))


def band(rng, count, width_hz):
    x = signal.fftconvolve(noise(rng, count), signal.firwin(301, width_hz / SAMPLE_RATE), "same")
    return x / x.std()


def interference(rng):
    x = bursts(rng, mcs := rng.integers(4, 11))
    other = band(rng, len(x), rng.uniform(3e6, 4.5e6)) / 10 ** ((EDGES[mcs] - 4) / 20)
    return as_read(rng, received(rng, x + other, rng.uniform(32, 45)))


def carrier(rng):
    """Also at a simple fraction of the sample rate, where it takes only a few values."""
    hz = rng.choice([rng.uniform(-3e6, 3e6), SAMPLE_RATE / rng.choice([4, 8, -6]), 300])
    return turning(np.exp(2j * np.pi * rng.random()) * np.ones(LENGTH), hz)


def held(rng, levels, samples):
    return np.repeat(rng.choice(levels, LENGTH // samples + 1), samples)[:LENGTH]


OTHERS = [
    lambda rng: carrier(rng) + rng.random() * carrier(rng),
    lambda rng: carrier(rng) * held(rng, [0, 1], 700),
    lambda rng: carrier(rng) * held(rng, [-1, 1], 8),
    lambda rng: carrier(rng) * np.exp(0.2j * np.cumsum(held(rng, [-1, 1], 8))),
    lambda rng: np.exp(
        1j * np.pi * rng.uniform(1e-4, 2e-3) * (np.arange(LENGTH) % 1024 - 512) ** 2
    ),
    lambda rng: turning(band(rng, LENGTH, rng.uniform(1e5, 5e6)), rng.uniform(-1e6, 1e6)),
    lambda rng: turning(band(rng, LENGTH, 3.84e6), rng.uniform(-1e6, 1e6)),
    lambda rng: noise(rng, LENGTH) * held(rng, [0, 0, 1], 2500),
]


def background(rng, x=None):
    x = OTHERS[rng.integers(len(OTHERS))](rng) if x is None else x
    return front_end(rng, x + noise(rng, LENGTH) / 10 ** rng.uniform(0.3, 3.5))


def only_noise(rng):
    return front_end(rng, noise(rng, LENGTH)) * 10 ** rng.uniform(-1.5, 0)


NOT_OURS = {"no signal", "a signal that is not ours"}
# The maker, the findings that name its fault, and the words with which a list includes it.
FAULTS = {
    "low SNR": (low_snr, {"too low an SNR"}, "weak|no signal"),
    "compression": (compression, {"compression"}, "compress"),
    "clipping": (clipping, {"clipping"}, "compress"),
    "offset": (offset, {"an offset out of range"}, "--freq"),
    "sample rate": (sample_rate, {"--sample-rate"}, "sample rate"),
    "datatype": (
        lambda rng: misread(rng, received(rng, bursts(rng, 6), rng.uniform(15, 30))),
        {"--datatype", "another datatype"},
        "--datatype",
    ),
    "another frame": (other_frame, set(), "--pilot-taps"),
    "Doppler spread": (doppler, set(), "Doppler"),
    "missing samples": (missing_samples, set(), "missing"),
    "phase noise": (phase_noise, set(), "phase noise"),
    "interference": (interference, set(), "interference"),
    "noise alone": (lambda rng: as_read(rng, only_noise(rng)), {"no signal"}, "may be off"),
    "a carrier": (lambda rng: as_read(rng, background(rng, carrier(rng))), NOT_OURS, "another sys"),
    "another system": (lambda rng: as_read(rng, background(rng)), NOT_OURS, "another system"),
    "datatype, nothing of ours": (
        lambda rng: misread(rng, background(rng) if rng.random() < 0.5 else only_noise(rng)),
        {"another datatype", *NOT_OURS},
        "--datatype",
    ),
}
LISTS = {"noise or distortion", "frames that cannot be read", *NOT_OURS}


def judged(fault, rng, path):
    """The finding, "named", "listed" or "wrong", and the text. None if a packet came after all."""
    make, names, words = FAULTS[fault]
    values, options = make(rng)
    values.tofile(path)
    if (text := radio.receive(path, threads=1, **options).diagnosis) is None:
        return None
    finding = text.split(":")[0]
    asked = re.findall("--datatype|--sample-rate", text)
    if "--datatype" in asked and not fault.startswith("datatype"):
        return finding, "wrong", text
    if finding == "another datatype":  # the right one must be among those that it gives
        kind = f"c{values.dtype.kind}{8 * values.dtype.itemsize}"
        return finding, "named" if f"--datatype {kind}" in text else "wrong", text
    if finding in names or (
        finding == "other settings" and set(asked) == names & set(asked) != set()
    ):
        return finding, "named", text
    is_open = finding in LISTS or "fits the bytes as well" in text
    return finding, "listed" if is_open and re.search(words, text) else "wrong", text
