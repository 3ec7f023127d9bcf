# SPDX-License-Identifier: GPL-3.0-or-later
"""Spectrum and PAPR against closed forms."""

import csv

import numpy as np
import pytest
from gnuradio import oddm
from gnuradio.oddm import analysis, cli, sim

from helpers import run_chain

SMALL = {"m": 64, "n": 16, "channel": "uniform", "scheme": "qam-4"}


def raised_cosine(f):
    return (1 + np.cos(np.pi * np.clip((abs(f) - 0.25) / 0.5, 0, 1))) / 2


def subcarriers(f):
    """64 tones, each keyed on for 68 samples."""
    return np.sum(np.sinc(68 * (f[:, None] - np.arange(-32, 32) / 64)) ** 2, axis=1) * 68 / 64


@pytest.mark.parametrize(
    "waveform, density",
    [("oddm", raised_cosine), ("otfs", lambda f: np.sinc(f) ** 2), ("ofdm", subcarriers)],
)
def test_the_power_in_each_band_is_that_of_the_closed_form(waveform, density):
    hertz, psd_db = analysis.spectrum(sim.Experiment(waveform=waveform, rolloff=0.5, **SMALL), 40)
    f = hertz / (64 * 15e3)
    edges = [0, 0.2, 0.4, 0.55, 0.7] + ([] if waveform == "oddm" else [1.2, 1.8])
    got, expected = (
        np.histogram(abs(f), edges, weights=w)[0] for w in (10 ** (psd_db / 10), density(f))
    )
    assert abs(10 * np.log10(got / expected)).max() < 0.5


def test_papr_has_its_closed_forms():
    # One Doppler bin makes a single carrier, and a rectangle keeps 4-QAM's envelope constant.
    flat = analysis.papr(sim.Experiment(waveform="otfs", **SMALL | {"n": 1}), 5)
    assert flat.papr_db == pytest.approx(0, abs=1e-5)
    # Many bins make Gaussian samples, of which these are 512 independent ones.
    noise_like = sim.Experiment(pulse="none", **SMALL | {"m": 2, "n": 256, "channel": "awgn"})
    papr_db, ccdf = analysis.papr(noise_like, 500)
    assert abs(ccdf - (1 - (1 - np.exp(-(10 ** (papr_db / 10)))) ** 512)).max() < 0.1


def test_papr_is_that_of_the_modulator_blocks_waveform():
    experiment = sim.Experiment(sps=4, estimate=True, **SMALL)
    link = experiment.link()
    blocks = oddm.hmim_mapper(link.frame, link.scheme), oddm.modulator(link.frame, link.pulse)
    power = abs(run_chain(sim.replay(experiment, 10, 0).bits, *blocks)[0]) ** 2
    expected = 10 * np.log10(power.max() / power[32:-32].mean())
    assert analysis.papr(experiment, 1).papr_db[0] == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("name, column", [("spectrum", "psd_db"), ("papr", "papr_db")])
def test_the_command_saves_a_plot_with_its_data_and_spares_other_files(name, column, tmp_path):
    out, data = tmp_path / "p.svg", tmp_path / "p.csv"
    words = f"{name} --out {out} --m 64 --n 16 --channel uniform --frames 3 --scheme qam-4".split()
    assert cli.main([*words, "--scheme", "im:4,4,3", "--waveform", "oddm,ofdm"]) == 0
    with open(data, newline="") as file:
        rows = list(csv.DictReader(file))
    assert len({(row["waveform"], row["scheme"]) for row in rows}) == 4
    expected = getattr(getattr(analysis, name)(sim.Experiment(**SMALL), 3), column)
    assert [float(row[column]) for row in rows[: len(expected)]] == pytest.approx(
        expected, abs=0.01
    )
    assert cli.main(words) == 2 and cli.main([*words, "--force"]) == 0
    data.write_text("ebn0_db,frames\n")
    assert cli.main([*words, "--force"]) == 2 and data.read_text() == "ebn0_db,frames\n"
