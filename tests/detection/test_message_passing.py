# SPDX-License-Identifier: GPL-3.0-or-later
"""Message passing against an independent implementation, and where it must be exact."""

import json

import numpy as np
import pytest
from gnuradio import oddm
from gnuradio.oddm import sim

import reference
from helpers import DATA, gaussian

FRAMES = json.loads((DATA / "message_passing.json").read_text())["frames"]


@pytest.mark.parametrize("case", FRAMES, ids=lambda case: f"{case['m']}x{case['n']}")
def test_every_decision_is_that_of_an_independent_implementation(case, simd):
    m, n, scheme = case["m"], case["n"], oddm.Qam(case["order"])
    received = np.array(case["received"]).view(complex).reshape(m, n)
    taps = reference.on_grid_taps([(re + 1j * im, *at) for re, im, *at in case["paths"]], m * n)
    for iterations, labels in case["labels_after_iterations"].items():
        detector = oddm.Detector(oddm.Frame(m, n, 0), scheme, "mp", int(iterations))
        expected = reference.to_bits([int(digit, 16) for digit in labels], scheme.bits_per_block)
        found = detector.detect(received, taps, case["noise_var"])
        assert found.bits.tolist() == expected.ravel().tolist()


@pytest.mark.parametrize("name", ["qam-16", "hmim-2.5", "im-2"])
def test_on_one_path_an_antenna_its_llrs_are_exact(name, rng):
    frame, scheme = oddm.Frame(3, 8, 0), oddm.Scheme.named(name)
    grid = scheme.map(rng.integers(2, size=scheme.bits_per_frame(frame))).reshape(3, 8)
    # The second path wraps round the frame more than once.
    taps = [reference.on_grid_taps([p, (0, 7, 0)], 24) for p in ((0.6j, 1, 3), (0.8, 7, -2))]
    heard = [
        reference.apply_taps(t, reference.modulate(grid)) + gaussian(rng, 24) / 2 for t in taps
    ]
    matched = sum(np.roll(t[at].conj() * y, -at) for t, y, at in zip(taps, heard, (1, 7)))
    found = oddm.Detector(frame, scheme, "mp").detect(
        [reference.demodulate(y, 3) for y in heard], taps, 0.25
    )
    expected = scheme.estimate(reference.demodulate(matched, 3), 0.25).llrs
    assert found.llrs == pytest.approx(expected, rel=1e-3, abs=2e-3)


@pytest.mark.parametrize("more", [{}, {"on_grid": False, "channel": "eva", "pilot_taps": 12}])
def test_it_lies_between_linear_mmse_and_the_genie(more):
    options = {"m": 48, "n": 8, "channel": "uniform", "ebn0": 11, "iterations": 30} | more
    genie, mp, linear = (
        sim.run(sim.Experiment(detector=name, max_frames=40, **options)).points[0].counts.ber
        for name in ("genie", "mp", "lmmse-map")
    )
    assert genie < mp < linear
