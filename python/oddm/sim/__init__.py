# SPDX-License-Identifier: GPL-3.0-or-later
"""BER sweeps on the C++ core. docs/simulator.md is the manual."""

from ._experiment import Experiment, Link
from ._frames import Replay, replay
from ._plot import plot
from ._results import Point, Result, load
from ._sweep import run

__all__ = ["Experiment", "Link", "Point", "Replay", "Result", "load", "plot", "replay", "run"]
