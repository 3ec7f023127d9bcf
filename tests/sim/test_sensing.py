# SPDX-License-Identifier: GPL-3.0-or-later
"""Paths from a known frame, and the ambiguity function."""

import csv

import numpy as np
import pytest
import sensing
from bench import SMALL, command
from gnuradio import oddm
from gnuradio.oddm import analysis, sim

import reference
from helpers import gaussian

FRAME = oddm.Frame(32, 8, 16)


def test_a_lone_path_is_found_as_well_as_the_cramer_rao_bound_allows():
    ratios = sensing.errors_over_bound(FRAME, 5, 100, seed=1)
    assert 0.8 < ratios.min() <= ratios.max() < 1.3


def test_several_paths_are_found_off_the_grid_and_counted(rng):
    paths = [(0.9, 0.4, -1.3), (0.4j, 1.1, -0.8), (-0.1, 4.7, 2.45)]
    grid = gaussian(rng, 32, 8)
    reception = oddm.Channel(FRAME, paths=paths, on_grid=False).transmit(FRAME.modulate(grid), 40)
    found = analysis.find_paths(FRAME, grid, FRAME.demodulate(reception.received))
    assert np.array(found) - [0, reception.tap_offset, 0] == pytest.approx(
        np.array(paths), abs=0.02
    )
    assert analysis.find_paths(FRAME, grid, gaussian(rng, 32, 8)) == []


def test_a_path_beyond_the_prefix_and_the_grids_doppler_bins_is_found(rng):
    grid = gaussian(rng, 32, 8)
    received = FRAME.demodulate(
        reference.apply_taps(reference.on_grid_taps([(1j, 25, 11.5)], 256), FRAME.modulate(grid))
    )
    assert np.array(analysis.find_paths(FRAME, grid, received)) == pytest.approx(
        np.array([[1j, 25, 11.5]]), abs=1e-3
    )


def test_the_ambiguity_of_oddms_pulse_is_a_raised_cosine_by_a_dirichlet_kernel():
    found = analysis.ambiguity(sim.Experiment(**SMALL | {"m": 64}), max_delay=4, max_doppler=4)
    t = found.delays + 1e-9
    pulse = np.sinc(t) * np.cos(np.pi * t / 4) / (1 - t**2 / 4)
    train = np.sinc(found.dopplers) / np.sinc(found.dopplers / 16)
    assert np.allclose(10 ** (found.power_db / 20), abs(np.outer(pulse, train)), atol=0.02)
    assert found.largest_on_grid_db < -40
    assert (found.delays_s[-1], found.dopplers_hz[-1]) == pytest.approx((4 / 960e3, 4 * 15e3 / 16))


def test_a_chirp_has_a_ridge_and_random_data_a_floor():
    chirp = analysis.ambiguity(sim.Experiment(**SMALL, waveform="afdm", afdm_c1=3 / 1024))
    assert chirp.dopplers[chirp.power_db[list(chirp.delays).index(2)].argmax()] == 6
    data = analysis.ambiguity(sim.Experiment(**SMALL), 10, 4, 4).power_db[0, ::8]
    assert 10 * np.log10(np.mean(10 ** (data / 10))) == pytest.approx(-10 * np.log10(512), abs=1.5)


def test_the_command_draws_it_and_saves_its_data(tmp_path, capsys):
    words = "ambiguity --m 32 --n 16 --waveform otfs,ofdm --max-delay 1 --max-doppler 1 --out"
    out, said = command(capsys, words, tmp_path / "a.svg")
    assert out.startswith("OTFS") and not said
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    half = next(row for row in rows if (row["delay"], row["doppler"]) == ("0.5", "0"))
    assert float(half["power_db"]) == pytest.approx(20 * np.log10(0.5), abs=0.01)
    assert "unfiltered rectangular" in (tmp_path / "a.svg").read_text(encoding="utf-8")
