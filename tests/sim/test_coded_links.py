# SPDX-License-Identifier: GPL-3.0-or-later
"""LDPC, turbo equalization and several antennas in the simulator."""

from math import comb

import numpy as np
import pytest
from gnuradio import oddm
from gnuradio.oddm import sim

SMALL = {"m": 64, "n": 16, "scheme": "qam-4", "channel": "uniform", "detector": "auto"}


def counts(frames, **options):
    experiment = sim.Experiment(min_frames=frames, max_frames=frames, **options)
    return sim.run(experiment, jobs=1).points[0].counts


@pytest.mark.parametrize("antennas", [2, 4])
def test_antennas_follow_the_closed_form_of_maximal_ratio_combining(antennas):
    flat = oddm.Profile([0], [0])
    got = counts(3000, **SMALL | {"m": 4, "channel": flat}, ebn0=0, antennas=antennas)
    p = (1 - np.sqrt(1 / 2)) / 2
    expected = p**antennas * sum(comb(antennas - 1 + k, k) * (1 - p) ** k for k in range(antennas))
    assert abs(got.ber - expected) < 3.5 * got.ber_stderr < expected / 3


@pytest.mark.parametrize("detector", ["auto", "lmmse", "ofdm", "genie"])
def test_rate_one_half_works_a_little_above_the_limit_of_qpsk_and_not_below(detector):
    link = SMALL | {"channel": "awgn", "code": "ldpc-1/2", "detector": detector, "m": 128}
    # The limit is 0.19 dB.
    assert counts(10, ebn0=0, **link).fer == 1
    assert counts(10, ebn0=1.8, **link).fer == 0


@pytest.mark.parametrize("scheme, ebn0", [("qam-16", 8), ("hmim-2.5", 6.5), ("im-2", 5.5)])
def test_turbo_rounds_save_frames_that_one_pass_loses(scheme, ebn0):
    link = SMALL | {"scheme": scheme, "code": "ldpc-0.6", "ebn0": ebn0}
    once = counts(60, **link | {"detector": "lmmse-map"}).frame_errors
    assert counts(60, **link).frame_errors < 0.7 * once
    paper = link | {"detector": "sic-mmse"}
    assert counts(30, **paper).frame_errors < counts(30, **paper, iterations=1).frame_errors


def test_a_frame_whose_doppler_band_is_found_late_is_not_given_up():
    case = {"scheme": "qam-64", "code": "ldpc-0.7", "channel": "uniform", "speed_kmh": 1100}
    case |= {"estimate": True, "detector": "auto", "snr": 22, "max_frames": 20}
    thrifty, thorough = (
        sim.run(sim.Experiment(**case, early_stop=on), jobs=1).points[0].counts.frame_errors
        for on in (True, False)
    )
    assert thrifty == thorough < 10


# A coded frame is decoded from its 9 rows of pilots alone, so its estimate is never refined.
@pytest.mark.parametrize("code, error, rows", [("none", 0.005, 64), ("ldpc-1/2", 0.1, 9)])
def test_an_estimated_frame_of_two_antennas_can_be_replayed(code, error, rows):
    experiment = sim.Experiment(**SMALL, code=code, estimate=True, antennas=2)
    frame, link = sim.replay(experiment, 14, 3), experiment.link()
    assert np.array_equal(frame.bits, frame.decided)
    assert frame.paths[0] == sim.replay(sim.Experiment(**SMALL, estimate=True), 14, 3).paths
    for taps, paths, noise_var in zip(frame.taps, frame.paths, frame.noise_var):
        true = oddm.Channel(link.frame, "uniform").taps(paths)
        assert np.sum(abs(taps - true) ** 2) < error * np.sum(abs(true) ** 2)
        # The taps' error disturbs the detector as noise does. A variance from K samples has a
        # relative standard error of 1/√K.
        disturbance = 10 ** (-link.snr_db(14) / 10) + np.sum(abs(taps - true) ** 2, axis=0).mean()
        assert noise_var == pytest.approx(disturbance, rel=3.5 / np.sqrt(rows * 16))


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"code": "ldpc-0.99"}, "out of range"),
        ({"code": "ldpc-1/0"}, "out of range"),
        ({"code": "ldpc-half"}, "ldpc-0.53"),
        ({"antennas": 5}, "at most 4"),
        ({"antennas": 2, "detector": "ofdm"}, "one antenna"),
    ],
)
def test_what_cannot_run_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        sim.Experiment(**options)
