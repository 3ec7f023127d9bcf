# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep simulates, and the file that describes it."""

from __future__ import annotations

import dataclasses
import functools
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from .. import _checks
from ..io import _pipes, _text
from ..phy._plugins import from_folder, is_spec
from ._links import Link, build
from ._options import OFDM_OPTIONS, OPTIONS, Options, is_profile_file
from ._own_parts import OWN_PARTS


@dataclass(frozen=True, kw_only=True)
class Experiment(Options):
    """One BER curve. The fields are the options of `oddm ber`, and may be given as text.

    A point ends at `max_frames`, or once `min_frames` and `min_frame_errors` are both met.
    With both of those zero, it runs to `max_frames`.

    `scheme`, `channel` and `detector` may be your own, as objects or as "mine.py:Mine".
    docs/own-parts.md describes them. Such a field then holds a `Plugin`.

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
        options, _ = read_experiment_file(Path(path))
        with _text.blaming(path):
            return Experiment(**options)

    def link(self) -> Link:
        link = _link_of(self)
        copies = {name: dict(getattr(link, name)) for name in ("channel_options", "chosen")}
        return dataclasses.replace(link, **cast(Any, copies))


@functools.lru_cache(8)  # a user's detector may be slow to make
def _link_of(experiment: Experiment) -> Link:
    return build(experiment)[0]


def versus_ofdm(options: dict[str, Any]) -> tuple[Experiment, Experiment]:
    """The radio's packets, and the same by OFDM, which takes the options that only it has."""
    of_ofdm = {name: options[name] for name in (*OFDM_OPTIONS, "cp_len") if name in options}
    ours = Experiment(**{name: options[name] for name in options.keys() - of_ofdm})
    if not ours._sends_packets or ours.waveform == "ofdm":
        raise ValueError(
            "versus puts OFDM beside the radio; give mcs or air_format, and no waveform"
        )
    label = ours.label and f"{ours.label}, OFDM"
    return ours, dataclasses.replace(ours, waveform="ofdm", detector="auto", label=label, **of_ofdm)


RUN_OPTIONS = ("out", "plot", "jobs", "scheduler", "versus")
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
            if name in RUN_OPTIONS and not (isinstance(value, str) and value):
                raise ValueError(f"{name} needs one value")
            if value == "-" and name in ("out", "plot", "channel"):
                value = _pipes.STDIN if name == "channel" else _pipes.STDOUT
            elif name in OWN_PARTS and is_spec(value):
                value = from_folder(value, folder)
            elif name in ("out", "plot") or (name == "channel" and is_profile_file(value)):
                value = folder / os.path.expanduser(value)
            options[name] = (
                OPTIONS[name].metadata["read"](name, value) if name in OPTIONS else value
            )
    return options, {name: options.pop(name) for name in RUN_OPTIONS if name in options}
