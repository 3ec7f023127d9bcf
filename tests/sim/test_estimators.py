# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimators and their pilots as plug-ins, and the NMSE."""

import csv
import dataclasses
import json

import numpy as np
import pytest
from bench import SMALL, point
from gnuradio import oddm
from gnuradio.oddm import sim

import reference
from helpers import DATA, error_db

PLACES = (0, 0), (1, -2), (3, 1)
KNOWN_PATHS = oddm.Profile((0, 1, 3), (0, 0, 0), "symbols", (0, 1, 2), (0, -2, 1))


class LeastSquares:
    """On the known places, from an impulse with a guard."""

    pilot_rows = 7

    def __init__(self, frame, scheme):
        self.frame, self.pilots = frame, np.zeros((frame.m, frame.n))
        self.pilots[-4, 5] = 6
        self.atoms = np.array([reference.dd_relation(self.pilots, [(1, *p)]) for p in PLACES])

    def estimate(self, received, noise_var):
        gains = np.linalg.lstsq(self.atoms.reshape(3, -1).T, received.ravel(), rcond=None)[0]
        return [(gain, *place) for gain, place in zip(gains, PLACES)]


class AsTaps(LeastSquares):
    def estimate(self, received, noise_var):
        return reference.on_grid_taps(super().estimate(received, noise_var), received.size)


class OnData(LeastSquares):
    pilot_rows = 0


@pytest.mark.parametrize("estimator, data_power", [(LeastSquares, 0), (AsTaps, 0), (OnData, 1)])
def test_least_squares_has_the_nmse_of_its_closed_form(estimator, data_power):
    """Each of three gains has the variance of the noise and the data, over the pilot's energy."""
    got = point(300, estimator=estimator, channel=KNOWN_PATHS, m=12, n=8, detector="lmmse")
    expected = 3 * (1 / (2 * 10**0.8) + data_power) / 36
    assert got.nmse_db == pytest.approx(10 * np.log10(expected), abs=0.4)


@pytest.mark.parametrize("detector", ["sic-mmse", "auto", "lmmse", "mp", oddm.Detector])
@pytest.mark.parametrize("estimator", [LeastSquares, OnData])
def test_no_pilot_disturbs_a_detector_that_is_given_the_true_channel(detector, estimator):
    if detector is oddm.Detector:
        detector = lambda frame, scheme: oddm.Detector(frame, scheme, "auto")  # noqa: E731
    paths = [(0.8, 0, 0), (0.5j, 1, -2), (0.33, 3, 1)]
    knowing = type("Knowing", (estimator,), {"estimate": lambda *_: paths})
    known = sim.Experiment(**SMALL | {"channel": lambda *_: paths, "ebn0": 16, "max_frames": 3})
    experiment = dataclasses.replace(known, estimator=knowing, detector=detector)
    (got,) = sim.run(experiment, jobs=1).points
    assert got.counts.bits_per_frame == 2 * 16 * (32 - estimator.pilot_rows)
    assert got.counts.bit_errors == 0 and got.nmse_db < -100


@pytest.mark.parametrize(
    "options",
    [
        {"estimate": True},
        {"estimate": True, "antennas": 2, "code": "ldpc-1/2"},
        {"estimator": "embedded", "antennas": 2, "code": "ldpc-1/2"},
        {"estimator": "sparse", "on_grid": False, "channel": "eva"},
        {"estimate": True, "waveform": "ofdm"},
    ],
)
def test_the_nmse_is_that_of_the_replayed_taps_against_the_paths(options):
    experiment = sim.Experiment(**SMALL | {"m": 48, "detector": "auto", "max_frames": 3} | options)
    frames, link = [sim.replay(experiment, 8, index) for index in range(3)], experiment.link()
    found, true = (np.array([getattr(f, name) for f in frames]) for name in ("taps", "true_taps"))
    got = sim.run(experiment, jobs=1).points[0].nmse_db
    assert got == pytest.approx(error_db(found, true), abs=1e-3) and got < -8
    if options.get("antennas") == 2:
        expected = reference.on_grid_taps(frames[0].paths[1], link.frame.m * link.frame.n)
        assert error_db(true[0, 1], expected) < -90


