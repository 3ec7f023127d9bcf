# SPDX-License-Identifier: GPL-3.0-or-later
"""Every example compiles with grcc and runs."""

import functools
import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import oddm as module

from command import need, oddm, run, unshare
from fading import SAMPLE_RATE, carried
from helpers import ROOT
from radio import receive, send

# Neither has 7.68 MS/s. An N210 rounds it to 100 MHz / 13, and a HackRF refuses it.
UHD = ("--args", "type=soapy,driver=oddmsim,model=n210"), 100e6 / 12
SOAPY = ("--args", "oddmsim,model=hackrf"), 8e6
LOOPED = ("--args", "type=soapy,driver=oddmtest"), None
# Each flowgraph, the count that shows it at work, and its device.
WATCHED = {
    "link_gui": ("counter", "frames", None),
    "radio_gui": ("rx", "packets", None),
    "radio_two_antennas": ("rx", "packets", None),
    "radio_stages": ("decoder", "packets", None),
    "usrp_tx": ("tx", "frames", UHD),
    "usrp_rx": ("rx", "packets", UHD),
    "usrp_loopback": ("rx", "packets", LOOPED),
    "measure_gui": ("rx", "frames_good", None),
    "usrp_measure": ("rx", "frames_good", LOOPED),
    "usrp_link": ("link", "ignored", LOOPED),  # it hears only itself
    "soapy_tx": ("tx", "frames", SOAPY),
    "soapy_rx": ("rx", "packets", SOAPY),
}


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compiled")
    oddm("grcc", "-o", folder, *(ROOT / "examples").glob("*.grc"))
    assert {path.stem for path in folder.glob("*.py")} == {*WATCHED, "ber_loopback_flowgraph"}
    return folder


@functools.cache
def has_working_qt():
    """conda-forge may pair GNU Radio with a Qwt for another Qt, and then every display crashes."""
    script = "from PyQt5 import Qt; from gnuradio import qtgui; a = Qt.QApplication([]); "
    script += "qtgui.time_sink_c(16, 1, '', 1, None)"
    words = sys.executable, "-c", script
    setting = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    return subprocess.run(words, env=setting, capture_output=True, check=False).returncode == 0


@pytest.mark.parametrize("name", WATCHED)
def test_the_flowgraph_runs(name, compiled, request, monkeypatch):
    block, count, device = WATCHED[name]
    words, rate = device or ((), None)
    if has_gui := "qt_gui" in (ROOT / f"examples/{name}.grc").read_text(encoding="utf-8"):
        need(has_working_qt(), "a GNU Radio whose own displays work, as that of environment.yml")
    if device:
        air = request.getfixturevalue("air_folder")
    if rate:
        monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(request.getfixturevalue("device_models")))
        peer = send([bytes(1000)] * 3, module.transmitter(mcs=3))
        carried(peer, SAMPLE_RATE, rate).tofile(air / "heard-0.cf32")
    watcher = sys.executable, ROOT / "tests/support/watch_example.py", compiled / f"{name}.py"
    done = run(
        *(unshare("-n") if device else ()),
        *watcher,
        block,
        count,
        2,
        *words,
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(compiled)},
    )
    assert "reached:" in done.stdout and "Traceback" not in done.stderr
    if rate and block == "tx":
        sent = np.fromfile(air / "sent-0.cf32", np.complex64, 200_000)
        first = receive(carried(sent, rate, SAMPLE_RATE)).reports[0]
        assert (first["good"], first["mcs"]) == (True, 3)
    if has_gui:
        assert "pixels out of sight: 0\n" in done.stdout


def test_the_loopback_flowgraph_meets_the_reference(compiled):
    printed = run(
        sys.executable, compiled / "ber_loopback_flowgraph.py", "--ebn0-db", 8, "--frames", 100
    ).stdout
    low, high = map(float, re.search(r"95%: (\S+) to (\S+)\)", printed).groups())
    assert low < 1.709e-2 < high < 3 * low


def test_the_loopback_script_prints_a_table_or_json_and_plots(tmp_path):
    words = (
        sys.executable,
        ROOT / "examples/ber_loopback.py",
        "--m",
        32,
        "--ebn0",
        "-2,40",
        "--channel",
        "awgn",
        "--max-frames",
        20,
    )
    table = run(*words, "--plot", tmp_path / "ber.png").stdout.splitlines()
    records = json.loads(run(*words, "--json").stdout)
    assert [row.split()[:4] for row in table[2:]] == [
        [f"{r[k]:g}" for k in ("ebn0_db", "frames", "frame_errors", "bit_errors")] for r in records
    ]
    assert [r["fer"] for r in records] == [1, 0]
    assert "below 1.68e-01" in table[3]
    assert (tmp_path / "ber.png").read_bytes().startswith(b"\x89PNG")


def test_a_python_without_the_module_is_told_what_to_run(tmp_path):
    done = run(
        sys.executable,
        "-I",
        ROOT / "examples/ber_loopback.py",
        status=1,
        env=os.environ | {"ODDM_BUILD_DIR": str(tmp_path)},
    )
    assert f"{ROOT.resolve()}/run python" in done.stderr
