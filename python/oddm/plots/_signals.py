# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures of what is sent, with their data: the spectrum, the PAPR and the ambiguity function."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis._ambiguity import Ambiguity
from ..analysis._signals import Papr, Spectrum
from ..io import _output
from ..sim._experiment import Experiment
from ._figure import Style, check_plot_path, finish, line_styles, new_figure, save_data, save_figure
from ._legends import named, pulse_notes
from ._maps import ambiguity_figure

# For each kind of curve: the factor of its abscissa, and its axes.
AXES: dict[type, tuple[float, dict[str, Any]]] = {
    Spectrum: (1e-6, {"xlabel": "frequency (MHz)", "ylabel": "PSD (dB)", "ylim": (-90, 10)}),
    Papr: (1, {"xlabel": "PAPR of a frame (dB)", "ylabel": "CCDF", "yscale": "log"}),
}


def data_path(path: Path, force: bool) -> Path:
    """Beside the figure. Refuses either name if it is taken."""
    check_plot_path(path, force)
    _output.check_free(data := path.with_suffix(".csv"), force=True)
    if data.exists() and not (force and data.read_bytes().startswith(b"waveform,scheme,")):
        way_out = "it is not a plot's data, so use another name" if force else "use --force"
        raise ValueError(f"{data} exists; {way_out}")
    return data


def _columns(curve: Any) -> dict[str, Any]:
    if not isinstance(curve, Ambiguity):
        return dict(curve._asdict())
    delays, dopplers = np.meshgrid(curve.delays, curve.dopplers, indexing="ij")
    return {
        "delay": delays.ravel(),
        "doppler": dopplers.ravel(),
        "power_db": curve.power_db.ravel(),
    }


def save_signals(
    experiments: Sequence[Experiment], curves: Sequence[Any], path: Path, style: Style
) -> None:
    with_schemes = len({e.scheme for e in experiments}) > 1 or not isinstance(curves[0], Ambiguity)
    labels = [named(e.waveform) + f", {named(e.scheme)}" * with_schemes for e in experiments]
    if isinstance(curves[0], Ambiguity):
        figure = ambiguity_figure(curves, labels, style, pulse_notes(experiments))
    else:
        scale, look_of_axes = AXES[type(curves[0])]
        axes = (figure := new_figure()).subplots()
        for (x, y), label, look in zip(curves, labels, line_styles(markers=False)):
            axes.plot(x * scale, y, label=label, **look)
        axes.set(**look_of_axes)
        axes.grid(True, which="both", alpha=0.25, linewidth=0.5)
        finish(figure, style, pulse_notes(experiments), axes)
    save_figure(figure, path)
    rows = [
        {"waveform": e.waveform, "scheme": e.scheme} | {k: f"{x:.7g}" for k, x in zip(columns, row)}
        for e, columns in zip(experiments, map(_columns, curves))
        for row in zip(*columns.values())
    ]
    save_data(rows, path.with_suffix(".csv"))
