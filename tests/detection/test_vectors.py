# SPDX-License-Identifier: GPL-3.0-or-later
"""Four frames from an independent float64 transcription of the paper."""

import json

import numpy as np
import pytest
from gnuradio import oddm

import reference
from helpers import DATA

CASES = json.loads((DATA / "vectors.json").read_text())


def values(pairs):
    return np.array(pairs) @ [1, 1j]


def bits(text):
    return np.array(list(text), int)


def paths(case):
    return list(zip(values(case["gains"]), case["delays"], case["dopplers"]))


@pytest.mark.parametrize("case", CASES)
def test_every_stage_reproduces_the_vectors(case, simd):
    frame = oddm.Frame(case["m"], case["n"], 3)
    scheme = oddm.Hmim(case["q1"], case["q2"], case["block_len"], case["rho"])
    assert scheme.points == pytest.approx(values(case["points"]), abs=1e-6)
    grid = scheme.map(bits(case["bits"])).reshape(frame.m, frame.n)
    assert grid == pytest.approx(values(case["grid"]), abs=1e-6)
    sent = frame.modulate(grid)
    assert sent == pytest.approx(values(case["sent"]), abs=1e-6)
    reception = oddm.Channel(frame, paths=paths(case)).transmit(sent, np.inf)
    received = reception.received + values(case["noise"])
    assert received == pytest.approx(values(case["received"]), abs=2e-6)
    for iterations, expected in case["bits_after_iterations"].items():
        detector = oddm.Detector(frame, scheme, "sic-mmse", int(iterations), early_stop=False)
        result = detector.detect(frame.demodulate(received), reception.taps, case["noise_var"])
        assert result.bits.tolist() == bits(expected).tolist()
        assert result.iterations == int(iterations)


@pytest.mark.parametrize("case", CASES)
def test_the_numpy_reference_reproduces_them_too(case):
    points = reference.hmim_points(case["q1"], case["q2"], case["rho"])
    heard = reference.demodulate(values(case["received"]), case["m"])
    taps = reference.on_grid_taps(paths(case), heard.size)
    for iterations, expected in case["bits_after_iterations"].items():
        got = reference.sic_mmse(
            heard, taps, case["noise_var"], points, case["block_len"], int(iterations)
        )[0]
        assert got.tolist() == bits(expected).tolist()
