# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio's own packets in sweeps over SNR, and OFDM beside them."""

import csv
import dataclasses
import json
import pickle

import campaign
import numpy as np
import pytest
from gnuradio import oddm
from gnuradio.oddm import cli, sim
from scipy import signal, special, stats

import radio

SHORT = sim.Experiment(mcs=3, packet_bytes=40, snr=(4, 30), max_frames=8)
WORDS = ["ber", "--mcs", "3", "--packet-bytes", "40", "--snr", "4,30", "--jobs", "1"]


def changed(**changes):
    return dataclasses.replace(SHORT, **changes)


def samples_at(experiment, snr_db, index=0):
    return sim.replay(experiment, snr_db - experiment.link().snr_db(0), index)


def test_the_snr_is_the_bursts_power_over_the_noise_in_the_symbol_rate():
    experiment = sim.Experiment(mcs=3, channel="awgn", sps=4)
    clean, noisy = (samples_at(experiment, snr_db).heard for snr_db in (150, 7))
    power = np.sum(abs(clean) ** 2) / (experiment.link().frame_seconds * 4 * 3.84e6)
    bands, density = signal.periodogram(noisy - clean, 4, return_onesided=False)
    assert 10 * np.log10(power / density[abs(bands) < 0.5].mean()) == pytest.approx(7, abs=0.15)


def test_the_samples_are_the_transmitters_burst_through_the_paths():
    """Each path alone fixes the burst's start. The second is then written out."""
    paths = [(0.6j, 0, 0), (0.8, 3.5, -2.3)]
    one, both = (
        samples_at(changed(channel=lambda *_, p=p: p, fading="shift", cfo_hz=0), 150)
        for p in ([(1, 0, 0)], paths)
    )
    burst = radio.send([np.packbits(one.bits).tobytes()], oddm.transmitter(mcs=3))
    ours, theirs = (abs(np.fft.fft(x, 8192)) for x in (one.heard, burst))
    assert np.allclose(ours, theirs / np.sqrt(np.mean(abs(burst) ** 2)), atol=1e-3 * ours.max())
    first = np.pad(one.heard, (0, len(both.heard) - len(one.heard)))
    second = 0.8 * np.roll(first, 7) * np.exp(-2j * np.pi * 2.3 / 16384 * np.arange(len(first)))
    rest = both.heard - 0.6j * first
    turn = np.vdot(second, rest) / np.vdot(second, second)
    assert abs(turn) == pytest.approx(1, abs=1e-3) and np.allclose(rest, turn * second, atol=0.01)


@pytest.mark.parametrize(
    "options, code",
    [({"air_format": 1}, "1/2"), ({"air_format": 2, "code": "ldpc-1/2"}, "ldpc-1/2")],
)
def test_either_format_delivers_in_a_good_channel_and_not_below_capacity(options, code):
    experiment = sim.Experiment(**options, channel="awgn", snr=(0, 12), max_frames=2, antennas=1)
    sender = oddm.transmitter(code=code)
    low, high = sim.run(experiment, jobs=1).points
    assert (low.counts.fer, low.throughput_bps, high.counts.fer) == (1, 0, 0)
    assert high.throughput_bps == pytest.approx(
        8 * sender.frame_packet_bytes / sender.burst_len * 7.68e6
    )


def test_a_replayed_packet_meets_the_same_fate_in_a_receiver_of_ones_own():
    experiment = changed(snr=-1.5, antennas=2, max_frames=10)
    (point,) = sim.run(experiment, jobs=2).points
    assert 0 < point.counts.frame_errors < 10
    for index in range(10):
        frame = sim.replay(experiment, point.ebn0_db, index)
        got = radio.receive(frame.heard, oddm.receiver(antennas=2)).packets
        assert got == [np.packbits(frame.bits).tobytes()] * (index not in point.failed_frames)


def test_ofdm_has_the_radios_packet_time_and_paths():
    ours, rival = (sim.Experiment(mcs=6, waveform=name, antennas=2) for name in ("oddm", "ofdm"))
    assert rival.link().bits_per_frame == ours.link().bits_per_frame
    assert 0 <= rival.link().frame_seconds - ours.link().frame_seconds < 69 / 3.84e6
    assert samples_at(rival, 20).paths == samples_at(ours, 20).paths
    # The set-up of data/nr_ofdm.csv.
    chosen = {"ofdm_spacing_hz": 60e3, "cp_len": 5, "ofdm_pilots": 2, "ofdm_scheme": "qam-64"}
    assert chosen.items() <= rival.link().chosen.items()
    slow = dataclasses.replace(rival, speed_kmh=10.8).link().chosen
    assert (slow["ofdm_spacing_hz"], slow["cp_len"], slow["ofdm_pilots"]) == (15e3, 18, 1)


