# SPDX-License-Identifier: GPL-3.0-or-later
"""Other waveforms than ODDM, built in and plugged in, and their detectors."""

import json
import pickle

import numpy as np
import pytest
from bench import SMALL, point
from gnuradio import oddm
from gnuradio.oddm import analysis, sim
from scipy import linalg, special

import reference
from helpers import DATA, error_db

BUILT_IN = ["afdm", "ocdm", "otsm", "sc"]
TINY = SMALL | {"m": 8, "n": 8}


class Zak:
    def __init__(self, frame):
        self.m = frame.m

    def modulate(self, grid):
        return reference.modulate(grid)

    def demodulate(self, samples):
        return reference.demodulate(samples, self.m)


def by_matrix(matrix):
    class Dense:
        def __init__(self, frame):
            self.shape = frame.m, frame.n

        def modulate(self, grid):
            return matrix @ grid.ravel()

        def demodulate(self, samples):
            return (matrix.conj().T @ samples).reshape(self.shape)

    return Dense


def daft(size, c1, c2):
    n, m = np.ogrid[:size, :size]
    return np.exp(2j * np.pi * (c1 * n**2 + c2 * m**2 + n * m / size)) / size**0.5


@pytest.mark.parametrize(
    "more",
    [{}, {"scheme": "hmim-2.5", "on_grid": False}, {"scheme": "qam-16", "antennas": 2, "ebn0": 3}],
)
def test_oddms_transform_as_a_plug_in_gives_oddms_counts(more):
    ours, theirs = (point(10, detector="lmmse", waveform=w, **more) for w in ("oddm", Zak))
    assert ours == theirs and ours.counts.bit_errors > 50


@pytest.mark.parametrize("detector", ["lmmse", "auto"])
def test_afdms_matrix_as_a_plug_in_gives_afdms_counts(detector):
    options = TINY | {"detector": detector, "scheme": "qam-16"}
    chosen = sim.Experiment(waveform="afdm", **options).link().chosen
    assert chosen["afdm_c1"] == (2 * 1 + 1) / 128  # the largest shift is 1.2 bins
    plugged = by_matrix(daft(64, chosen["afdm_c1"], chosen["afdm_c2"]))
    assert point(20, waveform="afdm", **options) == point(20, waveform=plugged, **options)


def test_afdm_receives_what_an_independent_implementation_does():
    for case in json.loads((DATA / "afdm.json").read_text())["frames"]:
        paths = [(complex(re, im), *place) for re, im, *place in case["paths"]]
        experiment = sim.Experiment(**case["options"], channel=lambda *_, paths=paths: paths)
        got = sim.dataset(experiment, 200, 1).received.ravel()
        assert error_db(got, np.array(case["received"]).view(complex)) < -80


@pytest.mark.parametrize("on_grid", [True, False])
def test_the_chirp_periodic_prefix_is_in_the_taps(on_grid):
    options = {"waveform": "afdm", "afdm_c1": 0.0371, "channel": "eva", "spacing_hz": 240e3}
    experiment = sim.Experiment(**TINY | options, on_grid=on_grid)
    batch, frame = sim.dataset(experiment, 200, 1), experiment.link().frame
    sent = daft(64, 0.0371, experiment.link().chosen["afdm_c2"]) @ batch.sent.ravel()
    expected = frame.demodulate(reference.apply_taps(batch.taps[0], sent))
    assert error_db(batch.received[0], expected) < -35


def test_the_transforms_are_those_of_their_definitions(rng):
    grid = rng.standard_normal((8, 8))
    walsh = sorted(linalg.hadamard(8), key=lambda row: np.count_nonzero(np.diff(row)))
    for name, expected in [
        ("ocdm", daft(64, 1 / 128, 1 / 128) @ grid.ravel()),
        ("otsm", (grid @ np.array(walsh)).T.ravel() / 8**0.5),
        ("sc", grid.ravel()),
    ]:
        frame = sim.Experiment(waveform=name, **TINY).link().frame
        assert np.allclose(pickle.loads(pickle.dumps(frame)).modulate(grid), expected, atol=1e-5)


@pytest.mark.parametrize(
    "matrix, cause",
    [
        (daft(64, 0, 0) * 1.01, "multiplies the energy by 1.02"),
        (np.diag(np.r_[0, 2**0.5, np.ones(62)]), "not unitary"),
    ],
)
def test_a_map_that_is_not_unitary_is_refused(matrix, cause):
    with pytest.raises(ValueError, match=cause):
        sim.Experiment(waveform=by_matrix(matrix), **TINY)


def test_a_map_that_is_not_linear_is_refused():
    class Conjugate(Zak):
        def modulate(self, grid):
            return super().modulate(grid.conj())

        def demodulate(self, samples):
            return super().demodulate(samples).conj()

    with pytest.raises(ValueError, match="not linear"):
        sim.Experiment(waveform=Conjugate, **TINY)


@pytest.mark.parametrize("waveform", BUILT_IN)
@pytest.mark.parametrize("on_grid", [True, False])
def test_all_meet_the_same_bits_paths_and_noise(waveform, on_grid):
    def parts(name):
        experiment = sim.Experiment(**SMALL, waveform=name, on_grid=on_grid, antennas=2)
        noisy, clean = (sim.replay(experiment, db, 3) for db in (8, 200))
        return noisy.bits, noisy.paths, experiment.link().frame.modulate(noisy.heard - clean.heard)

    ours, theirs = parts("oddm"), parts(waveform)
    assert (ours[0] == theirs[0]).all() and ours[1] == theirs[1]
    assert error_db(theirs[2], ours[2]) < -80


