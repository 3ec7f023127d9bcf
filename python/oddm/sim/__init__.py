# SPDX-License-Identifier: GPL-3.0-or-later
"""BER sweeps on the C++ core. docs/simulator.md is the manual."""

from ..phy._plugins import Plugin, PluginError
from ..plots._curves import plot
from ._experiment import Experiment
from ._frames import Dataset, dataset, replay
from ._links import Link
from ._logs import Log, load
from ._points import Point, Result
from ._runner import Replay
from ._sweep import run, vary

__all__ = [
    "Dataset",
    "Experiment",
    "Link",
    "Log",
    "Plugin",
    "PluginError",
    "Point",
    "Replay",
    "Result",
    "dataset",
    "load",
    "plot",
    "replay",
    "run",
    "vary",
]
