# SPDX-License-Identifier: GPL-3.0-or-later
"""A lone path in a model of its own, and the Cramér-Rao bound on its delay and Doppler shift."""

import numpy as np
from gnuradio import oddm
from gnuradio.oddm import analysis

from helpers import gaussian


def echo(sent, delay, doppler, rolloff=0.25):
    """Through a raised cosine, as a phase ramp on each alias of the spectrum."""
    size = len(sent)
    bands = np.fft.fftfreq(size) + np.array([[-1], [0], [1]])
    shape = np.cos(np.pi / 2 * np.clip((abs(bands) - (1 - rolloff) / 2) / rolloff, 0, 1))
    shifted = np.cos(
        np.pi / 2 * np.clip((abs(bands + doppler / size) - (1 - rolloff) / 2) / rolloff, 0, 1)
    )
    response = np.sum(shape * shifted * np.exp(-2j * np.pi * bands * delay), axis=0)
    turn = np.exp(2j * np.pi * doppler * (np.arange(size) - delay) / size)
    return np.fft.ifft(np.fft.fft(sent) * response) * turn


def bound(sent, delay, doppler, noise_var, step=1e-4):
    """The variances, with the complex gain unknown too."""
    rows = [
        (echo(sent, delay + a, doppler + b) - echo(sent, delay - a, doppler - b)) / (2 * step)
        for a, b in ((step, 0), (0, step))
    ]
    rows = np.array([*rows, echo(sent, delay, doppler), 1j * echo(sent, delay, doppler)])
    return np.linalg.inv(2 * (rows.conj() @ rows.T).real / noise_var).diagonal()[:2]


def errors_over_bound(frame, snr_db, trials, seed):
    """The RMS errors of delay and Doppler shift, each over the root of its mean bound."""
    rng, noise_var, errors, bounds = np.random.default_rng(seed), 10 ** (-snr_db / 10), [], []
    for _ in range(trials):
        grid = oddm.Qam(4).map(rng.integers(2, size=2 * frame.m * frame.n)).reshape(frame.m, -1)
        sent, place = frame.modulate(grid), (rng.uniform(6, 10), rng.uniform(-3, 3))
        received = np.exp(2j * np.pi * rng.random()) * echo(sent, *place)
        received += noise_var**0.5 * gaussian(rng, len(sent))
        (path,) = analysis.find_paths(frame, grid, frame.demodulate(received), 1)
        errors.append(np.subtract(path[1:], place))
        bounds.append(bound(sent, *place, noise_var))
    return np.sqrt(np.mean(np.square(errors), axis=0) / np.mean(bounds, axis=0))
