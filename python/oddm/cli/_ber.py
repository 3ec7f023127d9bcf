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
from ..plots._curves import axis_key, curves_figure, quantities_of
from ..plots._figure import check_plot_path, save_figure
from ..sim._cautions import caution
from ..sim._combinations import combinations, varied_keys, versus_ofdm
from ..sim._doubts import doubts
from ..sim._experiment import RUN_OPTIONS, read_experiment_file, read_varied
from ..sim._options import NUMERIC, OPTIONS, POINTS
from ..sim._results import NEW_OPTIONS, records_of, save, settings_of
from ..sim._sweep import sweep
from ._console import Numeral, input_path, output_path, print_json, stdout_to_stderr
from ._figures import FIGURE_OPTIONS, add_figure_options, add_force, style_of
from ._table import Table, varied_text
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
        else {"metavar": "X", "type": Numeral if name in NUMERIC else str}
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
    add_force(parser, ", but set aside one whose own parts have been edited")
    add_figure_options(parser)


def add_worker_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--jobs", metavar="N", type=Numeral, help="local workers (default: one a core)"
    )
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
    parser.add_argument(
        "--vary",
        action="append",
        metavar="KEY=A,B,...",
        help="a curve for each value of this option; repeat it for every combination",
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
    typed, listed = given(args, OPTIONS), read_varied(args.vary or ())
    for name in listed.keys() & typed:
        warnings.warn(f"{name} is both given and varied; only its list counts", stacklevel=1)
    from_file = {name: values for name, values in how.get("vary", {}).items() if name not in typed}
    varied, options, how = from_file | listed, options | typed, how | given(args, RUN_OPTIONS)
    if args.channel == "-":
        options["channel"] = _pipes.STDIN
    out, plot = how.get("out"), how.get("plot")
    with reading(options.get("channel")):
        files = _files(options, varied, how.get("versus"), out)
    if out and plot and out.resolve() == plot.resolve():
        raise ValueError(f"{out} cannot be both the results and the plot")
    # The same command may draw its own plot again, once it has resumed.
    mark = _mark(files[0][0])
    redraws = bool(
        out
        and plot
        and _pipes.STDOUT not in (out, plot)
        and out.is_file()
        and plot.is_file()
        and mark.encode() in plot.read_bytes()
    )
    prints_csv, keys = out == _pipes.STDOUT, varied_keys(varied)
    experiments = [experiment for own, _ in files for experiment in own]
    if args.estimate is False and any(e.estimator for e in experiments):
        raise ValueError("an estimator always estimates; for the true channel, give none")
    check_output(args, experiments, keys, plot, args.force or redraws, prints_csv)
    caution(experiments, {*typed, *varied})

    def run_file(own: Sequence[sim.Experiment], path: Path | None, progress: Progress) -> Any:
        path = None if prints_csv else path
        return sweep(own, keys, path, progress=progress, force=args.force, **worker_options(how))

    sweeps = [functools.partial(run_file, *file) for file in files]
    return report(sweeps, args, plot, mark, prints_csv)


def _mark(experiments: Sequence[sim.Experiment]) -> str:
    digest = hashlib.sha256()
    for e in experiments:
        cells = {k: x for k, x in settings_of(e).items() if x is not None or k not in NEW_OPTIONS}
        digest.update(repr((cells, e.ebn0 or e.snr)).encode())
    return "gr-oddm " + digest.hexdigest()[:16]


def _files(
    options: dict[str, Any], varied: dict[str, Any], versus: str | None, out: Path | None
) -> list[tuple[list[sim.Experiment], Path | None]]:
    """The experiments, and any baseline's, each with their result file."""
    if versus is None:
        return [(combinations(options, varied), out)]
    _checks.choice("versus", versus, ("ofdm",))
    if out == _pipes.STDOUT:
        raise ValueError("versus makes two result files; give --out a name, or use --json")
    beside = out and out.with_name(f"{out.stem}-ofdm{out.suffix}")
    return list(zip(versus_ofdm(options, varied), (out, beside)))


def check_output(
    args: argparse.Namespace,
    experiments: Sequence[sim.Experiment],
    varied: Sequence[str],
    plot: Path | None,
    force: bool,
    prints_csv: bool = False,
) -> None:
    """Refuses before the sweep what would fail after it."""
    if args.json + prints_csv + (plot == _pipes.STDOUT) > 1:
        raise ValueError("only one of --json, --out - and --plot - can have standard output")
    if not plot:
        for name in given(args, FIGURE_OPTIONS):
            warnings.warn(f"--{name} does nothing here: there is no --plot", stacklevel=1)
        return
    check_plot_path(plot, force)
    style_of(args)
    if (key := axis_key(args.x, (), 0)) and key not in varied:
        raise ValueError(f"--x {args.x} needs more than one value; give --vary {key}=A,B")
    quantities = quantities_of(args.y, False, any(e._sends_packets for e in experiments))
    if "nmse" in quantities and not any(e.estimate and not e._sends_packets for e in experiments):
        raise ValueError("--y nmse needs frames with --estimate or --estimator")


def report(
    sweeps: Sequence[Callable[[Progress], list[sim.Result]]],
    args: argparse.Namespace,
    plot: Path | None,
    mark: str = "gr-oddm",
    prints_csv: bool = False,
) -> int:
    """Runs each sweep under a live table, then gives their plot and their JSON."""
    printed = args.json or prints_csv or plot == _pipes.STDOUT
    results = [result for own in sweeps for result in _under_a_table(own, printed, prints_csv)]
    if args.json:
        print_json(
            [
                ({"waveform": result.experiment.waveform} if len(sweeps) > 1 else {}) | record
                for result in results
                for record in records_of(result)
            ]
        )
    if plot:
        save_figure(curves_figure(results, style_of(args), False, args.x, args.y), plot, mark)
    return 0


def _under_a_table(
    run_file: Callable[[Progress], list[sim.Result]], to_stderr: bool, prints_csv: bool
) -> list[sim.Result]:
    table, latest = Table(), dict[int, sim.Result]()
    try:
        with stdout_to_stderr(to_stderr), table, contextlib.ExitStack() as starting:
            starting.enter_context(showing_wait("the sweep to start", STARTING_SECONDS))

            def progress(so_far: sim.Result) -> None:
                latest[id(so_far.experiment)] = so_far
                starting.close()
                table.update(so_far)

            results = run_file(progress)
    finally:
        if prints_csv and latest:
            save(list(latest.values()), _pipes.STDOUT)
    for result in results:
        for doubt in doubts(result):
            warnings.warn(varied_text(result) + doubt, stacklevel=1)
    return results
