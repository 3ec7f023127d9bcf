# SPDX-License-Identifier: GPL-3.0-or-later
"""OFDM as a waveform of its own, against closed forms and sums written out."""

import dataclasses

import nr_ofdm
import numpy as np
import pytest
from gnuradio import oddm
from gnuradio.oddm import sim
from scipy import special

OFDM = sim.Experiment(waveform="ofdm", scheme="qam-4", m=32, n=14, channel="uniform", ebn0=10)


def counts(frames, **changes):
    experiment = dataclasses.replace(OFDM, min_frames=frames, max_frames=frames, **changes)
    return sim.run(experiment, jobs=1).points[0].counts


def test_in_awgn_it_follows_the_q_function_with_pilots_uncharged():
    got = counts(100, channel="awgn", ebn0=3, ofdm_pilots=4)
    assert got.bits_per_frame == 2 * (14 * 32 - 4 * 16)
    assert abs(got.ber - special.erfc(10**0.15) / 2) < 3 * got.ber_stderr


def test_at_rest_between_the_samples_it_follows_the_closed_form_for_rayleigh_fading():
    spread = oddm.Profile(np.arange(6) * 2.6 + 0.5, (0,) * 6, "symbols")
    got = counts(1200, channel=spread, on_grid=False, speed_kmh=0, n=2, ebn0=3)
    expected = (1 - np.sqrt(10**0.3 / (1 + 10**0.3))) / 2
    assert abs(got.ber - expected) < 3 * got.ber_stderr < 0.045 * expected


def test_the_received_grid_is_that_of_the_signal_in_continuous_time():
    """With interference between subcarriers, and between symbols from too short a prefix."""
    more = {"channel": "etu", "m": 256, "n": 1, "ofdm_spacing_hz": 120e3, "cp_len": 3}
    experiment = dataclasses.replace(OFDM, on_grid=False, speed_kmh=2000, **more)
    frame = sim.replay(experiment, 200, 0)
    sent, tones = oddm.Qam(4).map(frame.bits).reshape(8, 32), np.arange(-16, 16) / 32
    times = 35 * np.arange(8)[:, None] + np.arange(32)
    samples = 0
    for gain, delay, doppler in frame.paths:
        symbol = np.floor((times - delay + 3) / 35).astype(int)
        waves = np.exp(2j * np.pi * (times - delay - 35 * symbol)[..., None] * tones)
        shift = np.exp(2j * np.pi * doppler / 256 * (times - delay))
        samples += gain * shift * np.sum(sent[symbol] * waves, axis=2)
    expected = samples @ np.exp(-2j * np.pi * np.outer(np.arange(32), tones)) / 32
    assert np.allclose(frame.heard.T, expected, atol=1e-5)
    interference = np.mean(abs(frame.heard - frame.taps * sent.T) ** 2)
    assert frame.noise_var == pytest.approx(interference, rel=0.5) and interference > 0.01


@pytest.mark.parametrize("more", [{}, {"fading": "jakes"}])
def test_it_meets_the_paths_that_oddm_meets(more):
    ofdm = dataclasses.replace(OFDM, ofdm_spacing_hz=30e3, **more)
    others = (
        sim.Experiment(m=32, n=14, scheme="qam-4", channel="uniform", waveform=w, **more)
        for w in ("oddm", "otfs")
    )
    assert all(sim.replay(ofdm, 10, 3).paths == sim.replay(e, 10, 3).paths for e in others)


def test_otfs_is_the_rectangular_pulse():
    options = {"m": 32, "n": 8, "on_grid": False, "max_frames": 5, "ebn0": 5}
    otfs, rectangular, rrc = (
        sim.run(sim.Experiment(**options, **more)).points
        for more in ({"waveform": "otfs"}, {"pulse": "rectangular"}, {})
    )
    assert otfs == rectangular != rrc


def test_the_wiener_estimate_is_as_good_as_it_says():
    """The truth comes from the same frames with a known channel."""
    more = {"on_grid": False, "fading": "jakes", "speed_kmh": 120, "ofdm_pilots": 3}
    known = dataclasses.replace(OFDM, **more)
    estimated = dataclasses.replace(known, estimate=True)
    pairs = [[sim.replay(e, 7, index) for e in (known, estimated)] for index in range(15)]
    error = np.mean([abs(true.taps - got.taps) ** 2 for true, got in pairs])
    claimed = np.mean([got.noise_var - true.noise_var for true, got in pairs])
    assert claimed == pytest.approx(error, rel=0.25) and error < 0.5 * pairs[0][0].noise_var


@pytest.mark.parametrize("scheme", ["qam-16", "hmim-2.5", "im-2"])
def test_a_code_cleans_up_what_the_equalizer_leaves(scheme):
    more = {"scheme": scheme, "estimate": True, "speed_kmh": 60, "ebn0": 14}
    assert counts(20, code="1/2", **more).ber < 0.2 * counts(20, **more).ber


def test_a_result_keeps_the_choices_that_were_made_for_it(tmp_path):
    experiment = dataclasses.replace(OFDM, estimate=True, speed_kmh=120, max_frames=4)
    sim.run(experiment, tmp_path / "r.csv", jobs=2)
    loaded = sim.load(tmp_path / "r.csv")
    assert (loaded.experiment.cp_len, loaded.experiment.ofdm_pilots) == (4, 2)
    longer = dataclasses.replace(experiment, max_frames=8)
    assert sim.run(longer, tmp_path / "r.csv").points == sim.run(longer, jobs=1).points
    other = sim.run(
        sim.Experiment(
            m=32, n=16, channel="uniform", ebn0=4, max_frames=2, estimate=True, speed_kmh=120
        )
    )
    labels = [
        text.get_text() for text in sim.plot([loaded, other]).axes[0].get_legend().get_texts()
    ]
    assert labels == ["OFDM, one tap, 4-QAM, N = 14", "ODDM, SIC-MMSE, HMIM 2.5, N = 16"]


@pytest.mark.parametrize(
    "change, cause",
    [
        ({"ofdm_spacing_hz": 70e3}, "whole number of subcarriers"),
        ({"ofdm_spacing_hz": 240e3}, "longer than its symbol"),
        ({"ofdm_spacing_hz": 240e3, "cp_len": 0}, "later than a whole OFDM symbol"),
        ({"detector": "mp"}, "one-tap equalizer"),
        ({"estimate": True, "ofdm_pilots": 0}, "needs pilots"),
        ({"ofdm_pilots": 1, "n": 2}, "before the first pilots"),
        ({"pilot_taps": 5}, "ofdm_pilots"),
        ({"waveform": "oddm", "ofdm_pilots": 2}, "needs waveform=ofdm"),
    ],
)
def test_what_cannot_be_simulated_is_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        counts(1, **change)


@pytest.mark.parametrize(
    "packets, limit_db", [(60, 0.4), pytest.param(1000, 0.3, marks=pytest.mark.slow)]
)
def test_with_ldpc_it_loses_the_packets_that_the_nr_reference_loses(packets, limit_db):
    set_up = ("1021", "2316", "60", "4", "2", "wiener")
    lost = sim.run(nr_ofdm.experiment(set_up, 4.8, packets), jobs=1).points[0].counts.fer
    assert abs(nr_ofdm.gap_db(nr_ofdm.reference_curves()[set_up], 4.8, lost)) < limit_db
