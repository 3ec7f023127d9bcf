# SPDX-License-Identifier: GPL-3.0-or-later
"""The tutorial can be followed twice in a row, with an edit of mine.py between."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
from gnuradio.oddm import cli, sim

from helpers import ROOT

TEXT = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")


def follow():
    lines = "".join(re.findall(r"^```sh\n(.*?)^```", TEXT, re.MULTILINE | re.DOTALL)).splitlines()
    link = shlex.split(lines[0])[0].removeprefix("link=")
    for program, *words in (shlex.split(line.replace("$link", link)) for line in lines[1:]):
        if program == "python":
            runpy.run_path(*words)
        else:
            assert cli.main(words) == 0, words
    return sim.load("mine.csv").points, sim.load("mine-air.csv").steps


@pytest.mark.filterwarnings("ignore:.*the old file is kept")
def test_the_second_time_gives_the_edited_detectors_curves(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cli._plot, "save_figure", lambda _, path: path.touch())
    for code, name in re.findall(r"^```python\n(# (\S+\.py)\n.*?)^```", TEXT, re.M | re.S):
        Path(name).write_text(code, encoding="utf-8")
    simulated, measured = follow()
    mine = Path("mine.py")
    mine.write_text(mine.read_text("utf-8").replace("maxiter=15", "maxiter=1"), "utf-8")
    worse, worse_measured = follow()
    assert worse[-1].counts.ber > 2 * simulated[-1].counts.ber
    assert worse_measured[0].detected.ber > 2 * measured[0].detected.ber
    assert sim.load("mine-old1.csv").points == simulated
