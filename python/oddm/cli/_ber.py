# SPDX-License-Identifier: GPL-3.0-or-later
"""oddm ber."""

from __future__ import annotations

import argparse
import contextlib
import functools
import hashlib
import os
import warnings
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any

from .. import _checks, sim
from ..io import _pipes, _text
from ..plots._curves import ber_figure, check_plot_path, new_figure, save_figure
from ..sim._doubts import doubts
from ..sim._experiment import RUN_OPTIONS, read_experiment_file, versus_ofdm
from ..sim._options import OPTIONS, POINTS
from ..sim._results import save, settings_of
from ._console import input_path, output_path, print_json, stdout_to_stderr
from ._table import Table
from ._waiting import showing_wait

STARTING_SECONDS = 3.0

Progress = Callable[[sim.Result], None]


def add_option(group: Any, name: str) -> None:
    field = OPTIONS[name]
    about = field.metadata["about"] + (
        "" if field.default in (None, "") else f" (default: {field.default})"
    )
    flag: dict[str, Any] = (
        {"action": argparse.BooleanOptionalAction}
        if "bool" in str(field.type)
        else {"metavar": "X"}
    )
    group.add_argument("--" + name.replace("_", "-"), help=about, **flag)


def add_experiment_options(parser: argparse.ArgumentParser, without: Collection[str] = ()) -> None:
    group = parser.add_argument_group("the experiment")
    for name in OPTIONS:
        if name not in without:
            add_option(group, name)
    parser.add_argument(
        "--plot", type=output_path, metavar="FILE", help="draw the curve as PNG, PDF or SVG"
    )
    parser.add_argument(
        "--json", action="store_true", help="print one JSON list, with a record for each point"
    )
    add_force(parser)


def add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--force",
        action="store_true",
        help="replace pictures and other output that exist; never a result file",
    )


def add_worker_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--jobs", metavar="N", help="local workers (default: one a core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")


def given(args: argparse.Namespace, names: Collection[str]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name, None) is not None}


def worker_options(options: dict[str, Any]) -> dict[str, Any]:
    jobs = options.get("jobs")
    return {
        "jobs": None if jobs is None else _text.number("jobs", jobs),
        "scheduler": options.get("scheduler"),
    }


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "experiment",
        nargs="?",
        type=input_path,
        help="a YAML file of options; those given here override it",
    )
    parser.add_argument(
        "--out",
        type=output_path,
        metavar="FILE",
        help="a CSV file for the results; an unfinished one is resumed",
    )
    parser.add_argument(
        "--versus",
        metavar="ofdm",
        help="also send the radio's packets by OFDM, in the same time; its results go to FILE-ofdm",
    )
    add_worker_options(parser)
    add_experiment_options(parser)


def reading(path: object) -> contextlib.AbstractContextManager[None]:
    """Shows the wait for a file that is a pipe."""
    is_pipe = isinstance(path, (str, Path)) and (
        path == _pipes.STDIN or (os.path.exists(path) and not os.path.isfile(path))
    )
    return showing_wait(path) if is_pipe else contextlib.nullcontext()


def run(args: argparse.Namespace) -> int:
    with reading(args.experiment):
        options, how = read_experiment_file(args.experiment) if args.experiment else ({}, {})
    if given(args, POINTS):
        options = {name: value for name, value in options.items() if name not in POINTS}
    options |= given(args, OPTIONS)
    how |= given(args, RUN_OPTIONS)
    if args.channel == "-":
        options["channel"] = _pipes.STDIN
    out, plot = how.get("out"), how.get("plot")
    with reading(options.get("channel")):
        curves = _curves(options, how.get("versus"), out)
    if out and plot and out.resolve() == plot.resolve():
        raise ValueError(f"{out} cannot be both the results and the plot")
    # The same command may draw its own plot again, once it has resumed.
    marks = [_mark(experiment) for experiment, _ in curves]
    redraws = bool(
        out
        and plot
        and _pipes.STDOUT not in (out, plot)
        and out.is_file()
        and plot.is_file()
        and marks[0].encode() in plot.read_bytes()
    )
    prints_csv = out == _pipes.STDOUT

    def sweep(experiment: sim.Experiment, path: Path | None, progress: Progress) -> sim.Result:
        path = None if prints_csv else path
        return sim.run(experiment, path, progress=progress, **worker_options(how))

    sweeps = [functools.partial(sweep, *curve) for curve in curves]
    return report(sweeps, plot, args.force or redraws, args.json, marks[0], prints_csv)


def _mark(experiment: sim.Experiment) -> str:
    everything = repr((settings_of(experiment), experiment.ebn0 or experiment.snr))
    return "gr-oddm " + hashlib.sha256(everything.encode()).hexdigest()[:16]


def _curves(
    options: dict[str, Any], versus: str | None, out: Path | None
) -> list[tuple[sim.Experiment, Path | None]]:
    """The experiment, and any baseline, each with its result file."""
    if versus is None:
        return [(sim.Experiment(**options), out)]
    _checks.choice("versus", versus, ("ofdm",))
    if out == _pipes.STDOUT:
        raise ValueError("versus makes two result files; give --out a name, or use --json")
    beside = out and out.with_name(f"{out.stem}-ofdm{out.suffix}")
    return list(zip(versus_ofdm(options), (out, beside)))


def report(
    sweeps: Sequence[Callable[[Progress], sim.Result]],
    plot: Path | None,
    force: bool,
    as_json: bool,
    mark: str = "gr-oddm",
    prints_csv: bool = False,
) -> int:
    """Runs each sweep under a live table, then gives their plot and their JSON."""
    printed = as_json + prints_csv + (plot == _pipes.STDOUT)
    if printed > 1:
        raise ValueError("only one of --json, --out - and --plot - can have standard output")
    if plot:
        check_plot_path(plot, force)
        new_figure()  # a missing Matplotlib should not show only at the end
    results = [_under_a_table(sweep, bool(printed), prints_csv) for sweep in sweeps]
    if as_json:
        print_json(
            [
                ({"waveform": result.experiment.waveform} if len(results) > 1 else {})
                | point.record()
                for result in results
                for point in result.points
            ]
        )
    if plot:
        save_figure(ber_figure(results), plot, mark)
    return 0


def _under_a_table(
    sweep: Callable[[Progress], sim.Result], to_stderr: bool, prints_csv: bool
) -> sim.Result:
    table, latest = Table(), None
    try:
        with stdout_to_stderr(to_stderr), table, contextlib.ExitStack() as starting:
            starting.enter_context(showing_wait("the sweep to start", STARTING_SECONDS))

            def progress(so_far: sim.Result) -> None:
                nonlocal latest
                latest = so_far
                starting.close()
                table.update(so_far)

            latest = result = sweep(progress)
    finally:
        if prints_csv and latest:
            save(latest, _pipes.STDOUT)
    for doubt in doubts(result):
        warnings.warn(doubt, stacklevel=1)
    return result
