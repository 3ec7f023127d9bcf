# SPDX-License-Identifier: GPL-3.0-or-later
"""Workers, result files and resuming."""

import contextlib
import csv
import dataclasses
import functools
import importlib.util
import json
import signal
import subprocess
import sys
import time

import pytest
from gnuradio import oddm
from gnuradio.oddm import sim

import command

SMALL = sim.Experiment(
    m=16, n=16, channel="uniform", ebn0="6,12", min_frames=300, min_frame_errors=150
)


@pytest.mark.parametrize(
    "more",
    [
        {},
        {
            "detector": "auto",
            "on_grid": False,
            "m": 48,
            "estimate": True,
            "code": "2/3",
            "max_frames": 60,
        },
    ],
)
def test_counts_do_not_depend_on_the_workers(more):
    one, two, five = (sim.run(dataclasses.replace(SMALL, **more), jobs=jobs) for jobs in (1, 2, 5))
    assert one == two == five and one.points[0].counts.bit_errors > 0


unbroken = functools.cache(sim.run)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextlib.contextmanager
def started(*words):
    with subprocess.Popen(
        [str(word) for word in words], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_dask_cluster_gives_the_same_counts_though_a_worker_is_killed(tmp_path):
    command.need(importlib.util.find_spec("distributed"), "python3-distributed")
    from distributed import Client

    experiment, contact = dataclasses.replace(SMALL, min_frames=6000), tmp_path / "scheduler.json"
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        contact,
    ]
    with contextlib.ExitStack() as stack:
        stack.enter_context(
            started(sys.executable, "-m", "distributed.cli.dask_scheduler", "--port", 0, *local)
        )
        worker = (
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            "--nthreads",
            1,
            "--no-nanny",
            "--local-directory",
            tmp_path,
        )
        workers = [stack.enter_context(started(*worker, *local)) for _ in range(2)]
        with Client(scheduler_file=str(contact)) as client:
            client.wait_for_workers(2, timeout=120)

        def kill_one(result):
            if result.points[0].counts.frames > 1000:
                workers[0].kill()

        got = sim.run(
            experiment, scheduler=json.loads(contact.read_text())["address"], progress=kill_one
        )
        assert workers[0].poll() == -signal.SIGKILL
    assert got == sim.run(experiment)


@pytest.mark.parametrize("stop, status", [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_run_resumes_to_the_counts_of_an_unbroken_one(stop, status, tmp_path):
    out = tmp_path / "run.csv"
    words = [
        "ber",
        "--m",
        16,
        "--n",
        16,
        "--channel",
        "uniform",
        "--ebn0",
        "6,12",
        "--min-frames",
        4000,
        "--json",
    ]
    with started(*command.ODDM, *words, "--jobs", 1, "--out", out) as process:
        wait_until(out.exists)
        process.send_signal(stop)
        assert process.wait() == status
    broken = sim.load(out).points
    assert broken[0].counts.frames > 0 and not broken[1].complete
    experiment = dataclasses.replace(SMALL, min_frames=4000, min_frame_errors=100)
    assert sim.run(experiment, out) == unbroken(experiment)


def test_a_longer_rule_and_more_points_carry_on_from_the_file(tmp_path):
    longer = dataclasses.replace(SMALL, min_frames=500, ebn0="6,9,12")
    sim.run(SMALL, tmp_path / "run.csv")
    resumed = sim.run(longer, tmp_path / "run.csv")
    assert resumed.points == sim.run(longer).points == sim.load(tmp_path / "run.csv").points


@pytest.mark.parametrize(
    "change, cause",
    [
        ({"seed": 2}, "seed=1, not 2"),
        ({"speed_kmh": 100}, "speed_kmh"),
        ({"scheme": "hmim:4,4,4,1.2"}, "scheme"),
        ({"min_frames": 10}, "longer stop rule"),
        ({"ebn0": 6}, "12 dB"),
    ],
)
def test_the_file_of_another_configuration_is_left_alone(change, cause, tmp_path):
    out = tmp_path / "run.csv"
    sim.run(SMALL, out)
    before = out.read_bytes()
    with pytest.raises(ValueError, match=cause):
        sim.run(dataclasses.replace(SMALL, **change), out)
    assert out.read_bytes() == before


@pytest.mark.parametrize(
    "label",
    ["=cmd|' /C calc'!A0", "$\\frac{", "_hidden", "'quoted'", 'a,"b";c', "-3 dB", "\x1b[2J"],
)
def test_labels_stay_text(label, tmp_path):
    profile = oddm.Profile((0, 2), (0, -3), "symbols", (0,))
    result = sim.run(
        dataclasses.replace(SMALL, label=label, channel=profile, max_frames=3), tmp_path / "run.csv"
    )
    loaded = sim.load(tmp_path / "run.csv").experiment
    assert (loaded.label, loaded.channel) == (label, profile)
    with open(tmp_path / "run.csv", newline="") as file:
        assert next(csv.DictReader(file))["label"][0] not in "=+-@"
    legend = sim.plot(result, tmp_path / "run.png").axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == [label.replace("\x1b", "\\x1b")]


@pytest.mark.parametrize(
    "harm, cause",
    [
        (lambda text: text[:-20], "cut short"),
        (lambda text: text.replace(",1\n", ",2\n"), "format_version 2"),
        (lambda text: text.replace(",1\n", ",3\n"), "format_version 3, and this gr-oddm reads"),
        (lambda text: text.replace("6.0,300,", "6.0,3,"), "contradict"),
        (lambda text: text.replace("hmim-2.5", "qam-4", 1), "one curve"),
        (lambda text: "my,notes\n1,2\n", "not a result file"),
    ],
)
def test_a_damaged_result_file_is_refused_and_kept(harm, cause, tmp_path):
    out = tmp_path / "run.csv"
    sim.run(SMALL, out)
    out.write_text(damaged := harm(out.read_text()))
    with pytest.raises(ValueError, match=cause):
        sim.run(SMALL, out)
    assert out.read_text() == damaged


def test_a_full_disk_leaves_earlier_results_intact(tmp_path):
    ber = (
        " ".join(command.ODDM)
        + " ber --m 8 --n 8 --channel uniform --ebn0 4 --out disk/run.csv --min-frames"
    )
    script = f"""mkdir disk && mount -t tmpfs -o size=64k none disk || exit 77
        {ber} 200 && cp disk/run.csv before.csv; cat /dev/zero > disk/filler
        {ber} 400; echo status $?; cmp before.csv disk/run.csv && ls -A disk"""
    done = subprocess.run(
        [*command.unshare("-m"), "sh", "-c", script],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode == 77:
        pytest.skip("this system does not allow a mount")
    assert done.stdout.endswith("status 2\nfiller\nrun.csv\n")
    assert "disk/run.csv: No space left on device" in done.stderr
