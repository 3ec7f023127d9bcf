# SPDX-License-Identifier: GPL-3.0-or-later
"""Measured channels: their file, their scattering function and their replay."""

import pickle
import shutil

import numpy as np
import pytest
from gnuradio import oddm
from gnuradio.oddm import sim
from measuring import UNCODED, measure, sent, through

import fading
from helpers import error_db, read_channel, run_chain

FRAMES = 16
# Gain, delay in samples, and Doppler shift in Hz.
PATHS = (0.8, 0, 2000), (0.6j, 10, -1000)


@pytest.fixture(scope="module")
def eva(tmp_path_factory):
    """A recording's channels, and its counts."""
    path, rng = tmp_path_factory.mktemp("eva") / "eva.npy", np.random.default_rng(4)
    counts, _ = measure(through(rng, sent(FRAMES, **UNCODED), 8, 2316, 7e3)[0], channels=path)
    return path, counts["steps"][0]


@pytest.fixture(scope="module")
def two_paths(tmp_path_factory):
    path, rng = tmp_path_factory.mktemp("two") / "two.npy", np.random.default_rng(5)
    x = np.pad(sent(4, power_steps=2, step_db=6, mcs=3).ravel(), 50)
    t = np.arange(len(x)) / fading.SAMPLE_RATE
    y = sum(gain * np.roll(x, late) * np.exp(2j * np.pi * hz * t) for gain, late, hz in PATHS)
    measure(y * np.exp(2j * np.pi * 9e3 * t) + 0.005 * fading.noise(rng, len(x)), channels=path)
    return path


def test_the_replay_has_the_recordings_ber(eva):
    path, step = eva
    options = {"scheme": "qam-4", "detector": "auto", "estimate": True, "max_frames": FRAMES}
    estimated, known = (
        sim.run(sim.Experiment(channel=path, snr=step["snr_db"], **options | more), jobs=1)
        .points[0]
        .counts.ber
        for more in ({}, {"estimate": False})
    )
    # The radio's estimate has the preamble too, which the simulator's frames lack.
    assert known < step["ber"] < 1.05 * estimated < 1.3 * step["ber"]


def test_frame_after_frame_the_replayed_taps_are_the_files(eva):
    records, frame = np.load(eva[0]), oddm.Frame(cp_len=40)
    channel, scale = oddm.Channel(frame, eva[0]), np.sqrt(records["power"].mean())
    for index in (0, 5, FRAMES + 5):
        paths = channel.draw(index=index)
        taps, stored = (
            channel.taps(paths)[:, ::128],
            records["taps"][index % FRAMES, :, :-1] / scale,
        )
        first = np.argmax(abs(stored).sum(axis=1)) - np.argmax(abs(taps).sum(axis=1))
        assert error_db(taps, stored[first:][: len(taps)]) < -35
        # Or the sinusoids would not cancel where a longer burst runs beyond the frame.
        assert sum(abs(path.gain) ** 2 for path in paths) < 3


def test_the_block_replays_them_too(two_paths, rng):
    frame, pulse = oddm.Frame(cp_len=40), oddm.Pulse()
    grid = oddm.Qam(4).map(rng.integers(2, size=2 * 256 * 32))
    block = oddm.dd_channel(frame, pulse, two_paths, snr_db=100)
    heard, (tag,) = run_chain(
        grid, oddm.modulator(frame, pulse), block, oddm.demodulator(frame, pulse)
    )
    taps, x = read_channel(tag, frame)[0], frame.modulate(grid.reshape(256, 32))
    powers = np.mean(abs(taps) ** 2, axis=1)
    early = np.argmax(powers)
    assert powers[[early, early + 5]] == pytest.approx([0.64, 0.36], abs=0.02)
    expected = sum(tap * np.roll(x, delay) for delay, tap in enumerate(taps))
    assert error_db(frame.modulate(heard.reshape(256, 32)), expected) < -35
    with pytest.raises(ValueError, match="redraw=True"):
        oddm.dd_channel(frame, pulse, two_paths, redraw=False)


def test_the_scattering_function_shows_each_path_where_it_is(two_paths):
    found = oddm.analysis.scattering(two_paths)
    late, apart = 10 / fading.SAMPLE_RATE, 3000
    for side, share, delay, hz in (
        (found.delays_s < 0.14 * late, 0.64, -0.36 * late, 0.36 * apart),
        (found.delays_s >= 0.14 * late, 0.36, 0.64 * late, -0.64 * apart),
    ):
        power = found.power * side[:, None]
        row, column = np.unravel_index(power.argmax(), power.shape)
        assert power.sum() == pytest.approx(share, abs=0.02)
        assert found.delays_s[row] == pytest.approx(delay, abs=6e-8)
        assert found.dopplers_hz[column] == pytest.approx(hz, abs=150)
    assert found.delay_spread_s == pytest.approx(0.48 * late, rel=0.03)
    assert found.doppler_spread_hz == pytest.approx(0.48 * apart, rel=0.03)


def test_a_result_notes_the_file_and_opens_without_it(two_paths, tmp_path):
    path, out = tmp_path / "copy.npy", tmp_path / "run.csv"
    shutil.copy(two_paths, path)
    options = {"channel": path, "m": 64, "spacing_hz": 60e3, "n": 8, "ebn0": 4, "max_frames": 3}
    experiment = sim.Experiment(**options)
    result = sim.run(experiment, out, jobs=1)
    assert sim.run(pickle.loads(pickle.dumps(experiment)), jobs=2).points == result.points
    np.save(path, np.load(two_paths)[1:])
    with pytest.raises(ValueError, match=r"copy\.npy changed"):
        sim.run(sim.Experiment(**options), out, jobs=1)
    path.unlink()
    assert sim.load(out).points == result.points


def changed(records, name, value):
    records[name][-1] = value
    return records


@pytest.mark.parametrize(
    "change, cause",
    [
        (lambda r: changed(r, "format_version", 2), "format_version 2"),
        (lambda r: changed(r, "taps", np.nan), "taps holds NaN"),
        (lambda r: changed(r, "m", 128), "same m"),
        (lambda r: r[["format_version", "taps"]], "run is missing"),
        (lambda r: r[:0], "one or more frames"),
        (lambda r: r["taps"], "no measured channels"),
        (lambda r: np.array([{}]), "no NumPy file"),
    ],
)
def test_a_damaged_file_is_refused(change, cause, two_paths, tmp_path):
    np.save(tmp_path / "bad.npy", change(np.load(two_paths)))
    with pytest.raises(ValueError, match=f"bad.npy.*{cause}"):
        sim.Experiment(channel=tmp_path / "bad.npy")


def test_a_replay_that_would_mislead_is_refused_or_warned_of(two_paths):
    with pytest.raises(ValueError, match="lasts longer"):
        sim.Experiment(channel=two_paths, n=64)
    with pytest.raises(ValueError, match="one antenna"):
        sim.Experiment(channel=two_paths, antennas=2)
    with pytest.warns(UserWarning, match="spacing_hz=30000 keeps their time scale"):
        sim.Experiment(channel=two_paths, m=128)
