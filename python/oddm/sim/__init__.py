# SPDX-License-Identifier: GPL-3.0-or-later
"""BER sweeps on the C++ core. docs/simulator.md is the manual."""

from ..phy._plugins import Plugin, PluginError
from ..plots._curves import plot
from ._experiment import Experiment
from ._frames import Replay, replay
from ._links import Link
from ._points import Point, Result
from ._results import load
from ._sweep import run

__all__ = [
    "Experiment",
    "Link",
    "Plugin",
    "PluginError",
    "Point",
    "Replay",
    "Result",
    "load",
    "plot",
    "replay",
    "run",
]
