# SPDX-License-Identifier: GPL-3.0-or-later
"""Impossible arguments raise ValueError with their cause, before anything runs."""

import re

import numpy as np
import pytest
from gnuradio import oddm

FRAME = oddm.Frame(8, 8, 3)
GRID, TAPS = np.ones((8, 8)), np.ones((2, 64))


def detect(heard=GRID, taps=TAPS, noise_var=0.1):
    return oddm.Detector(FRAME, "qam-4").detect(heard, taps, noise_var)


CASES = {
    "block_len=3 does not divide n=32; use 1, 2, 4, 8, 16 or 32": lambda: oddm.hmim_mapper(
        oddm.Frame(), oddm.Hmim(block_len=3)
    ),
    "block_len=3 does not divide n=8": lambda: oddm.Detector(FRAME, oddm.Hmim(block_len=3)),
    "block_len=5 does not divide n=8": lambda: oddm.sic_mmse_demapper(
        FRAME, oddm.Hmim(block_len=5)
    ),
    "block_len=0": lambda: oddm.Hmim(block_len=0),
    "use cp_len=10": lambda: oddm.dd_channel(oddm.Frame(256, 32, 9)),
    "use cp_len=15": lambda: oddm.dd_channel(oddm.Frame(), oddm.Pulse(), on_grid=False),
    "prefix is shorter than the channel": lambda: oddm.Channel(FRAME, paths=[(1, 4, 0)]),
    "need an oversampled waveform": lambda: oddm.dd_channel(oddm.Frame(256, 32, 20), on_grid=False),
    "is not on the grid": lambda: oddm.Channel(FRAME, paths=[(1, 0.5, 0)]),
    "(gain, delay, doppler)": lambda: oddm.Channel(FRAME, paths=[(1, 0)]),
    "the number of paths=0": lambda: oddm.Channel(FRAME, paths=[]),
    "both must be finite": lambda: oddm.Channel(FRAME, paths=[(np.nan, 0, 0)]),
    "delay -1": lambda: oddm.Channel(FRAME, paths=[(1, -1, 0)]),
    "did you mean eva?": lambda: oddm.dd_channel(FRAME, profile="evaa"),
    "speed_kmh=-1": lambda: oddm.dd_channel(FRAME, speed_kmh=-1),
    "snr_db=nan": lambda: oddm.dd_channel(FRAME).set_snr_db(np.nan),
    "seed=-1": lambda: oddm.dd_channel(FRAME, seed=-1),
    "rho=0 must be positive": lambda: oddm.Hmim(rho=0),
    "rho=-1": lambda: oddm.Hmim(rho=-1),
    "rho=nan": lambda: oddm.Hmim(rho=np.nan),
    "q1=3 is not a power of two": lambda: oddm.Hmim(q1=3),
    "q1*q2=": lambda: oddm.Hmim(2**20, 2**20),
    "order=1": lambda: oddm.Qam(1),
    "m=0": lambda: oddm.Frame(0, 4, 0),
    "m=2.5 must be a whole number": lambda: oddm.Frame(2.5, 4, 0),
    "n='4'": lambda: oddm.Frame(4, "4", 0),
    "over the limit": lambda: oddm.Frame(60000, 60000, 0),
    "cp_len=-1": lambda: oddm.Frame(4, 4, -1),
    "rolloff=1.5": lambda: oddm.Pulse(rolloff=1.5),
    "sps=1": lambda: oddm.Pulse(sps=1),
    "must be an oddm.Frame": lambda: oddm.modulator(oddm.Pulse(), FRAME),
    "iterations=0": lambda: oddm.Detector(FRAME, "qam-4", iterations=0),
    "did you mean sic-mmse?": lambda: oddm.Detector(FRAME, "qam-4", "sic_mmse"),
    "bits[1] is 256": lambda: oddm.Qam(4).map([0, 256]),
    "bits[0] is 0.5": lambda: oddm.Qam(4).map([0.5, 1]),
    "do not fill whole blocks of 10": lambda: oddm.Hmim().map([0] * 11),
    "grid has shape (4, 16)": lambda: FRAME.modulate(np.ones((4, 16))),
    "received has shape (67,)": lambda: FRAME.demodulate(np.ones(67)),
    "grid holds NaN": lambda: FRAME.modulate(GRID * np.nan),
    "grid cannot have dtype": lambda: FRAME.modulate([["a"] * 8] * 8),
    "taps has shape (64, 2)": lambda: detect(taps=TAPS.T),
    "taps has shape (64,)": lambda: detect(taps=TAPS[0]),
    "taps has shape (0, 64)": lambda: detect(taps=TAPS[:0]),
    "heard has shape (64,)": lambda: detect(heard=GRID.ravel()),
    "heard holds NaN": lambda: detect(heard=GRID * np.inf),
    "taps holds NaN": lambda: detect(taps=TAPS * np.nan),
    "taps are all zero": lambda: detect(taps=TAPS * 0),
    "the same scale": lambda: detect(heard=GRID * 1e30),
    "600 taps": lambda: detect(taps=np.ones((600, 64))),
    "noise_var=-0.1": lambda: detect(noise_var=-0.1),
    "noise_var=nan": lambda: detect(noise_var=np.nan),
    "noise_var=None": lambda: detect(noise_var=None),
}


@pytest.mark.parametrize("cause", CASES)
def test_the_error_names_the_cause(cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        CASES[cause]()


def test_an_unknown_simd_path_is_refused(monkeypatch):
    monkeypatch.setenv("ODDM_SIMD", "mmx")
    with pytest.raises(ValueError, match="ODDM_SIMD=mmx"):
        oddm.Detector(FRAME, "qam-4")
