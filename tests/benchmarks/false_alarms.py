# SPDX-License-Identifier: GPL-3.0-or-later
"""How often white noise passes the metric of lib/acquire/preamble_metric.md.

The metric is written here from that page. Rates too low to count are found by importance sampling.
"""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize_scalar
from scipy.special import logsumexp

from helpers import gaussian

PERIOD, WINDOW, SIGNS = 48, 16, np.array([1, 1, -1, 1, -1, -1, -1, 1])
REPEATS = len(SIGNS) + 1
SEQUENCE = np.exp(-1j * np.pi * np.arange(PERIOD) ** 2 / PERIOD) / np.sqrt(PERIOD)
SYMBOLS = (REPEATS + 1) * PERIOD - 1
CORRELATOR = sum(z.conj() * np.eye(REPEATS * PERIOD, SYMBOLS, k) for k, z in enumerate(SEQUENCE))
PHASORS = np.exp(2j * np.pi * np.arange(24) / 24)


def metric(noise):
    """The score, S and the sum of the repeats' energies, for each row of symbols."""
    c = (noise @ CORRELATOR.T).reshape(-1, REPEATS, PERIOD)
    total = (c[:, 1:, :WINDOW] * c[:, :-1, :WINDOW].conj()).sum(axis=2) @ SIGNS
    energies = (abs(c) ** 2).sum(axis=2)
    return abs(total) / (len(SIGNS) * energies.max(axis=1)), total, energies.sum(axis=1)


def chernoff(threshold):
    """The bound for one phase of S, and the s that gives it."""
    t = threshold * len(SIGNS) / REPEATS
    values = np.cos(np.pi * np.arange(1, REPEATS + 1) / (REPEATS + 1)) - t

    def exponent(s):
        others = REPEATS * (PERIOD - WINDOW)
        return -WINDOW * np.log1p(-s * values).sum() - others * np.log1p(s * t)

    best = minimize_scalar(exponent, bounds=(0, 1 / values[0]), method="bounded")
    return np.exp(best.fun), best.x


def sampled(rng, threshold, each=1000):
    """The rate and its standard error, from noise tilted as the bound's exponent tilts it."""
    s, t = chernoff(threshold)[1], threshold * len(SIGNS) / REPEATS
    rows = CORRELATOR.reshape(REPEATS, PERIOD, -1)[:, :WINDOW]
    form = sum(sign * rows[r].conj().T @ rows[r + 1] for r, sign in enumerate(SIGNS))
    plain = np.eye(SYMBOLS) + s * t * CORRELATOR.conj().T @ CORRELATOR
    log_dets, found = [], []
    for phasor in PHASORS:
        root = np.linalg.cholesky(plain - s * (form / phasor + form.conj().T * phasor) / 2)
        log_dets.append(2 * np.log(root.diagonal().real).sum())
        found.append(metric(solve_triangular(root.conj().T, gaussian(rng, SYMBOLS, each)).T))
    score, total, energy = np.concatenate(found, axis=1)
    tilts = log_dets + s * (total[:, None] / PHASORS - t * energy[:, None]).real
    weights = (score.real > threshold) * len(PHASORS) * np.exp(-logsumexp(tilts, axis=1))
    return weights.mean(), weights.std() / np.sqrt(len(weights))


def main():
    rng = np.random.default_rng(1)
    scores = np.concatenate([metric(gaussian(rng, 5000, SYMBOLS))[0] for _ in range(60)])
    print(f"noise scores {np.sqrt(np.mean(scores**2)):.4f} RMS in {len(scores)} trials")
    for threshold in (0.06, 0.07, 0.08, 0.12, 0.16):
        bound = len(PHASORS) * chernoff(threshold * np.cos(np.pi / len(PHASORS)))[0]
        rate, error = sampled(rng, threshold)
        print(
            f"threshold {threshold}: counted {np.sum(scores > threshold)}, a rate of "
            f"{np.mean(scores > threshold):.1e}; sampled {rate:.1e} ± {error:.0e}; "
            f"Rayleigh {np.exp(-(threshold**2) / np.mean(scores**2)):.1e}; bound {bound:.1e}",
            flush=True,
        )


if __name__ == "__main__":
    main()
