# SPDX-License-Identifier: GPL-3.0-or-later
"""oddm doctor."""

from __future__ import annotations

import argparse
import importlib
import inspect
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr

from .. import _core
from ..blocks._graphs import Guard, PacketSink, post_end, post_packet, running
from ..blocks._radio import receiver, transmitter
from ..io import _output
from ..phy._mcs import DEFAULT_MCS
from ..recordings import import_sigmf
from ._launch import LANDMARK, shared_folders

# The module, what needs it, and how to get it.
PACKAGES = (
    ("scipy", "intervals", "python3-scipy"),
    ("yaml", "experiment files", "python3-yaml"),
    ("matplotlib", "plots", "python3-matplotlib"),
    ("soundfile", "WAV files", "python3-soundfile"),
)


class Problem(Exception):
    """Its text says what is wrong, then the cure."""


class Note(Problem):
    """One that is to be expected, as in a virtual environment, and so is no failure."""


def _simd() -> str:
    paths = ", ".join(_core.simd_paths())
    return f"{_core.simd_path()}, which is {_core.simd_instructions()} (this processor has {paths})"


def _packages() -> str:
    found = []
    for name, use, package in PACKAGES:
        try:
            found.append(f"{name} {importlib.import_module(name).__version__}")
        except ImportError as error:
            raise Problem(f"{use} need {name} ({error}). Install {package}.") from None
    return ", ".join([*found, f"sigmf {import_sigmf().__version__}"])


def _grc() -> str:
    folders = shared_folders()
    if folders is None:
        raise Problem("the block definitions are not beside this package. Install gr-oddm again.")
    compiler = shutil.which("grcc")
    if compiler is None:
        return "not installed"
    from gnuradio.grc.core.Config import Config

    known = {"version": gr.version(), "prefs": gr.prefs(), "install_prefix": gr.prefix()}
    taken = inspect.signature(Config).parameters  # only conda's takes the prefix
    searched = Config(**{name: known[name] for name in known if name in taken}).block_paths
    cure = "Start it with `oddm grc` or `oddm grcc`, or"
    if not any(next(Path(folder).rglob(LANDMARK), None) for folder in searched):
        raise Note(
            f"started alone, it does not see the blocks. {cure} export GRC_BLOCKS_PATH={folders[0]}"
        )
    with open(compiler, errors="replace") as script:
        python = script.readline().removeprefix("#!").split()
    if subprocess.run(
        [*python, "-c", "import gnuradio.oddm"], capture_output=True, check=False
    ).returncode:
        raise Note(
            f"its Python cannot import this package. {cure} export "
            f"PYTHONPATH={Path(__file__).parents[3]}"
        )
    return f"sees the blocks; the examples are in {folders[1]}"


def _loopback(**mode: Any) -> str:
    packets = [os.urandom(size) for size in (1, 1000, 3000)]
    received: list[bytes] = []
    graph, sender, block = gr.top_block(), transmitter(**mode), receiver()
    sink = PacketSink(received.append, Guard())
    graph.connect(sender, block)
    graph.msg_connect(block, "pdus", sink, "pdus")
    for packet in packets:
        post_packet(sender, packet)
    post_end(sender)
    with running(graph) as ended:
        ended.wait(60)
    sink.flush()
    if received != packets:
        raise Problem(
            f"{len(received)} of {len(packets)} packets arrived. Try ODDM_SIMD=portable and "
            "VOLK_GENERIC=1, and report which of them helps."
        )
    return f"{len(packets)} packets went through the transmitter and the receiver"


CHECKS: dict[str, Callable[[], str]] = {
    "gr-oddm": lambda: f"{_core.version} in {Path(__file__).parents[1]}",
    "Python": lambda: f"{sys.version.split()[0]} at {sys.executable}",
    "GNU Radio": lambda: f"{gr.version()} under {gr.prefix()}",
    "NumPy": lambda: f"{np.__version__} in {Path(np.__file__).parent}",
    "packages": _packages,
    "SIMD": _simd,
    "GRC": _grc,
    "format 1": _loopback,
    "format 2": lambda: _loopback(mcs=DEFAULT_MCS),
}


def run(_: argparse.Namespace) -> int:
    status = 0
    for name, check in CHECKS.items():
        try:
            verdict, text = "ok", check()
        except Note as note:
            verdict, text = "note", str(note)
        except (Problem, ValueError, ImportError, OSError) as problem:
            verdict, text, status = "PROBLEM", str(problem), 1
        print(f"{verdict:8}{name:11}{_output.printable(text)}", flush=True)
    return status
