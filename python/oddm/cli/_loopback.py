# SPDX-License-Identifier: GPL-3.0-or-later
"""The options, table and plot of `oddm ber`, round a flowgraph that the caller builds."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from .. import _checks, sim
from ..blocks._graphs import running
from ..blocks._link import ber_counter
from ..phy._tables import DETECTORS
from ..sim._cautions import broken_assumptions, caution, idle_in_flowgraph
from ..sim._options import OFDM_OPTIONS, OPTIONS, STOP_RULES
from ..sim._points import empty_points
from ..sim._results import NEW_OPTIONS
from ..sim._stop_rules import is_complete
from ._ber import Progress, add_experiment_options, check_output, given, report
from ._console import Parser, run_command

# Without a stop option, a point ends here, so that the first run is short.
QUICK_FRAMES = 300
OF_THE_RADIO = ("mcs", "air_format", "packet_bytes", "cfo_hz")

Build = Callable[[sim.Experiment, float], tuple[Any, ber_counter]]


def loopback_main(build: Build, about: str | None = None, argv: Sequence[str] | None = None) -> int:
    """Runs build(experiment, ebn0_db) at each point, and returns an exit status.

    It must give a top block, and the `ber_counter` that ends it.
    """
    parser = Parser(
        description=about, epilog=f"With no stop option, a point ends at {QUICK_FRAMES} frames."
    )
    add_experiment_options(
        parser, without=("code", "antennas", *OFDM_OPTIONS, *OF_THE_RADIO, *NEW_OPTIONS)
    )
    args = parser.parse_joined(argv)

    def command() -> int:
        options = given(args, OPTIONS)
        if not given(args, STOP_RULES):
            options["max_frames"] = QUICK_FRAMES
        experiment = sim.Experiment(**options)
        _checks.choice("waveform for a flowgraph", experiment.waveform, ("oddm", "otfs"))
        if not isinstance(experiment.detector, sim.Plugin):
            _checks.choice("detector for a flowgraph", experiment.detector, DETECTORS)
        if args.plot and args.y and "nmse" in args.y.lower():
            raise ValueError("a flowgraph does not count the NMSE; use oddm ber")
        check_output(args, [experiment], (), args.plot, args.force)
        caution([experiment], given(args, OPTIONS), idle_in_flowgraph)
        for text in broken_assumptions(experiment):
            warnings.warn(text, stacklevel=1)
        return report([lambda progress: [_sweep(experiment, build, progress)]], args, args.plot)

    return run_command(parser.prog, command)


def _sweep(experiment: sim.Experiment, build: Build, progress: Progress) -> sim.Result:
    points = empty_points(experiment)
    for index, point in enumerate(points):
        graph, counter = build(experiment, point.ebn0_db)
        with running(graph) as ended:
            while not ended.wait(0.1):
                points[index] = dataclasses.replace(point, counts=counter.counts())
                progress(sim.Result(experiment, tuple(points)))
        counts = counter.counts()
        if not is_complete(experiment, counts.frames, counts.frame_errors):
            raise ValueError(
                f"the flowgraph ended after {counts.frames} frames, before its stop rule; its "
                "log says why"
            )
        points[index] = dataclasses.replace(point, counts=counts, complete=True)
        progress(sim.Result(experiment, tuple(points)))
    return sim.Result(experiment, tuple(points))