def test_a_delay_of_0_lies_at_the_stated_offset():
    frame = oddm.Frame(32, 8, 12)
    channel = oddm.Channel(frame, paths=[(1, 0, 0), (0.1, 2.5, 0)], on_grid=False)
    reception = channel.transmit(np.ones(256), 20)
    assert abs(reception.taps[:, 0]).argmax() == reception.tap_offset == channel.draw()[0].delay > 0
    experiment = sim.Experiment(m=64, n=8, on_grid=False, estimator="sparse")
    offsets = sim.replay(experiment, 8, 0).tap_offset, sim.dataset(experiment, 8, 1).tap_offset
    assert {*offsets, experiment.link().frame.tap_offset} == {
        sim.replay(experiment, 8, 0).paths[0].delay
    }


def test_embedded_finds_the_paths_that_an_independent_implementation_finds():
    stored = json.loads((DATA / "embedded_pilot.json").read_text())
    experiment = sim.Experiment(**stored["options"])
    for index, paths in enumerate(stored["frames"]):
        taps = sim.replay(experiment, experiment.ebn0[0], index).taps
        expected = reference.on_grid_taps(
            [(complex(a, b), *at) for a, b, *at in paths], taps.shape[1]
        )
        assert error_db(taps[: len(expected)], expected) < -80 and not taps[len(expected) :].any()


@pytest.mark.parametrize("waveform", ["oddm", "otsm", "afdm"])
def test_sparse_nears_the_bound_for_two_paths_off_the_grid(waveform):
    """Eight real unknowns take in the noise of four samples."""

    def two(rng, frame):
        return [(0.8, 0.3, rng.uniform(-2, 2)), (0.6j, 2.6, rng.uniform(-2, 2))]

    options = {"channel": two, "m": 48, "n": 8, "on_grid": False, "waveform": waveform, "ebn0": 5}
    got = point(12, estimator="sparse", detector="lmmse", pilot_db=24, **options)
    assert got.nmse_db == pytest.approx(10 * np.log10(4 / 2 / 0.94) - 5 - 24, abs=1.5)


def test_a_frame_in_which_no_path_is_found_is_guessed():
    got = point(4, estimator="embedded", pilot_db=-40, detector="auto", m=12, n=4)
    assert got.counts.ber == pytest.approx(0.5, abs=0.2) and got.nmse_db > -0.1


def test_a_result_keeps_the_nmse_and_the_shares_and_resumes_them(tmp_path):
    short = sim.Experiment(**SMALL, estimator=LeastSquares, max_frames=5)
    sim.run(short, path := tmp_path / "r.csv", jobs=2)
    longer = dataclasses.replace(short, max_frames=12)
    whole = sim.run(longer, jobs=1)
    assert sim.run(longer, path, jobs=1).points == whole.points == sim.load(path).points
    (row,) = csv.DictReader(path.read_text().splitlines())
    assert float(row["nmse_db"]) == whole.points[0].nmse_db
    shares = [float(row[f"pilot_{name}_share"]) for name in ("energy", "grid")]
    assert shares == pytest.approx([36 / (36 + 25 * 16), 7 / 32], abs=1e-6)
    (line,) = sim.plot(sim.load(path), x="snr", y="nmse").axes[0].get_lines()
    assert line.get_xydata()[0] == pytest.approx([8 + 10 * np.log10(2), whole.points[0].nmse_db])


def with_changes(**changes):
    def make(frame, scheme):
        made = LeastSquares(frame, scheme)
        vars(made).update(changes)
        return made

    return make


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"estimator": with_changes(pilot_rows=32)}, "pilot_rows=32 must be at most 31"),
        ({"estimator": with_changes(pilots=np.ones((16, 32)))}, r"must have shape \(32, 16\)"),
        ({"estimator": with_changes(estimate=lambda *_: None)}, "must be taps of shape"),
        ({"estimator": with_changes(estimate=lambda *_: np.ones((512, 4)))}, "must be taps"),
        ({"estimator": with_changes(estimate=lambda *_: [(1, -3, 0)])}, "delay from 0"),
        ({"estimator": with_changes(estimate=lambda *_: [(np.nan, 0, 0)])}, "finite"),
        ({"estimator": lambda frame, scheme: 3}, "is no estimator"),
        ({"estimator": "embedded", "waveform": "afdm"}, "delay-Doppler grid"),
        ({"estimator": "sparse", "waveform": "sc"}, "needs oddm"),
        ({"estimator": "embedded", "waveform": "ofdm"}, "their own pilots"),
        ({"estimator": "embedded", "pilot_taps": 3}, "use 5 or more"),
        ({"estimator": "embedded", "m": 8}, "leaves none"),
    ],
)
def test_an_estimator_that_cannot_work_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        point(1, **options)
