# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own detectors, channels and schemes in sweeps and in blocks."""

import csv
import dataclasses
import hashlib
import importlib.util
import multiprocessing
import os
import pickle
import types

import numpy as np
import own_parts
import pytest
from gnuradio import oddm
from gnuradio.oddm import cli, sim
from scipy import special

import command
from helpers import channel_tag, random_case, run_chain

SMALL = sim.Experiment(m=12, n=8, channel="uniform", ebn0=8, iterations=3, max_frames=30)
WORDS = ["ber", "--m", "12", "--n", "8", "--ebn0", "8", "--max-frames", "6", "--jobs", "2"]
MINE = """\
from gnuradio import oddm
open("imported", "w").close()
TABLE = [1, 1j, -1j, -1]
def tunnel(rng, frame):
    return [(1, 0, 0), (0.9j, 2, rng.uniform(-2, 2))]
class Mine(oddm.Detector):
    pass
class Broken(oddm.Detector):
    def detect(self, heard, taps, noise_var):
        return int("my own mistake")
"""
ALL_MINE = [
    "--detector",
    "mine.py:Mine",
    "--channel",
    "mine.py:tunnel",
    "--scheme",
    "mine.py:TABLE",
]


@pytest.fixture
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MINE)
    return tmp_path / "mine.py"


def counts(jobs=1, **changes):
    return sim.run(dataclasses.replace(SMALL, **changes), jobs=jobs).points[0].counts


def returning(make):
    return types.SimpleNamespace(detect=lambda heard, taps, noise_var: make())


@pytest.mark.parametrize(
    "detector, jobs",
    [(own_parts.Reference, 1), ("own_parts:Reference", 3), (f"{own_parts.__file__}:Reference", 2)],
)
def test_the_numpy_reference_gives_the_counts_of_the_built_in_detector(detector, jobs):
    assert counts(jobs, detector=detector) == counts() and counts().bit_errors > 0


def test_llrs_reach_the_decoder_and_estimates_the_detector():
    more = {"m": 32, "estimate": True, "code": "1/2", "ebn0": 6, "iterations": 10}
    assert counts(2, detector=own_parts.wrapped, **more) == counts(detector="auto", **more)
    with pytest.warns(UserWarning, match="gives no .llrs"):
        assert 0 < counts(detector=own_parts.Reference, code="1/2").ber < 0.2


@pytest.mark.parametrize("estimate", [False, True])
def test_at_two_antennas_it_is_given_what_auto_is_given(estimate):
    more = {"m": 48, "antennas": 2, "estimate": estimate, "ebn0": 3, "iterations": 10}
    ours, theirs = (counts(detector=d, **more).bit_errors for d in ("auto", own_parts.wrapped))
    assert theirs == pytest.approx(ours, rel=0.1 * estimate) and ours > 100


def test_one_that_takes_priors_has_turbo_rounds():
    class OnePass:
        def __init__(self, frame, scheme):
            self.auto = own_parts.wrapped(frame, scheme)

        def detect(self, heard, taps, noise_var):
            return self.auto.detect(heard, taps, noise_var)

    class Posterior(OnePass):
        def detect(self, heard, taps, noise_var, prior_llrs=None):
            found = self.auto.detect(heard, taps, noise_var, prior_llrs)
            return dataclasses.replace(found, extrinsic=None)

    more = {"m": 64, "scheme": "hmim-3", "code": "ldpc-1/2", "ebn0": 6, "max_frames": 40}
    more |= {"iterations": 10, "early_stop": True}
    with pytest.warns(UserWarning, match="no turbo rounds"):
        once = counts(detector=OnePass, **more).frame_errors
    turbo = [
        counts(detector=d, **more).frame_errors for d in ("auto", own_parts.wrapped, Posterior)
    ]
    assert turbo == pytest.approx([turbo[0]] * 3, abs=1) and turbo[0] < 0.75 * once


def test_workers_are_processes_that_run_at_once_and_are_gone_afterwards():
    both = multiprocessing.get_context("fork").Barrier(2)

    class Meets(oddm.Detector):
        def detect(self, *arguments):
            assert multiprocessing.parent_process()
            both.wait(120)
            return super().detect(*arguments)

    assert counts(2, detector=Meets, max_frames=2).frames == 2
    assert multiprocessing.active_children() == []


