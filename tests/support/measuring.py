# SPDX-License-Identifier: GPL-3.0-or-later
"""Test frames through a channel that shares no code with the module, and back into a log."""

import csv
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from gnuradio import blocks, gr, oddm
from scipy.special import erfc

import fading
from helpers import finish

# Of EVA, from its table.
EVA_SPREAD_NS = 1e9 * np.sqrt(
    fading.EVA_POWERS @ fading.EVA_DELAYS**2 - (fading.EVA_POWERS @ fading.EVA_DELAYS) ** 2
)
UNCODED = {"scheme": "qam-4", "code": "none"}


def qpsk_ber(snr_db):
    return erfc(np.sqrt(10 ** (snr_db / 10) / 2)) / 2


def sent(frames, *link, **options):
    """A row for each burst, with its gap."""
    with tempfile.NamedTemporaryFile() as file:
        graph, sink = gr.top_block(), blocks.file_sink(8, file.name)
        source = oddm.measuring_transmitter(*link, frames=frames, **options)
        graph.connect(source, sink)
        finish(graph)
        sink.close()
        return np.fromfile(file.name, np.complex64).reshape(frames, -1)


def through(rng, bursts, snr_db, doppler_hz=None, cfo_hz=0.0, sps=2, delay=None):
    """The stream, and each burst's true SNR. `snr_db` is the first burst's, before any fading.

    With `doppler_hz`, each burst has its own draw of EVA. Otherwise all come `delay` samples late.
    """
    noise_var = np.mean(abs(bursts[0]) ** 2) * sps / 10 ** (snr_db / 10)
    length, margin = bursts.shape[1], 64
    stream, snrs = np.zeros(bursts.size + 2 * margin, np.complex64), []
    rate, delay = fading.SYMBOL_RATE * sps, rng.random() if delay is None else delay
    for i, burst in enumerate(bursts):
        x = np.pad(burst, margin)
        if doppler_hz is None:
            x = np.fft.ifft(np.fft.fft(x) * np.exp(-2j * np.pi * delay * np.fft.fftfreq(len(x))))
        else:
            x = fading.fade(rng, x, doppler_hz, rate, delay / rate)[0]
        stream[i * length :][: len(x)] += x.astype(np.complex64)
        snrs.append(np.sum(abs(x) ** 2) / length * sps / noise_var)
    if cfo_hz:
        stream *= np.exp(2j * np.pi * cfo_hz / rate * np.arange(len(stream))).astype(np.complex64)
    stream += fading.noise(rng, len(stream)) * np.float32(np.sqrt(noise_var))
    return stream, 10 * np.log10(snrs)


def read_log(path):
    def value(cell):
        try:
            return float(cell or "nan")
        except ValueError:
            return cell

    with open(path, newline="") as file:
        rows = [{k: value(cell) for k, cell in row.items()} for row in csv.DictReader(file)]
    return SimpleNamespace(**{name: np.array([row[name] for row in rows]) for name in rows[0]})


def measure(samples, *link, **options):
    """The counts, and the log's columns."""
    antennas = np.atleast_2d(np.asarray(samples, np.complex64))
    with tempfile.TemporaryDirectory() as folder:
        log, graph = options.pop("log", Path(folder, "log.csv")), gr.top_block()
        options = {"threads": 1, "antennas": len(antennas)} | options
        block = oddm.measuring_receiver(*link, log=log, **options)
        for port, antenna in enumerate(antennas):
            antenna.tofile(f"{folder}/{port}")
            graph.connect(blocks.file_source(8, f"{folder}/{port}"), (block, port))
        finish(graph)
        return block.measured(), read_log(log)


def mean_db(values_db):
    return 10 * np.log10(np.nanmean(10 ** (np.asarray(values_db) / 10)))
