# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures that can go into a paper as they are: a column wide, with TrueType fonts."""

from __future__ import annotations

import csv
import functools
import itertools
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import _checks
from ..io import _output, _pipes
from ._labels import set_label, without_glyph_warnings

FORMATS = (".png", ".pdf", ".svg")
# In inches: one column of an IEEE paper.
COLUMN = 3.5, 2.7
FONT_SIZE = 8
SMALL_FONT_SIZE = 7
LETTERS_AN_INCH = 15
# More curves than this have their legend below the axes.
MOST_INSIDE = 5
COLOURS = ("#000000", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
MARKERS = "osD^v<>PX*h"


@dataclass(frozen=True)
class Style:
    """What is None is chosen to suit."""

    size: Sequence[float] | None = None
    """Width and height in inches."""
    xlim: Sequence[float] | None = None
    ylim: Sequence[float] | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    title: str | None = None
    labels: Sequence[str] | None = None
    """One for each curve."""
    notes: bool = True
    """Whether the figure says what makes its curves unequal."""

    def __post_init__(self) -> None:
        for name in ("size", "xlim", "ylim"):
            if (given := getattr(self, name)) is None:
                continue
            pair = _checks.numeric(name, given, "iuf")
            if pair.shape != (2,) or not abs(pair).max() < 1e300:
                raise ValueError(f"{name}={_checks.brief(given)} must be two numbers")
            if name == "size" and not 1.5 <= pair.min() <= pair.max() <= 20:
                raise ValueError(f"size={pair[0]:g},{pair[1]:g} must be in inches, from 1.5 to 20")
            if name != "size" and pair[0] >= pair[1]:
                raise ValueError(f"{name}={pair[0]:g},{pair[1]:g} must rise")


def check_plot_path(path: Path, force: bool) -> None:
    if path == _pipes.STDOUT:
        _pipes.refuse_terminal("a PNG file on standard output")
    elif path.suffix.lower() not in FORMATS:
        raise ValueError(f"{path}: a plot's name must end in {', '.join(FORMATS)}")
    _output.check_free(path, force)
    _figure_class()  # a missing Matplotlib should not show only at the end


@functools.cache
def _figure_class() -> Any:
    try:
        import matplotlib
        from matplotlib.figure import Figure
    except ImportError as error:
        raise ValueError(f"plots need Matplotlib ({error}); install python3-matplotlib") from None

    class PaperFigure(Figure):
        def savefig(self, *arguments: Any, **options: Any) -> None:
            """Publishers refuse Matplotlib's usual Type 3 fonts."""
            fonts = {"pdf.fonttype": 42, "ps.fonttype": 42}
            with matplotlib.rc_context(fonts), without_glyph_warnings():  # type: ignore[arg-type]
                super().savefig(*arguments, **options)

        def __reduce__(self) -> Any:
            return Figure.__new__, (Figure,), self.__getstate__()

    return PaperFigure


def new_figure(width: float = COLUMN[0], height: float = COLUMN[1]) -> Any:
    return _figure_class()((width, height), dpi=200, layout="constrained")


def save_figure(figure: Any, path: Path, title: str = "gr-oddm") -> None:
    with _output.replacing(path) as scratch:
        figure.savefig(scratch, format=path.suffix[1:].lower() or "png", metadata={"Title": title})


def save_data(rows: Sequence[dict[str, Any]], path: Path) -> None:
    """A figure's data, as CSV."""
    with (
        _output.replacing(path) as scratch,
        scratch.open("w", encoding="utf-8", newline="") as file,
    ):
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def line_styles(markers: bool = True) -> Iterator[dict[str, Any]]:
    """They differ in grey too. The three lists have no common factor, so none comes twice."""
    for colour, dashes, marker in zip(*map(itertools.cycle, (COLOURS, DASHES, MARKERS))):
        style = {"color": colour, "linestyle": dashes, "linewidth": 1.0}
        yield style | ({"marker": marker, "markersize": 4, "fillstyle": "none"} if markers else {})


def add_legend(axes: Any, labels: Sequence[str] | None = None) -> Any:
    # Matplotlib would skip a label that starts with "_", and typeset one that holds "$".
    lines = [line for line in axes.get_lines() if not line.get_label().startswith("_child")]
    if labels is not None and (isinstance(labels, str) or len(labels) != len(lines)):
        raise ValueError(f"the figure has {len(lines)} curves, so give a list of as many labels")
    legend = axes.legend(lines, ["label"] * len(lines), fontsize=SMALL_FONT_SIZE, handlelength=2.8)
    width = axes.get_figure().get_figwidth()
    for text, label in zip(legend.get_texts(), labels or [line.get_label() for line in lines]):
        set_label(text, str(label), int(LETTERS_AN_INCH * width) - 4)
    legend.set_in_layout(False)  # or a large one would squeeze the axes to nothing
    return legend


def set_fonts(figure: Any) -> None:
    for axes in figure.axes:
        axes.tick_params(which="both", labelsize=SMALL_FONT_SIZE)
        for text in (axes.xaxis.label, axes.yaxis.label, axes.title):
            text.set_fontsize(FONT_SIZE)
        for axis in (axes.xaxis, axes.yaxis):
            axis.get_offset_text().set_fontsize(SMALL_FONT_SIZE)


def finish(
    figure: Any,
    style: Style,
    notes: Iterable[str] = (),
    legend_on: Any = None,
    most_inside: int = MOST_INSIDE,
) -> Any:
    """Limits and labels are those of the first axes. Unless it has a size, the figure grows to
    hold its notes, and a legend that is too large to lie inside."""
    axes = figure.axes[0]
    if style.size is not None:
        figure.set_size_inches(*style.size)
    if style.ylim is not None and axes.get_yscale() == "log" and style.ylim[0] <= 0:
        raise ValueError(f"ylim starts at {style.ylim[0]:g}, but the axis is logarithmic")
    axes.set(**{k: getattr(style, k) for k in ("xlim", "ylim") if getattr(style, k) is not None})
    width, height = figure.get_size_inches()
    letters = int(LETTERS_AN_INCH * width)
    for name, text in (("xlabel", axes.xaxis.label), ("ylabel", axes.yaxis.label), ("title", None)):
        if (given := getattr(style, name)) is not None:
            set_label(text or figure.suptitle("title", fontsize=FONT_SIZE), given, letters, True)
    set_fonts(figure)
    note_inches = legend_inches = 0.0
    if style.notes and (
        lines := textwrap.wrap(" ".join(dict.fromkeys(notes)), int(1.35 * letters))
    ):
        figure.text(0.01, 0.005, "\n".join(lines), fontsize=6, va="bottom", parse_math=False)
        note_inches = 0.105 * len(lines) + 0.02
    legend = legend_on and add_legend(legend_on, style.labels)
    texts = [text.get_text().split("\n") for text in legend.get_texts()] if legend else []
    widest = max((len(line) for lines in texts for line in lines), default=0)
    is_wide = widest > 0.6 * letters / axes.get_gridspec().ncols
    if len(texts) > most_inside or (is_wide and len(texts) > 1):
        legend_inches = 0.12 * sum(map(len, texts)) + 0.05 * len(texts) + 0.1
    if style.size is None:
        figure.set_figheight(height := height + note_inches + legend_inches)
    elif note_inches + legend_inches > height / 2:
        legend_inches = 0
    if legend_inches:
        legend.set_bbox_to_anchor((0.5, note_inches / height), figure.transFigure)
        legend._loc = legend.codes["lower center"]  # set_loc came with Matplotlib 3.8
        legend.set_frame_on(False)
    kept = min((note_inches + legend_inches) / height, 0.5)
    figure.get_layout_engine().set(rect=(0, kept, 1, 1 - kept))
    return figure
