# SPDX-License-Identifier: GPL-3.0-or-later
"""The textbook's arrays: H, batches, data sets, and a variance for each symbol."""

import dataclasses
import types

import numpy as np
import pytest
from bench import SMALL, point
from gnuradio import oddm
from gnuradio.oddm import sim
from scipy import sparse, special

import reference
from helpers import error_db, gaussian


@pytest.mark.parametrize("m, n, count", [(8, 4, 3), (3, 5, 8), (1, 6, 2), (6, 1, 2)])
def test_the_channel_matrix_is_the_references(m, n, count, rng):
    frame, taps, x = oddm.Frame(m, n, 0), gaussian(rng, count, m * n), gaussian(rng, m * n)
    assert np.allclose(
        frame.channel_matrix(taps).toarray(), reference.dd_matrix(taps, m, n), atol=1e-5
    )
    assert np.allclose(
        frame.channel_matrix(taps, "time") @ x, reference.apply_taps(taps, x), atol=1e-5
    )


def test_on_the_grid_it_has_one_entry_a_path_in_each_row():
    frame = oddm.Frame()
    h = frame.channel_matrix(reference.on_grid_taps([(1, 0, 3), (0.5j, 7, -2)], 8192))
    assert sparse.issparse(h) and h.nnz == 2 * 8192
    with pytest.raises(ValueError, match="must have shape"):
        frame.channel_matrix(np.ones((2, 100)))


def test_modulate_and_demodulate_keep_leading_axes(rng):
    frame, grids = oddm.Frame(4, 8, 0), gaussian(rng, 2, 3, 4, 8)
    sent = frame.modulate(grids)
    assert sent.shape == (2, 3, 32) and np.allclose(
        sent[1, 2], reference.modulate(grids[1, 2]), atol=1e-5
    )
    assert np.allclose(frame.demodulate(sent), grids, atol=1e-5)
    assert frame.modulate(grids[:0]).shape == (0, 3, 32)


@pytest.mark.parametrize("name", ["hmim-2.5", "im-2", "qam-8", "table"])
def test_a_variance_for_each_symbol_gives_the_enumerated_posterior(name, rng):
    scheme = (
        oddm.Scheme.from_table(gaussian(rng, 8, 2)) if name == "table" else oddm.Scheme.named(name)
    )
    width = scheme.bits_per_block
    labels = reference.to_bits(np.arange(2**width), width).reshape(-1, width)
    blocks = scheme.map(labels).reshape(2**width, -1)
    seen, variances = (
        gaussian(rng, 6, 1, scheme.block_len),
        rng.uniform(0.2, 2, (6, 1, scheme.block_len)),
    )
    weights = special.softmax(-np.sum(abs(seen - blocks) ** 2 / variances, axis=2), axis=1)
    got = scheme.estimate(seen, variances)
    assert np.allclose(
        got.llrs, np.log(weights @ labels / (weights @ (1 - labels))).ravel(), atol=1e-3
    )
    assert np.allclose(got.mean, (weights @ blocks).ravel(), atol=1e-4)
    assert np.allclose(
        got.variance, (weights @ abs(blocks) ** 2).ravel() - abs(got.mean) ** 2, atol=1e-4
    )
    one, each = (scheme.estimate(seen, v) for v in (0.4, np.full(seen.size, 0.4)))
    for field in dataclasses.fields(one):
        assert np.allclose(getattr(one, field.name), getattr(each, field.name), atol=2e-3), (
            field.name
        )
    with pytest.raises(ValueError, match="one for each"):
        scheme.estimate(seen, np.ones(5))


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"on_grid": False, "channel": "etu", "pilot_taps": 14, "m": 48},
        {"waveform": "afdm", "antennas": 2, "code": "ldpc-1/2"},
        {"waveform": "ofdm"},
    ],
)
def test_a_dataset_holds_the_frames_of_the_sweep(more):
    experiment = sim.Experiment(**SMALL | more)
    batch, frame = sim.dataset(experiment, 8, 3, start=5), sim.replay(experiment, 8, 7)
    assert (batch.bits[2] == frame.bits).all() and batch.paths[2] == frame.paths
    assert np.allclose(batch.received[2], frame.heard, atol=1e-5)
    assert np.allclose(batch.taps[2], frame.taps) and np.allclose(
        batch.noise_var[2], frame.noise_var
    )
    first = (2, 0) if "antennas" in more else 2
    if more.get("waveform") == "ofdm":
        clean = batch.taps[2] * batch.sent[2]
    else:
        clean = experiment.link().frame.channel_matrix(batch.taps[first]) @ batch.sent[2].ravel()
    noise = batch.received[first].ravel() - clean.ravel()
    assert np.mean(abs(noise) ** 2) == pytest.approx(batch.noise_var[first], rel=0.2)


@pytest.mark.parametrize(
    "more",
    [{}, {"code": "1/2", "antennas": 2, "ebn0": -1}, {"estimate": True}, {"waveform": "afdm"}],
)
def test_a_detector_of_batches_gives_the_counts_of_one_of_frames(more):
    sizes = []

    class Single:
        def __init__(self, frame, scheme):
            self.inner = oddm.Detector(frame, scheme, "lmmse")

        def detect(self, *frame):
            return self.inner.detect(*frame)

    class Batch:
        __init__ = Single.__init__

        def detect_batch(self, received, taps, noise_var):
            sizes.append(len(received))
            found = [
                self.inner.detect(*frame) for frame in zip(received, taps, noise_var, strict=True)
            ]
            bits, llrs = (np.array([getattr(x, name) for x in found]) for name in ("bits", "llrs"))
            return types.SimpleNamespace(bits=bits, llrs=llrs) if "code" in more else bits

    expected = point(10, detector=Single, **more)
    assert point(10, detector=Batch, **more) == expected and expected.counts.bit_errors
    assert sizes == [10]


def test_a_batch_of_the_wrong_length_is_refused():
    short = types.SimpleNamespace(detect_batch=lambda *_: np.zeros((3, 1024)))
    with pytest.raises(ValueError, match="that of the 5 frames"):
        point(5, detector=short)


def test_a_cfo_turns_all_that_the_antennas_receive():
    still = sim.Experiment(**SMALL, antennas=2)
    frame, offsets = still.link().frame, []
    plain, turned = (
        sim.dataset(dataclasses.replace(still, cfo_hz=hz), 200, 30) for hz in (None, 20e3)
    )
    for index in range(30):
        offsets.append(turned.paths[index][0][0].doppler - plain.paths[index][0][0].doppler)
        expected = frame.modulate(plain.received[index]) * np.exp(
            2j * np.pi * offsets[-1] * np.arange(512) / 512
        )
        assert error_db(frame.modulate(turned.received[index]), expected) < -80
    hertz = np.multiply(offsets, 15e3 / 16)
    assert -20e3 < hertz.min() < -15e3 and 15e3 < hertz.max() < 20e3
