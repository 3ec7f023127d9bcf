# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a sweep may carry on from its result file, and from which points."""

from __future__ import annotations

import dataclasses
import itertools
import math
import shutil
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .. import _checks, _core
from ..io import _output, _pipes
from ..io._channel_files import is_channel_file
from ._experiment import Experiment
from ._options import STOP_RULES
from ._own_parts import HASH_COLUMNS, identity
from ._points import Result, empty_points
from ._results import Additions, additions, load_results, settings_of
from ._stop_rules import is_complete, minimums


def refusal(cause: str, may_force: bool = False) -> ValueError:
    way_out = ", or give --force to set it aside and start again" if may_force else ""
    return ValueError(f"{cause}, so it is left as it is; write to another file{way_out}")


def fresh(experiment: Experiment, varied: tuple[str, ...]) -> Result:
    points, shares = tuple(empty_points(experiment)), experiment.link().pilot_shares
    return Result(experiment, points, varied=varied, pilot_shares=shares)


class Resumed:
    """The curves to start from, and what the user has added to their file."""

    def __init__(
        self,
        experiments: Sequence[Experiment],
        varied: tuple[str, ...],
        path: Path | None,
        force: bool,
    ) -> None:
        self.results = [fresh(experiment, varied) for experiment in experiments]
        self.added, self._path, self._force = Additions(), path, force
        self._stale: dict[int, str] = {}
        if path is None:
            return
        if path == _pipes.STDOUT:
            raise ValueError(f"{path} cannot be saved again and again; give a file's name")
        _output.check_free(path, force=True)
        if not path.exists():
            return
        try:
            earlier, self.added = load_results(path), additions(path)
        except ValueError as error:
            raise refusal(str(error)) from None
        if earlier[0].version != _core.version:
            self._keep_one_tap(earlier[0].experiment)
        self._settings = [settings_of(result.experiment) for result in self.results]
        places = [self._carry_on(curve) for curve in earlier]
        if len(set(places)) < len(places):
            raise refusal(f"{path} has curves that this sweep does not tell apart")
        cells = {(places[old], db): own for (old, db), own in self.added.cells.items()}
        self.added = dataclasses.replace(self.added, cells=cells)

    def _carry_on(self, earlier: Result) -> int:
        """Returns the place of its curve."""
        path, then = self._path, earlier.experiment
        if (then.snr is None) != (self.results[0].experiment.snr is None):
            raise refusal(f"{path} is a sweep over {'SNR' if then.snr else 'Eb/N0'}")
        theirs = settings_of(then)
        differences = [_differences(theirs, *own) for own in zip(self._settings, self.results)]
        # Parts of one name in two files differ only in their paths and hashes.
        unlike = [
            sum(str(cell) != str(theirs.get(name)) for name, cell in own.items())
            for own in self._settings
        ]
        place = min(range(len(differences)), key=lambda at: (len(differences[at]), unlike[at]))
        now = self.results[place]
        e, ours = now.experiment, self._settings[place]
        for name in differences[place]:
            then_and_now = (_checks.brief(cells.get(name)) for cells in (theirs, ours))
            raise refusal(f"{path} has {name}={', not '.join(then_and_now)}")
        if edited := _edited(theirs, e, self.added.version):
            self.start_again(place, f"{path} was made before {edited} changed", self._force)
            return place
        limits = [(*minimums(own), own.max_frames) for own in (then, e)]
        if any(before > after for before, after in zip(*limits)):
            raise refusal(f"{path} has a longer stop rule")
        points = {point._swept_db: point for point in now.points}
        for point in earlier.points:
            if not (empty := points.get(point._swept_db)):
                raise refusal(f"{path} has a point at {point._swept_db:g} dB that this sweep lacks")
            complete = bool(is_complete(e, point.counts.frames, point.counts.frame_errors))
            points[point._swept_db] = dataclasses.replace(  # a spreadsheet may have rounded these
                point, complete=complete, ebn0_db=empty.ebn0_db, frame_seconds=empty.frame_seconds
            )
        self.results[place] = dataclasses.replace(
            now, points=tuple(points.values()), version=earlier.version, warnings=earlier.warnings
        )
        return place

    def _keep_one_tap(self, then: Experiment) -> None:
        """Until 1.1, auto with OFDM was the one-tap equalizer."""
        e = self.results[0].experiment
        is_old = self.added.version < 3 and (then.waveform, then.detector) == ("ofdm", "ofdm")
        if is_old and (e.waveform, e.detector, e._is_one_tap) == ("ofdm", "auto", False):
            warnings.warn(
                f"{self._path} has OFDM's one-tap equalizer, and carries on with it as "
                "detector=ofdm; auto now equalizes between subcarriers, and needs another file",
                stacklevel=1,
            )
            one_tap = dataclasses.replace(e, detector="ofdm", early_stop=then.early_stop)
            self.results[0] = fresh(one_tap, self.results[0].varied)

    def start_again(self, place: int, cause: str, force: bool) -> None:
        """For a curve whose parts have changed."""
        if not force:
            raise refusal(cause, may_force=True)
        self._stale[place] = cause
        self.results[place] = fresh(self.results[place].experiment, self.results[place].varied)

    def set_aside(self) -> None:
        """Keeps a copy of the file, if some of its curves start again."""
        if not (self._stale and (path := self._path)):
            return
        names = (path.with_name(f"{path.stem}-old{k}{path.suffix}") for k in itertools.count(1))
        kept = next(name for name in names if not name.exists())
        with _output.replacing(kept) as scratch:
            shutil.copyfile(path, scratch)
        warnings.warn(
            f"{next(iter(self._stale.values()))}; the old file is kept as {kept}", stacklevel=1
        )
        cells = {key: own for key, own in self.added.cells.items() if key[0] not in self._stale}
        self.added = (
            Additions() if len(self.results) == 1 else dataclasses.replace(self.added, cells=cells)
        )


def _differences(theirs: dict[str, Any], ours: dict[str, Any], result: Result) -> list[str]:
    """A longer run passes through the counts of a shorter one, so it may carry on from them."""
    ignored = {*STOP_RULES, "label", "imports_sha256", *HASH_COLUMNS.values()} - {*result.varied}
    names = [name for name in ours if name not in ignored]
    if "channel" in result.experiment._own_parts:  # an edit may change what is chosen for it
        edited = ours.get("channel_sha256") != theirs.get("channel_sha256")
        names = [k for k in names if not edited or getattr(result.experiment, k) is not None]

    def is_same(a: Any, b: Any) -> bool:
        if isinstance(a, float) and isinstance(b, float):  # a spreadsheet keeps fewer digits
            return math.isclose(a, b, rel_tol=1e-13)
        return bool(identity(a) == identity(b))

    return [name for name in names if not is_same(ours[name], theirs.get(name))]


def _edited(theirs: dict[str, Any], e: Experiment, version: int) -> str | None:
    for name, part in e._own_parts.items():
        if part.sha256 != theirs.get(HASH_COLUMNS[name]):
            return str(part) if is_channel_file(part) else f"the source of {part}"
    if version == 3 and theirs.get("imports_sha256") != settings_of(e).get("imports_sha256"):
        return f"a module that {' or '.join(e._own_code)} imports"
    return None