def test_a_worker_that_dies_ends_the_sweep():
    with pytest.raises(OSError, match=r"worker process died \(status 3\)"):
        counts(2, detector=returning(lambda: os._exit(3)))


@pytest.mark.parametrize(
    "channel, on_grid, expected",
    [
        (own_parts.flat, True, (1 - (2 / 3) ** 0.5) / 2),
        (own_parts.between, False, special.erfc(2**0.5) / 2),
    ],
)
def test_an_own_channel_follows_its_closed_form(channel, on_grid, expected):
    options = {"scheme": "qam-4", "detector": "genie", "ebn0": 10 * np.log10(2), "m": 32}
    got = counts(2, channel=channel, on_grid=on_grid, min_frames=600, max_frames=600, **options)
    # Sampling once a symbol between the pulse's peaks loses a little of its energy.
    assert got.ber == pytest.approx(expected, rel=0.15 if on_grid else 0.25)


def test_an_own_channel_depends_on_the_seed_and_the_frame_alone():
    assert counts(1, channel=own_parts.flat) == counts(3, channel=own_parts.flat)
    experiment = dataclasses.replace(SMALL, channel=own_parts.flat)
    link = experiment.link()
    channel = oddm.Channel(link.frame, **link.channel_options)
    assert sim.replay(experiment, 8, 5).paths == channel.draw(1, 5) != channel.draw(2, 5)


def test_a_table_gives_the_counts_of_the_scheme_that_it_lists():
    table = oddm.Scheme.from_table(own_parts.TABLE)
    expected = counts(scheme="hmim:2,2,2,1.4", detector="lmmse")
    for scheme in (table, "own_parts:TABLE"):
        assert counts(2, scheme=scheme, detector="lmmse") == expected
    experiment = dataclasses.replace(SMALL, scheme=table)
    assert pickle.loads(pickle.dumps(experiment)).link().scheme == table


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_an_error_shows_the_users_own_traceback(jobs, mine, capsys):
    assert cli.main([*WORDS, "--detector", "mine.py:Broken", "--jobs", jobs]) == 1
    said = capsys.readouterr().err
    assert 'mine.py", line 10, in detect\n    return int("my own mistake")' in said
    assert said.count("File ") == 1 and said.splitlines()[-1].startswith("ValueError: invalid")


@pytest.mark.parametrize(
    "option, cause",
    [
        ({"detector": "absent.py:Mine"}, "no file absent.py"),
        ({"detector": "no_such.module:Mine"}, "no module no_such.module"),
        ({"detector": "own_parts:Refrence"}, "has no Refrence"),
        ({"detector": "own_parts:TABLE"}, "is no detector"),
        ({"detector": "mine.py"}, "FILE.py:NAME"),
        ({"detector": returning(lambda: None)}, "not None"),
        ({"detector": returning(lambda: np.zeros(7))}, "7 values; the frame has 240"),
        ({"detector": returning(lambda: -np.ones(240))}, "must be 0 or 1"),
        (
            {
                "detector": returning(
                    lambda: types.SimpleNamespace(bits=[1] * 240, llrs=[-2] * 240)
                ),
                "code": "1/2",
            },
            "positive means 1",
        ),
        ({"channel": lambda rng, frame: (1, 0, 0)}, r"list of \(gain, delay, doppler\)"),
        ({"channel": lambda rng, frame: []}, "number of paths"),
        ({"channel": lambda rng, frame: [(1, -2, 0)]}, "delay -2"),
        ({"channel": lambda rng, frame: [(np.nan, 0, 0)]}, "finite"),
        ({"channel": own_parts.flat, "cp_len": 1}, "use cp_len=[23] or more"),
        ({"channel": own_parts.flat, "fading": "jakes"}, "needs a profile"),
    ],
)
def test_a_part_that_breaks_the_contract_is_refused(option, cause):
    with pytest.raises(ValueError, match=cause):
        counts(2, **option)


