# SPDX-License-Identifier: GPL-3.0-or-later
"""Jakes fading against its closed forms."""

import numpy as np
import pytest
from gnuradio import oddm
from scipy import special, stats

import reference
from helpers import error_db, gaussian, read_channel, run_chain

FRAME, ONE_PATH = oddm.Frame(4, 32, 0), oddm.Profile((0,), (0,))
BINS = 500 / 3.6 * 5e9 / 299_792_458 / 15e3 * 32


def test_a_path_is_rayleigh_with_the_autocorrelation_of_jakes():
    channel = oddm.Channel(FRAME, ONE_PATH, on_grid=False, fading="jakes")
    gains = np.array([channel.taps(channel.draw(1, index))[0] for index in range(3000)])
    expected = special.j0(2 * np.pi * BINS * np.arange(128) / 128)
    assert abs(np.mean(gains * gains[:, :1].conj(), axis=0) - expected).max() < 0.07
    assert stats.kstest(abs(gains[:, 77]) ** 2, "expon").pvalue > 0.01
    # A frame's mean power varies as that of a Gaussian process, and not as that of a few tones.
    lags = np.subtract.outer(np.arange(128), np.arange(128))
    spread = np.var(np.mean(abs(gains) ** 2, axis=1))
    assert spread == pytest.approx(np.mean(expected[abs(lags)] ** 2), rel=0.12)


def test_line_of_sight_and_a_channel_at_rest_keep_their_one_shift():
    frame, profile = oddm.Frame(4, 32, 1), oddm.Profile((0, 1), (0, 0), "symbols", (0,))
    delays = [path.delay for path in oddm.Channel(frame, profile, fading="jakes").draw()]
    assert delays.count(0) == 1 and delays.count(1) == 11  # on the grid, one for each bin
    jakes, shift = (oddm.Channel(frame, profile, speed_kmh=0, fading=f) for f in ("jakes", "shift"))
    assert jakes.draw() == shift.draw()


def test_the_emulators_waveform_is_what_its_tag_says(rng):
    frame, pulse = oddm.Frame(64, 16, 20), oddm.Pulse()
    channel = oddm.dd_channel(frame, pulse, "etu", np.inf, on_grid=False, fading="jakes")
    grid = gaussian(rng, 64, 16)
    blocks = oddm.modulator(frame, pulse), channel, oddm.demodulator(frame, pulse)
    received, tags = run_chain(grid.ravel(), *blocks)
    taps, _ = read_channel(next(t for t in tags if str(t.key) == "oddm_channel"), frame)
    expected = reference.demodulate(reference.apply_taps(taps, reference.modulate(grid)), 64)
    assert error_db(received, expected.ravel()) < -35


def test_without_redraw_the_fading_runs_on_across_frames():
    options = {"on_grid": False, "redraw": False, "tag_channel": False, "fading": "jakes"}
    gains, _ = run_chain(
        np.ones(128 * 100), oddm.dd_channel(FRAME, None, ONE_PATH, np.inf, **options)
    )
    spectrum = abs(np.fft.fft(gains * np.hanning(len(gains)))) ** 2
    beyond = abs(np.fft.fftfreq(len(gains)) * 128) > 1.05 * BINS
    assert spectrum[beyond].sum() < 1e-6 * spectrum.sum()
    assert np.mean(abs(gains) ** 2) == pytest.approx(1, abs=0.05) and abs(gains).min() < 0.1
