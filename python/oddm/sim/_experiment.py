# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep simulates, and the file that describes it."""

from __future__ import annotations

import dataclasses
import functools
import os
import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from .. import _checks
from ..io import _pipes, _text
from ..io._constellations import is_table_file
from ..phy._plugins import from_folder, is_spec
from ._links import Link, build
from ._options import NUMERIC, OPTIONS, POINTS, Options, is_profile_file, read_numbers
from ._own_parts import OWN_PARTS


@dataclass(frozen=True, kw_only=True)
class Experiment(Options):
    """One BER curve. The fields are the options of `oddm ber`, and may be given as text.

    A point ends at `max_frames`, or once `min_frames` and `min_frame_errors` are both met.
    With both of those zero, it runs to `max_frames`.

    `scheme`, `channel`, `detector`, `estimator` and `waveform` may be your own, as objects or as
    "mine.py:Mine". docs/own-parts.md describes them. Such a field then holds a `Plugin`.

    With `mcs` or `air_format`, a frame is a packet through the radio's own transmitter and
    receiver, as docs/packet-loss.md describes.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self._is_record:
            self.link()  # refuses what cannot run

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Experiment:
        """An experiment from a YAML file."""
        options, how = read_experiment_file(Path(path))
        if "vary" in how:
            warnings.warn(f"{path}: this is one curve; give its lists to sim.vary", stacklevel=2)
        with _text.blaming(path):
            return Experiment(**options)

    def link(self) -> Link:
        link = _link_of(self)
        copies = {name: dict(getattr(link, name)) for name in ("channel_options", "chosen")}
        return dataclasses.replace(link, **cast(Any, copies))


@functools.lru_cache(1024)  # a user's detector may be slow to make, and each saving asks again
def _link_of(experiment: Experiment) -> Link:
    return build(experiment)[0]


RUN_OPTIONS = ("out", "plot", "jobs", "scheduler", "versus", "vary")
SYNONYMS = {"ebn0_db": "ebn0", "snr_db": "snr", "title": "label"}
FORMAT_VERSION = 1


def _takes(name: str, word: str) -> bool:
    if (name := SYNONYMS.get(name, name)) not in OPTIONS:
        return word.lower() in ("ofdm", "tcp", "tls")
    try:
        OPTIONS[name].metadata["read"](name, word)
    except ValueError as error:
        return "did you mean" in str(error) and len(word) > 2
    return True


def read_experiment_file(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """The experiment's options, and those of the run. Paths count from the file's folder."""
    options: dict[str, Any] = {}
    folder = path.parent if path.is_file() and path != _pipes.STDIN else Path()
    with _text.blaming(path):
        mapping = _text.read_yaml(
            _text.read_text(path), (*OPTIONS, *RUN_OPTIONS, *SYNONYMS, "format_version"), _takes
        )
        version = _text.number("format_version", mapping.pop("format_version", FORMAT_VERSION))
        if version != FORMAT_VERSION:
            raise ValueError(
                f"it has format_version {version}, and this gr-oddm reads {FORMAT_VERSION}"
            )
        for spelt, value in mapping.items():
            name = _checks.choice("key", SYNONYMS.get(spelt, spelt), (*OPTIONS, *RUN_OPTIONS))
            if name in options:
                raise ValueError(f"the key {name} appears twice")
            if name == "vary":
                varied = read_varied(value if isinstance(value, (dict, list)) else [value])
                options[name] = {k: [_in_folder(k, x, folder) for x in varied[k]] for k in varied}
                continue
            if name in RUN_OPTIONS and not (isinstance(value, str) and value):
                raise ValueError(f"{name} needs one value")
            # A file may have decimal commas, so only a pair that rises looks like a list.
            pair = name in NUMERIC and re.fullmatch(r"(\d+),(\d{2,})", str(value))
            if pair and int(pair[1]) < int(pair[2]) and name != "rolloff":
                warnings.warn(
                    f"{name}: {value} is read as one number; write a point in it, or put a list "
                    "under vary",
                    stacklevel=1,
                )
            value = _in_folder(name, value, folder)
            options[name] = (
                OPTIONS[name].metadata["read"](name, value) if name in OPTIONS else value
            )
    return options, {name: options.pop(name) for name in RUN_OPTIONS if name in options}


def _in_folder(name: str, value: Any, folder: Path) -> Any:
    if value == "-" and name in ("out", "plot", "channel"):
        return _pipes.STDIN if name == "channel" else _pipes.STDOUT
    if name in OWN_PARTS and is_spec(value):
        return from_folder(value, folder)
    is_file = {"channel": is_profile_file, "scheme": is_table_file}.get(name)
    if name in ("out", "plot") or (is_file and is_file(value)):
        return folder / os.path.expanduser(value)
    return value


def option_named(key: object) -> str:
    name = _text.key(str(key))
    return _checks.choice("key", SYNONYMS.get(name, name), OPTIONS)


def read_varied(given: Mapping[str, Any] | Iterable[Any]) -> dict[str, list[Any]]:
    """From a mapping, or from texts such as "speed_kmh=0,120" and "speed_kmh=0:100:500"."""
    pairs = (
        given.items() if isinstance(given, Mapping) else (str(x).partition("=")[::2] for x in given)
    )
    varied: dict[str, list[Any]] = {}
    for key, values in pairs:
        if (name := option_named(key)) in varied:
            raise ValueError(f"{name} is varied twice; give all its values in one list")
        varied[name] = _values(name, values)
        if not varied[name] or any(isinstance(x, str) and not x for x in varied[name]):
            raise ValueError(f"a value of {name} is missing; vary it as {name}=A,B,...")
    return varied


def _values(name: str, values: Any) -> list[Any]:
    if not isinstance(values, str):
        return list(values) if isinstance(values, Iterable) else [values]
    if name in (*NUMERIC, *POINTS) and not re.search(r"[a-df-z/]|^\s*$", values.lower()):
        return list(read_numbers(name, values))
    # The commas of "hmim:4,4,4,1.1" lie before digits.
    mark = ";" if ";" in values else r",(?![\s\d.]+(?:,|$))" if name == "scheme" else ","
    return [value.strip() for value in re.split(mark, values)]
