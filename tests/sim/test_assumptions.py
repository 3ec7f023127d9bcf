# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's part that breaks what the simulator assumes, and parts in ordinary files."""

import csv
import dataclasses
import random
import warnings
from pathlib import Path

import numpy as np
import own_parts
import pytest
import scipy.io
from bench import SMALL, command, point
from gnuradio import oddm
from gnuradio.oddm import sim

import reference
from helpers import DATA, error_db, gaussian

WORDS = "ber --m 32 --n 16 --ebn0 4 --max-frames 4 --jobs 1 --json --out r.csv"
MINE = """\
import numpy as np
class Mine:
    def __init__(self, frame, scheme):
        self.scheme = scheme
    def detect(self, heard, taps, noise_var):
        import {0}
        return self.scheme.estimate({0}.GAIN * np.load("weight.npy") * heard, noise_var)
"""
KEPT = np.random.default_rng(1)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def noted(path=None, jobs=1, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        result = sim.run(sim.Experiment(**SMALL | {"max_frames": 3} | options), path, jobs=jobs)
    assert [str(x.message) for x in caught if x.category is UserWarning] == list(result.warnings)
    return " ".join(result.warnings)


@pytest.mark.parametrize(
    "channel, cause",
    [
        (
            lambda rng, frame: [(1.6, 0, 0), (1.2j, 2, 1)],
            "mean power of 4, not 1, so the true SNR is +6.0",
        ),
        (lambda rng, frame: [(0.5**0.5, 0, 0), (0.5**0.5, 0.2, 0)], "mean power of 2,"),
        (lambda rng, frame: [(0.9 * gaussian(rng), 0, 0)], "is -1.0 dB"),
        (lambda rng, frame: [(np.exp(6j * np.random.rand()), 0, 0)], "global"),
        (lambda rng, frame: [(1, np.random.default_rng().random(), 0)], "will not repeat"),
        (lambda rng, frame: [(0.8, 0, 0), (0.6, 1e-6, 1)], "give them in symbols"),
        (lambda rng, frame: [(0.8, 0, 500), (0.6, 1, -500)], "in bins of 937.5 Hz"),
    ],
)
def test_a_channel_that_breaks_an_assumption_is_named_and_noted(channel, cause):
    assert cause in noted("r.csv", channel=channel)
    assert cause in " ".join(sim.load("r.csv").warnings)


def test_sound_parts_get_no_warning():
    assert not noted(channel=own_parts.flat, detector=own_parts.wrapped, scheme="own_parts:TABLE")
    assert not noted(channel=DATA / "version_1/channels.npy", spacing_hz=120e3)


def test_measured_channels_whose_taps_were_edited_are_named():
    records = np.load(DATA / "version_1/channels.npy")
    records["taps"] *= 0.5
    np.save("half.npy", records)
    assert "mean power of 0.2" in noted(channel="half.npy", spacing_hz=120e3)


class Drawing(oddm.Detector):
    draw = staticmethod(np.random.rand)

    def detect(self, *frame):
        self.draw()
        return super().detect(*frame)


class DrawsAtItsStart(oddm.Detector):
    def __init__(self, frame, scheme):
        super().__init__(frame, scheme)
        self.weight = random.random()


class KeepsOne(Drawing):
    def __init__(self, frame, scheme):
        super().__init__(frame, scheme)
        self.draw = np.random.default_rng(1).random


class SharesOne(Drawing):
    draw = staticmethod(lambda: KEPT.random())


@pytest.mark.parametrize("detector", [Drawing, DrawsAtItsStart, KeepsOne, SharesOne])
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_detector_that_draws_beside_the_seed_is_named(detector, jobs):
    assert "the seed does not set" in noted(detector=detector, jobs=jobs)


def test_a_result_is_not_taken_for_that_of_changed_code_or_data(capsys, tmp_path):
    helper = Path(f"helper_{abs(hash(tmp_path))}.py")
    words = f"{WORDS} --channel awgn --detector mine.py:Mine"
    Path("mine.py").write_text(MINE.format(helper.stem))
    helper.write_text("GAIN = 1\n")
    np.save("weight.npy", 1)
    assert command(capsys, words) == (first := command(capsys, words)) and not first[1]
    np.save("weight.npy", -1)
    assert "has changed" in command(capsys, words)[1]
    assert "give --force" in command(capsys, words.replace("frames 4", "frames 6"), status=2)[1]
    helper.write_text("GAIN = 1.0\n")
    assert "a module that mine.py:Mine imports changed" in command(capsys, words, status=2)[1]
    before = Path("r.csv").read_bytes()
    (record,), said = command(capsys, words, "--force")
    assert record["ber"] > 0.5 and "kept as r-old1.csv" in said
    assert Path("r-old1.csv").read_bytes() == before
    assert "seed=1, not 2" in command(capsys, words, "--force", "--seed", 2, status=2)[1]


def rewrite(**cells):
    rows = [row | cells for row in csv.DictReader(Path("r.csv").read_text().splitlines())]
    with open("r.csv", "w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def test_an_older_estimators_points_are_run_again_and_never_mixed():
    short = sim.Experiment(**SMALL, estimate=True, refinements=0, max_frames=6)
    sim.run(short, "r.csv", jobs=1)
    rewrite(refinements=2, oddm_version="1.1.0")
    longer = dataclasses.replace(short, refinements=2, max_frames=8)
    with pytest.warns(UserWarning, match="run again; the old file is kept as r-old1.csv"):
        assert sim.run(longer, "r.csv", jobs=1) == sim.run(longer, jobs=1)


def test_a_file_in_which_auto_was_ofdms_one_tap_stays_that():
    one_tap = sim.Experiment(**SMALL, waveform="ofdm", max_frames=2)
    sim.run(one_tap, "r.csv", jobs=1)
    rewrite(detector="auto", early_stop=True, oddm_version="1.1.0")
    assert sim.load("r.csv").experiment.detector == "ofdm"
    with pytest.warns(UserWarning, match="carries on with it"):
        got = sim.run(dataclasses.replace(one_tap, detector="auto", max_frames=4), "r.csv", jobs=1)
    assert got.points[0] == point(4, waveform="ofdm")


def save(name, **arrays):
    if name.endswith(".mat"):
        scipy.io.savemat(name, arrays, oned_as="column")
    else:
        np.savez(name, **arrays) if name.endswith(".npz") else np.save(name, *arrays.values())
    return name


@pytest.mark.parametrize("name", ["h.npy", "h.npz", "h.mat"])
@pytest.mark.parametrize("shape", ["taps", "frames, taps", "taps, time", "time, taps", "all three"])
def test_a_plain_array_of_taps_is_replayed_at_unit_power(name, shape, rng):
    paths = [[(gaussian(rng), d, rng.uniform(-4, 4)) for d in (0, 1, 3)] for _ in range(6)]
    taps = 3 * np.array([reference.on_grid_taps(own, 512) for own in paths])
    array, expected = {
        "taps": (taps[0, :, 0], taps[:1, :, :1]),
        "frames, taps": (taps[:, :, 0], taps[:, :, :1]),
        "taps, time": (taps[0], taps[:1]),
        "time, taps": (taps[0].T, taps[:1]),
        "all three": (taps, taps),
    }[shape]
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        experiment = sim.Experiment(**SMALL | {"channel": save(name, h=array), "max_frames": 1})
        sim.run(experiment, "r.csv", jobs=1)
    got = sim.dataset(dataclasses.replace(sim.load("r.csv").experiment), 8, len(expected)).taps
    expected = expected / np.sqrt(np.mean(np.sum(abs(expected) ** 2, axis=1)))
    assert error_db(got, expected + 0 * got) < -40


@pytest.mark.parametrize(
    "arrays, cause",
    [
        ({"a": np.ones(3), "b": np.ones(3)}, "one named taps; it has a, b"),
        ({"gains": np.ones(3), "delays": np.arange(3)}, "one symbol apart"),
        ({"taps": np.zeros(3)}, "some power"),
        ({"taps": [1, np.nan]}, "NaN"),
        ({"taps": np.ones((2, 3, 100))}, r"\(frames, taps, m·n\)"),
        ({"taps": np.resize([1, -1], (2, 3, 512))}, "too fast"),
        ({"taps": np.ones((3, 8), complex)}, "3 frames of 8 taps"),
        ({"taps": [1, 0.5], "fs": 20e6}, "measured at 2e"),
        ({"H": [1, 0.5]}, "not as a frequency response"),
    ],
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_an_array_that_may_be_something_else_is_refused_or_warned_of(arrays, cause):
    with pytest.raises((ValueError, UserWarning), match=cause):
        sim.Experiment(**SMALL | {"channel": save("h.npz", **arrays)})


POINTS = np.array([1 + 0.5j, -1.5 + 1j, 0.25 - 1j, -1 - 2j])


@pytest.mark.parametrize(
    "content",
    [
        POINTS,
        POINTS.view(float).reshape(4, 2),
        "1,0.5\n-1.5,1\n0.25,-1\n-1,-2\n",
        "My points\nI;Q\n1;0,5\n-1,5;1\n0,25;-1\n-1;-2\n",
        "bits,imag,real\n11,-2,-1\n0,0.5,1\n10,-1,0.25\n1,1,-1.5\n",
        "1+0.5i\n-1.5+1i\n0.25-1i\n-1 - 2i\n",
        " (1.0e+00+5.0e-01j)\n (-1.5+1j)\n (0.25+-1j)\n (-1-2j)\n",
    ],
)
def test_a_constellation_is_read_from_a_file(content):
    path = Path("sub", "points.csv" if isinstance(content, str) else "points.npy")
    path.parent.mkdir()
    path.write_text(content) if isinstance(content, str) else np.save(path, content)
    path.with_name("e.yaml").write_text(f"scheme: {path.name}\nm: 16\nn: 4\nmax_frames: 1\n")
    sim.run(sim.Experiment.load("sub/e.yaml"), "r.csv", jobs=1)
    scheme = dataclasses.replace(sim.load("r.csv").experiment).link().scheme
    expected = POINTS / np.sqrt(np.mean(abs(POINTS) ** 2))
    assert scheme.map([0, 0, 0, 1, 1, 0, 1, 1]) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text, cause",
    [
        ("1,1\n-1,1\n1,-1\n", "points.csv"),
        ("0,1,1\n1,-1,1\n", "more values than"),
        ("i,q,bits\n1,1,0\n-1,1,0\n", "each of the 2 points once"),
        ("i,q,probability\n1,1,0.9\n-1,1,0.1\n", "probability is unknown"),
        ("#DIV/0!,1\n1,1\n-1,1\n", "point 1"),
        ("1+1j\nx\n", "no row of numbers"),
        ("", "a row for each point"),
    ],
)
def test_a_doubtful_constellation_is_refused(text, cause):
    Path("points.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        sim.Experiment(scheme="points.csv")