def test_a_result_notes_its_parts_and_resumes_only_with_the_same(mine, capsys):
    words = [*WORDS, *ALL_MINE, "--out", "r.csv"]
    assert cli.main(words) == 0
    with open("r.csv", newline="") as file:
        row = next(csv.DictReader(file))
    assert (row["detector"], row["scheme"]) == ("mine.py:Mine", "mine.py:TABLE")
    assert row["channel_sha256"] == hashlib.sha256(MINE.encode()).hexdigest()
    assert cli.main([*words, "--max-frames", "9", "--detector", f"{mine}:Mine"]) == 0
    loaded = sim.load("r.csv")
    assert (
        sim.run(loaded.experiment).points == loaded.points and loaded.points[0].counts.frames == 9
    )
    mine.write_text(MINE.replace("0.9j", "0.8j"))
    assert cli.main([*words, "--max-frames", "12"]) == 2
    assert "source of mine.py:TABLE changed" in capsys.readouterr().err
    with pytest.raises(ValueError, match="not the one that was noted"):
        sim.replay(loaded.experiment, 8, 0)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text,
        lambda text: text.replace("_sha256", "_notes"),
        lambda text: text.replace("mine.py:Mine", "mine.py:Broken", 1),
    ],
)
def test_opening_or_plotting_a_result_imports_nothing(change, mine):
    assert cli.main([*WORDS, *ALL_MINE, "--ebn0", "4,8", "--out", "r.csv"]) == 0
    result, marker = mine.with_name("r.csv"), mine.with_name("imported")
    result.write_text(text := change(result.read_text()))
    marker.unlink()
    mine.write_text(MINE + "# so that it would run again\n")
    status = cli.main(["plot", "r.csv", "--out", "r.svg"])
    assert status == (2 if "Broken" in text else 0) and not marker.exists()


def test_an_experiment_file_finds_its_parts_beside_it(mine, monkeypatch):
    mine.with_name("e.yaml").write_text("m: 12\nchannel: mine.py:tunnel\ndetector: mine.py:Mine\n")
    (mine.parent / "elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert sim.Experiment.load("../e.yaml").link().frame.cp_len == 2


def test_a_job_that_fails_just_as_a_wait_ends_gives_its_own_error():
    from gnuradio.oddm.sim._cluster import Cluster, Job

    class FailsLate:
        status = "error"

        def result(self, timeout=None):
            raise TimeoutError if timeout else sim.PluginError("my own mistake")

    job = Job(())
    job.future = FailsLate()
    with pytest.raises(sim.PluginError, match="my own mistake"):
        Cluster(None).result(job, 0.5, lambda: None)


def test_a_cluster_needs_no_copy_of_the_file(mine):
    command.need(importlib.util.find_spec("distributed"), "python3-distributed")
    from distributed import LocalCluster

    class Local(oddm.Detector):
        pass

    named = dataclasses.replace(SMALL, detector="mine.py:Mine", channel="mine.py:tunnel")
    broken = dataclasses.replace(SMALL, detector="mine.py:Broken")
    mine.unlink()
    on_loopback = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    # Before the cluster's threads start: a fork beside them can hang AddressSanitizer's malloc.
    experiments = named, dataclasses.replace(named, detector=Local)
    local = [sim.run(experiment) for experiment in experiments]
    with LocalCluster(n_workers=1, threads_per_worker=2, **on_loopback) as cluster:
        for experiment, result in zip(experiments, local):
            assert sim.run(experiment, scheduler=cluster.scheduler_address) == result
        with pytest.raises(sim.PluginError, match=r'return int\("my own mistake"\)'):
            sim.run(broken, scheduler=cluster.scheduler_address)


def test_the_demapper_block_takes_an_own_detector(mine, rng, capfd):
    scheme = oddm.Hmim()
    frame, _, heard, taps = random_case(rng, 12, 8, (0, 1, 3), scheme, 0.2)

    def bits(detector):
        block = oddm.sic_mmse_demapper(frame, scheme, 3, detector=detector)
        return run_chain(heard.ravel(), block, tags=[channel_tag(0, taps, 0.2)])[0].tolist()

    assert bits(own_parts.Reference) == bits("sic-mmse") != []
    assert bits("mine.py:Broken") == [] and "my own mistake" in "".join(capfd.readouterr())
