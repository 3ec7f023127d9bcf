# SPDX-License-Identifier: GPL-3.0-or-later
"""Small sweeps, and the command in this process."""

import json
import warnings

from gnuradio.oddm import cli, sim

SMALL = {"m": 32, "n": 16, "channel": "uniform", "scheme": "qam-4", "ebn0": 8}


def point(frames, jobs=1, **options):
    experiment = sim.Experiment(**SMALL | {"min_frames": frames, "max_frames": frames} | options)
    return sim.run(experiment, jobs=jobs).points[0]


def command(capture, words, *more, status=0):
    """What it prints, as JSON if it is that, and its warnings or its refusal."""
    with warnings.catch_warnings():
        warnings.simplefilter("default")
        returned = cli.main([*words.split(), *map(str, more)])
    out, err = capture.readouterr()
    assert returned == status, err
    said = "\n".join(line for line in err.splitlines() if line.startswith("oddm "))
    return json.loads(out) if out.startswith("[\n") else out, said