def test_ofdm_at_two_antennas_follows_maximal_ratio_combining():
    flat = {"channel": oddm.Profile([0], [0]), "speed_kmh": 0, "m": 16, "n": 1, "max_frames": 800}
    experiment = sim.Experiment(
        waveform="ofdm", scheme="qam-4", antennas=2, ebn0=0, min_frames=800, **flat
    )
    got, p = sim.run(experiment, jobs=1).points[0].counts, (1 - np.sqrt(1 / 2)) / 2
    assert abs(got.ber - p**2 * (3 - 2 * p)) < 3 * got.ber_stderr < got.ber / 4


def test_frames_may_be_swept_over_snr_and_drawn_with_those_over_ebn0():
    link = {"scheme": "qam-4", "channel": "awgn", "m": 64, "max_frames": 20}
    over_snr, over_ebn0 = (sim.run(sim.Experiment(**link, **{k: 6})) for k in ("snr", "ebn0"))
    assert over_snr.points[0].counts.ber == pytest.approx(special.erfc(10**0.3 / 2**0.5) / 2, 0.1)
    lines = sim.plot([over_snr, over_ebn0]).axes[0].get_lines()
    assert [x for line in lines for x in line.get_xdata()] == pytest.approx([6, 9.0103])


def test_the_interval_of_the_loss_is_that_of_clopper_and_pearson():
    for lost in (0, 3, 50):
        expected = stats.binomtest(lost, 50).proportion_ci()
        assert oddm.ErrorCounts(8, 50, lost).fer_interval == pytest.approx(tuple(expected))


def test_one_command_draws_both_and_resumes_both(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    words = [*WORDS, "--versus", "ofdm", "--out", "r.csv", "--plot", "r.svg", "--json"]
    assert cli.main([*words, "--max-frames", "3"]) == 0
    capsys.readouterr()
    assert cli.main([*words, "--max-frames", "8", "--force"]) == 0
    records = json.loads(capsys.readouterr().out)
    assert [(r["waveform"], r["snr_db"], r["ber"]) for r in records] == [
        (waveform, snr_db, None) for waveform in ("oddm", "ofdm") for snr_db in (4, 30)
    ]
    assert sim.load("r.csv").points == sim.run(SHORT, jobs=2).points
    assert sim.load("r-ofdm.csv").points == sim.run(changed(waveform="ofdm"), jobs=1).points
    assert "packet loss" in (tmp_path / "r.svg").read_text()
    assert cli.main(["ber", "--ebn0", "4,30", "--out", "r.csv"]) == 2
    assert "is a sweep over SNR" in capsys.readouterr().err


def test_a_users_column_named_snr_db_stays_theirs_in_a_sweep_over_ebn0(tmp_path):
    experiment, path = sim.Experiment(m=16, n=4, ebn0=3, max_frames=2), tmp_path / "r.csv"
    sim.run(experiment, path)
    heading, row = path.read_text().splitlines()
    path.write_text(f"{heading},snr_db,mcs\n{row},7,mine\n")
    sim.run(dataclasses.replace(experiment, max_frames=4), path)
    (row,) = csv.DictReader(path.read_text().splitlines())
    assert [row[k] for k in ("snr_db", "mcs", "frames", "format_version")] == [
        "7",
        "mine",
        "4",
        "1",
    ]


def test_another_mcs_brings_its_own_scheme_and_code():
    for experiment in (SHORT, pickle.loads(pickle.dumps(SHORT))):
        other = dataclasses.replace(experiment, mcs=6)
        assert (other.scheme, other.code) == (oddm.MCS[6].scheme.name, oddm.MCS[6].code)


@pytest.mark.parametrize(
    "change, cause",
    [
        ({"scheme": "hmim-3"}, "give air_format=2"),
        ({"air_format": 1}, "format 1 has no MCS"),
        ({"ebn0": 3}, "give snr"),
        ({"mcs": None, "packet_bytes": None, "ebn0": 3}, "only one of them"),
        ({"mcs": None}, "needs mcs or air_format"),
        ({"packet_bytes": 5000}, "more than one burst holds"),
        ({"detector": "genie"}, "cannot run detector=genie"),
        ({"detector": oddm.Detector}, "simulate frames"),
        ({"estimate": False}, "always estimates"),
        ({"cp_len": 9}, "give no cp_len"),
        ({"cfo_hz": -1}, "from 0 to"),
        ({"waveform": "otfs"}, "sends ODDM"),
        ({"waveform": "ofdm", "mcs": 8, "packet_bytes": None, "ofdm_scheme": "qam-4"}, "larger"),
    ],
)
def test_what_the_radio_cannot_do_is_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        changed(**change)


@pytest.mark.slow
def test_it_loses_the_packets_that_an_independent_channel_loses():
    theirs = campaign.losses([3.4], 600, mcs=3)[0]
    ours = sim.run(sim.Experiment(mcs=3, snr=3.4, min_frames=600, max_frames=600)).points[0].counts
    assert abs(ours.frame_errors - theirs) < 3 * np.sqrt(ours.frame_errors + theirs) < theirs
