# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's mathematics in float64 NumPy, with no code from the module.

It checks the core, and its `sic_mmse` is the baseline of the speed benchmark.
"""

import itertools

import numpy as np
from scipy.special import logsumexp


def qam_grid(order):
    """Gray-labelled points one apart. The first half of the bits, rounded up, choose I."""
    bits = order.bit_length() - 1

    def axis(count):
        rank = np.arange(count)
        levels = np.empty(count)
        levels[rank ^ (rank >> 1)] = rank - (count - 1) / 2
        return levels

    return (axis(1 << (bits + 1) // 2)[:, None] + 1j * axis(1 << bits // 2)).ravel()


def hmim_points(q1, q2, rho):
    modes = qam_grid(q2) * (1j if q1 == q2 == 2 else 1)
    points = (rho + np.ptp(modes.real)) * qam_grid(q1)[:, None] + modes
    return points / np.sqrt(np.mean(abs(points) ** 2))


def to_bits(labels, width):
    return (np.asarray(labels)[..., None] >> np.arange(width)[::-1]) & 1


def all_blocks(points, block_len):
    """Every HMIM block: its bits, its symbols' labels, its mode, and its symbols."""
    q1, q2 = points.shape
    rows = np.array(list(itertools.product(*[range(q1)] * block_len, range(q2))))
    labels, modes = rows[:, :-1], rows[:, -1]
    bits = np.hstack(
        [
            to_bits(labels, q1.bit_length() - 1).reshape(len(rows), -1),
            to_bits(modes, q2.bit_length() - 1),
        ]
    )
    return bits, labels, modes, points[labels, modes[:, None]]


def modulate(grid):
    return np.fft.ifft(grid, axis=1, norm="ortho").T.ravel()


def demodulate(received, m):
    return np.fft.fft(received.reshape(-1, m).T, axis=1, norm="ortho")


def on_grid_taps(paths, size):
    taps = np.zeros((int(max(delay for _, delay, _ in paths)) + 1, size), complex)
    for gain, delay, doppler in paths:
        taps[int(delay)] += gain * np.exp(2j * np.pi * doppler * (np.arange(size) - delay) / size)
    return taps


def apply_taps(taps, sent):
    return sum(row * np.roll(sent, delay) for delay, row in enumerate(taps))


def dd_relation(grid, paths):
    """The paper's input-output relation in the delay-Doppler domain."""
    big_m, big_n = grid.shape
    m, n = np.ogrid[:big_m, :big_n]
    heard = np.zeros(grid.shape, complex)
    for gain, delay, doppler in paths:
        delay, doppler = int(delay), int(doppler)
        alpha = np.where(m >= delay, 1, np.exp(-2j * np.pi * ((n - doppler) % big_n) / big_n))
        phasor = np.exp(2j * np.pi * (m - delay) * doppler / grid.size)
        heard += gain * phasor * alpha * np.roll(grid, (delay, doppler), (0, 1))
    return heard


def dd_matrix(taps, m, n):
    units = np.eye(m * n).reshape(-1, m, n)
    return np.array([demodulate(apply_taps(taps, modulate(u)), m).ravel() for u in units]).T


def im_blocks(order, block_len, active):
    patterns = list(itertools.combinations(range(block_len), active))
    index_bits, points = len(patterns).bit_length() - 1, qam_grid(order)
    points *= np.sqrt(block_len / active / np.mean(abs(points) ** 2))
    blocks = np.zeros((order**active << index_bits, block_len), complex)
    for block, (*labels, mode) in zip(
        blocks, itertools.product(*[range(order)] * active, range(1 << index_bits))
    ):
        block[list(patterns[mode])] = points[labels]
    return to_bits(np.arange(len(blocks)), len(blocks).bit_length() - 1), blocks


def enumerated_llrs(metric, bits):
    return np.transpose(
        [
            logsumexp(metric[..., b == 1], axis=-1) - logsumexp(metric[..., b == 0], axis=-1)
            for b in bits.T
        ]
    ).ravel()


def block_map(observed, var, points, block_len):
    """Symbol probabilities (blocks, block_len, q1, q2) and mode probabilities (blocks, q2)."""
    metric = -(abs(observed.reshape(-1, block_len, 1, 1) - points) ** 2) / var
    own = np.logaddexp.reduce(metric, axis=2, keepdims=True)
    modes = own.sum(axis=1, keepdims=True)
    modes -= np.logaddexp.reduce(modes, axis=3, keepdims=True)
    return np.exp(metric - own + modes), np.exp(modes[:, 0, 0])


def decide(observed, var, points, block_len):
    q1, q2 = points.shape
    modes = block_map(observed, var, points, block_len)[1].argmax(axis=1)
    labels = abs(observed.reshape(-1, block_len, 1) - points.T[modes][:, None]).argmin(axis=2)
    symbol_bits = to_bits(labels, q1.bit_length() - 1).reshape(len(modes), -1)
    return np.hstack([symbol_bits, to_bits(modes, q2.bit_length() - 1)]).ravel()


def sic_mmse(heard, taps, noise_var, points, block_len, iterations):
    """The paper's detector, with a row's n solves in one call. Returns bits, grid, variances.

    Given a first axis of antennas, it stacks their windows.
    """
    m, n = heard.shape[-2:]
    grids = heard.reshape(-1, m, n)
    taps = np.reshape(taps, (len(grids), -1, m * n))
    size, span = m * n, taps.shape[1] - 1
    window, around = np.arange(span + 1), np.arange(-span, span + 1)
    delay = window[:, None] - around
    inside = (delay >= 0) & (delay <= span)
    padded = np.pad(taps, ((0, 0), (0, 1), (0, 0)))
    delay = np.where(inside, delay, span + 1)
    antenna = np.repeat(np.arange(len(grids)), span + 1)
    window, delay = np.tile(window, len(grids)), np.tile(delay, (len(grids), 1))
    noise = np.diag(np.broadcast_to(noise_var, len(grids))[antenna])

    received = np.array([modulate(grid) for grid in grids])
    mean, variance = np.zeros(size, complex), np.ones(m)
    observed, observed_var = np.zeros((m, n), complex), np.zeros(m)
    for _, row in itertools.product(range(iterations), range(m)):
        q = row + m * np.arange(n)
        times = (q[:, None] + window) % size
        big_g = padded[antenna[:, None], delay, times[:, :, None]]
        g = big_g[:, :, span]
        explained = big_g @ mean[(q[:, None] + around) % size, None]
        residual = received[antenna, times] - explained[..., 0]
        covariance = (big_g * variance[(row + around) % m]) @ big_g.conj().swapaxes(1, 2) + noise
        w = np.linalg.solve(covariance, g[..., None])[..., 0].conj()
        mu = (w * g).sum(axis=1).real
        observed[row] = np.fft.fft(mean[q] + (w * residual).sum(axis=1) / mu, norm="ortho")
        observed_var[row] = np.mean(1 / mu - variance[row])
        probs = block_map(observed[row], observed_var[row], points, block_len)[0].reshape(n, -1)
        symbols = probs @ points.ravel()
        variance[row] = np.mean((probs * abs(points.ravel() - symbols[:, None]) ** 2).sum(axis=1))
        mean[q] = np.fft.ifft(symbols, norm="ortho")
    bits = np.concatenate(
        [decide(x, var, points, block_len) for x, var in zip(observed, observed_var)]
    )
    return bits, observed, observed_var