class DenseMmse:
    def __init__(self, frame, scheme):
        self.frame, self.scheme = frame, scheme

    def detect(self, heard, taps, noise_var):
        h = self.frame.channel_matrix(taps).toarray()
        errors = np.linalg.inv(h.conj().T @ h / noise_var + np.eye(len(h)))
        gains = 1 - errors.diagonal().real
        return self.scheme.estimate(
            errors @ h.conj().T @ heard.ravel() / noise_var / gains, 1 / gains - 1
        )


@pytest.mark.parametrize(
    "waveform, more",
    [
        *((name, {}) for name in BUILT_IN),
        ("sc", {"scheme": "qam-16"}),
        ("ofdm", {"scheme": "qam-16", "m": 16, "speed_kmh": 1500}),
        ("ofdm", {"scheme": "qam-16", "m": 32, "n": 2, "on_grid": False, "channel": "etu"}),
    ],
)
def test_lmmse_makes_the_errors_of_the_dense_solution(waveform, more):
    options = TINY | {"waveform": waveform} | more
    ours, dense = (point(8, detector=d, **options).counts for d in ("lmmse", DenseMmse))
    assert ours == dense and ours.bit_errors > 10


def test_a_plug_in_whose_symbols_fade_apart_gets_a_variance_for_each():
    options = TINY | {"waveform": by_matrix(daft(64, 0, 0)), "speed_kmh": 0, "scheme": "qam-64"}
    ours, dense = (point(8, detector=d, **options).counts for d in ("lmmse", DenseMmse))
    assert ours.bit_errors == pytest.approx(dense.bit_errors, rel=0.03)


def test_auto_makes_under_half_of_lmmses_errors_with_afdm(simd):
    auto, linear = (point(40, waveform="afdm", detector=d).counts for d in ("auto", "lmmse"))
    assert 0 < auto.bit_errors < linear.bit_errors / 2


@pytest.mark.parametrize("waveform", [*BUILT_IN, "ofdm"])
def test_in_awgn_each_follows_the_q_function(waveform):
    got = point(30, waveform=waveform, channel="awgn", ebn0=2, detector="auto").counts
    assert abs(got.ber - special.erfc(10**0.1) / 2) < 3.5 * got.ber_stderr


def test_ofdms_detectors_lift_the_floor_of_its_one_tap():
    options = {"waveform": "ofdm", "speed_kmh": 1500, "ebn0": 25, "n": 4}
    one_tap, linear, auto = (
        point(15, detector=d, **options).counts.bit_errors for d in ("ofdm", "lmmse", "auto")
    )
    assert one_tap > 100 and auto <= linear < one_tap / 5
    assert point(15, **options).counts.bit_errors == one_tap


def test_ofdms_equalizer_is_its_one_tap_where_nothing_moves():
    options = {"waveform": "ofdm", "speed_kmh": 0, "on_grid": False, "n": 4, "ofdm_pilots": 4}
    options |= {"channel": "etu", "antennas": 2, "ebn0": 0, "scheme": "hmim-2.5"}
    assert point(5, detector="lmmse", **options) == point(5, **options)


@pytest.mark.parametrize("waveform", [*BUILT_IN, "ofdm"])
def test_ldpc_has_turbo_rounds_with_each(waveform):
    options = {"waveform": waveform, "code": "ldpc-1/2", "scheme": "qam-16", "n": 8, "ebn0": 6.5}
    options |= {"speed_kmh": 1500}
    turbo, once = (point(12, detector=d, **options).counts for d in ("auto", "lmmse-map"))
    assert turbo.frame_errors < once.frame_errors
    assert point(3, detector="auto", antennas=2, **options | {"ebn0": 10}).counts.bit_errors == 0


@pytest.mark.parametrize("waveform", ["afdm", "sc"])
def test_the_detector_of_the_array_api_follows_the_frames_waveform(waveform):
    def wrapped(frame, scheme):
        return oddm.Detector(frame, scheme, "auto")

    assert point(5, 2, waveform=waveform, detector=wrapped) == point(5, waveform=waveform)
    with pytest.raises(ValueError, match="another waveform"):
        oddm.modulator(sim.Experiment(waveform=waveform, **SMALL).link().frame)


def test_spectrum_and_papr_take_each():
    options = SMALL | {"pulse": "rectangular"}
    assert analysis.papr(sim.Experiment(waveform="sc", **options), 2).papr_db.max() < 1e-4
    for waveform in ("afdm", Zak):
        assert analysis.papr(sim.Experiment(waveform=waveform, **options), 5).papr_db.min() > 5
        hertz, psd_db = analysis.spectrum(sim.Experiment(waveform=waveform, **SMALL), 10)
        assert psd_db[abs(hertz) > 0.7 * 480e3].max() < -35 < psd_db[abs(hertz) < 240e3].min()


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"waveform": "afdm", "detector": "sic-mmse"}, "only on ODDM's"),
        ({"waveform": "afdm", "estimate": True}, "give estimator=sparse"),
        ({"waveform": "otsm", "n": 12}, "power of 2"),
        ({"waveform": "afdm", "mcs": 3, "ebn0": None}, "sends ODDM"),
        ({"waveform": lambda frame: 3}, "is no waveform"),
        ({"waveform": "ofdm", "detector": DenseMmse, "estimate": True}, "no pilots"),
    ],
)
def test_what_a_waveform_cannot_do_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        sim.Experiment(**{"m": 32, "channel": "uniform"} | options)
