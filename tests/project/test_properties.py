# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded random parameters, tags and stream cuts."""

import numpy as np
import pmt
import pytest
from gnuradio import oddm
from gnuradio.oddm import sim

import reference
from helpers import channel_tag, gaussian, make_tag, random_case, run_chain

DETECTORS = ["sic-mmse", "auto", "hard-sic-mmse", "mrc", "lmmse", "lmmse-map"]


def random_scheme(rng, n):
    block_len = int(rng.choice([d for d in range(1, min(n, 8) + 1) if n % d == 0]))
    order, modes = 2 ** rng.integers(1, 5, size=2)
    kinds = [
        oddm.Hmim(order, modes, block_len, rng.uniform(0.6, 3)),
        oddm.Qam(order),
        oddm.Im(order, block_len, rng.integers(block_len) + 1),
    ]
    return kinds[rng.integers(3)]


@pytest.mark.parametrize("seed", range(30))
def test_any_link_returns_its_bits_and_tags_however_it_is_cut(seed):
    rng = np.random.default_rng(seed)
    frame = oddm.Frame(rng.integers(2, 40), rng.integers(1, 36), rng.integers(1, 3))
    scheme, cut = random_scheme(rng, frame.n), int(rng.choice([3, 64, 999, 10**7]))
    pulse = [None, oddm.Pulse(rng.integers(2, 5), 0.5, 12), oddm.Pulse(3, shape="rectangular")][
        rng.integers(3)
    ]
    size = scheme.bits_per_frame(frame)
    bits, places = rng.integers(2, size=3 * size), sorted(rng.integers(3 * size, size=4))
    got, tags = run_chain(
        bits,
        oddm.hmim_mapper(frame, scheme),
        oddm.modulator(frame, pulse),
        oddm.dd_channel(frame, pulse, paths=[(1j, 0, 0), (0.2, 1, 0)], snr_db=60),
        oddm.demodulator(frame, pulse),
        oddm.sic_mmse_demapper(frame, scheme, detector=rng.choice(["sic-mmse", "auto", "lmmse"])),
        tags=[make_tag(place, "mine", pmt.PMT_T) for place in places],
        max_items=cut,
    )
    assert got.tolist() == bits.tolist()
    assert [tag.offset // size for tag in tags] == [place // size for place in places]


@pytest.mark.parametrize("algorithm", DETECTORS)
def test_any_channel_gives_finite_llrs(algorithm, rng, simd):
    for _ in range(60):
        m, n = rng.integers(1, 20), rng.integers(1, 20)
        scheme = random_scheme(rng, n)
        delays = rng.integers(min(m * n, 25), size=rng.integers(1, 6))
        frame, _, heard, taps = random_case(rng, m, n, delays, scheme, rng.choice([0, 0.1, 100]))
        taps[:, 1 : rng.integers(1, m * n + 1)] *= rng.choice([1, 1, 0, 1e-20])
        got = oddm.Detector(frame, scheme, algorithm, 3).detect(
            heard * rng.choice([1, 1, 0, 1e4]), taps, rng.choice([0, 1e-30, 0.1, 1e30])
        )
        assert (
            np.isfinite(got.llrs).all() and np.isfinite(got.equalized).all() and got.bits.max() <= 1
        )


def test_any_grid_gives_a_finite_estimate(rng, simd):
    for _ in range(40):
        taps = rng.integers(1, 9)
        frame = oddm.Frame(
            2 * taps + rng.integers(12), rng.integers(8, 20), rng.choice([0, 2 * taps - 1]), taps
        )
        grid = gaussian(rng, frame.m, frame.n) * 10.0 ** rng.integers(-15, 15)
        grid[rng.integers(1, frame.m + 1) :] = 0
        got = oddm.ChannelEstimator(frame, random_scheme(rng, frame.n)).estimate(
            grid, np.zeros(frame.cp_len)
        )
        assert np.isfinite(got.taps).all() and 0 < got.noise_var < np.inf


def test_any_value_of_a_channel_tag_is_used_or_named(rng, capfd):
    values = [
        None,
        True,
        "text",
        -1,
        1.5,
        1j,
        [1],
        (1, 2),
        {"taps": 1},
        np.ones(16),
        np.ones(5, np.uint8),
        np.ones(0, np.complex64),
        np.full(32, np.inf, np.complex64),
    ]
    good = channel_tag(0, np.ones(16), 0.1).value
    for value in map(pmt.to_pmt, values):
        for tag in (
            value,
            pmt.cons(value, value),
            *(pmt.dict_add(good, pmt.intern(key), value) for key in ("taps", "noise_var")),
        ):
            demapper = oddm.sic_mmse_demapper(oddm.Frame(4, 4, 0), "qam-4")
            got, _ = run_chain(
                np.full(16, 1 + 1j), demapper, tags=[make_tag(0, "oddm_channel", tag)]
            )
            assert got.tolist() == (
                [] if "stopping at frame 0" in "".join(capfd.readouterr()) else [1] * 32
            )


def test_any_experiment_is_refused_or_runs(rng):
    choices = {
        "m": [1, 2, 7, 64],
        "n": [1, 4, 8, 12],
        "scheme": ["hmim-2", "hmim-2.5", "im-2", "qam-64"],
        "channel": ["awgn", "uniform", "eva", "tdl-e"],
        "detector": [*DETECTORS, "genie", "ofdm"],
        "code": ["none", "none", "1/2", "3/4"],
        "estimate": [False, False, True],
        "on_grid": [True, False],
        "pulse": ["rrc", "rectangular", "none"],
        "speed_kmh": [0, 500, 3000],
        "ebn0": [-50, 10, 200],
        "cp_len": [None, None, 0, 30],
        "pilot_taps": [None, None, 1, 12],
    }
    ran = 0
    for _ in range(600):
        try:
            experiment = sim.Experiment(
                max_frames=2,
                **{name: values[rng.integers(len(values))] for name, values in choices.items()},
            )
        except ValueError:
            continue
        assert sim.run(experiment, jobs=1).points[0].counts.frames == 2
        ran += 1
    assert ran > 50


@pytest.mark.parametrize("seed", range(10))
def test_the_transform_is_the_papers_for_any_size(seed):
    rng = np.random.default_rng(seed)
    frame = oddm.Frame(*rng.integers(1, 50, size=2), 0)
    grid = gaussian(rng, frame.m, frame.n)
    assert frame.modulate(grid) == pytest.approx(reference.modulate(grid), abs=1e-5)
    assert frame.demodulate(reference.modulate(grid)) == pytest.approx(grid, abs=1e-5)
