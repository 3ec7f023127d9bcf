# SPDX-License-Identifier: GPL-3.0-or-later
"""What the simulator counts."""

import dataclasses
import json
import sys

import numpy as np
import pytest
from gnuradio import oddm
from gnuradio.oddm import sim
from scipy import special, stats

import command
from helpers import ROOT, reference_ber, standard_errors_apart


def counts(frames, **options):
    return sim.run(sim.Experiment(min_frames=frames, max_frames=frames, **options)).points[0].counts


def assert_near(counted, expected):
    assert abs(counted.ber - expected) < 3.5 * counted.ber_stderr < 0.25 * expected


@pytest.mark.parametrize("detector", ["sic-mmse", "auto", "lmmse", "mrc", "genie", "ofdm"])
@pytest.mark.parametrize("on_grid", [True, False])
def test_qpsk_in_awgn_follows_the_q_function(detector, on_grid):
    got = counts(
        200, m=32, scheme="qam-4", channel="awgn", ebn0=4, detector=detector, on_grid=on_grid
    )
    assert_near(got, stats.norm.sf(np.sqrt(2 * 10**0.4)))


@pytest.mark.parametrize("speed_kmh", [0, 1500])
def test_ofdm_follows_rayleigh_fading_with_its_interference_between_subcarriers(speed_kmh):
    got = counts(
        1500,
        m=64,
        n=8,
        scheme="qam-4",
        channel="uniform",
        ebn0=15,
        detector="ofdm",
        speed_kmh=speed_kmh,
        on_grid=False,
        cp_len=12,
    )
    lag = np.arange(-63, 64)
    kept = (
        np.sum(
            (64 - abs(lag)) * special.j0(2 * np.pi * speed_kmh / 3.6 * 5e9 / 3e8 / 15e3 * lag / 64)
        )
        / 64**2
    )
    snr = kept / (1 - kept + 1 / (2 * 10**1.5)) / 2
    # The interference is only roughly Gaussian, and independent of the fade.
    assert got.ber == pytest.approx(
        (1 - np.sqrt(snr / (1 + snr))) / 2, rel=0.2 if speed_kmh else 0.08
    )


def test_the_genie_on_five_equal_taps_is_five_branch_combining():
    mu = np.sqrt(1 / (1 + 5 / 10**0.8))
    got = counts(20000, m=8, n=8, scheme="qam-4", channel="uniform", ebn0=8, detector="genie")
    assert_near(got, stats.binom.sf(4, 9, (1 - mu) / 2))


def test_a_line_of_sight_path_does_not_fade():
    profile = oddm.Profile((0,), (0,), line_of_sight=(0,))
    assert_near(
        counts(200, m=32, scheme="qam-4", channel=profile, ebn0=4),
        stats.norm.sf(np.sqrt(2 * 10**0.4)),
    )


def test_the_code_reaches_its_textbook_ber():
    # The K = 7 code with soft decisions: about 6e-3 at 2 dB (Heller and Jacobs, 1971).
    got = counts(300, m=64, scheme="qam-4", channel="awgn", ebn0=2, code="1/2", iterations=1)
    assert 4e-3 < got.ber < 8e-3


def test_estimation_costs_little():
    known, estimated = (
        counts(20, ebn0=9, on_grid=False, pilot_taps=20, estimate=e, detector="auto")
        for e in (False, True)
    )
    assert known.ber < estimated.ber < 1.5 * known.ber


def reference_rows():
    for row in reference_ber():
        name = "-".join([row["profile"], row["scheme"], row["ebn0_db"]])
        if row["ebn0_db"] == "8":
            yield pytest.param(row, "genie", int(row["frames"]) // 6, id=f"{name}-genie-quick")
        for detector in ("genie", "sic-mmse"):
            yield pytest.param(
                row, detector, int(row["frames"]), id=f"{name}-{detector}", marks=pytest.mark.slow
            )


@pytest.mark.parametrize("row, detector, frames", list(reference_rows()))
def test_the_reference_ber_is_met(row, detector, frames):
    got = counts(
        frames,
        channel=row["profile"],
        m=row["m"],
        n=row["n"],
        scheme=row["scheme"],
        ebn0=row["ebn0_db"],
        detector=detector,
    )
    assert abs(standard_errors_apart(got, row, detector.replace("-", "_"))) < 3


@pytest.mark.parametrize(
    "more", [[], ["--no-on-grid"], ["--estimate", "--m", "64", "--detector", "auto"]]
)
def test_simulator_and_flowgraph_agree(more):
    options = [
        "--m",
        32,
        "--channel",
        "uniform",
        "--ebn0",
        "6",
        "--max-frames",
        150,
        "--min-frames",
        150,
        "--json",
        *more,
    ]
    (simulated,) = json.loads(command.oddm("ber", *options).stdout)
    (streamed,) = json.loads(
        command.run(sys.executable, ROOT / "examples/ber_loopback.py", *options).stdout
    )
    assert streamed["frames"] == simulated["frames"] == 150
    # They draw the same paths, so they are much closer than their intervals.
    assert streamed["ber"] == pytest.approx(simulated["ber"], rel=0.05)


@pytest.mark.parametrize(
    "name", ["epa", "etu", "tdl-a", "tdl-d", "ntn-tdl-a", "ntn-tdl-c", "railway"]
)
@pytest.mark.parametrize(
    "options", [{}, {"on_grid": False}, {"on_grid": False, "pulse": "rectangular"}]
)
def test_profiles_run_on_and_off_the_grid(name, options):
    assert (
        counts(
            4, m=128, n=16, scheme="qam-4", channel=name, ebn0=25, detector="auto", **options
        ).ber
        < 1e-3
    )


def test_a_point_ends_at_the_very_frame_that_meets_the_rule():
    base = sim.Experiment(m=8, n=8, channel="uniform", ebn0=10, min_frames=0, min_frame_errors=7)
    frames = [sim.replay(base, 10, index) for index in range(60)]
    errors = np.array([np.sum(frame.bits != frame.decided) for frame in frames])
    failed = np.flatnonzero(errors)
    for rule, expected in [
        ({}, failed[6] + 1),
        ({"min_frames": 55}, 55),
        ({"max_frames": 5, "min_frames": 50}, 5),
    ]:
        point = sim.run(dataclasses.replace(base, **rule)).points[0]
        assert (point.counts.frames, point.counts.bit_errors) == (expected, errors[:expected].sum())
        assert point.failed_frames == tuple(failed[failed < expected][:10])


def test_a_replayed_frame_gives_the_array_api_the_same_decisions():
    experiment = sim.Experiment(m=32, channel="uniform", ebn0=6, seed=9)
    frame, link = sim.replay(experiment, 6, 41), experiment.link()
    got = oddm.Detector(link.frame, link.scheme).detect(frame.heard, frame.taps, frame.noise_var)
    assert np.array_equal(got.bits, frame.decided) and not np.array_equal(got.bits, frame.bits)
    assert frame.paths == oddm.Channel(link.frame, "uniform").draw(9, 41)
    assert frame.noise_var == pytest.approx(1 / (2.5 * 10**0.6))
