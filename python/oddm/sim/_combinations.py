# SPDX-License-Identifier: GPL-3.0-or-later
"""The experiments of one command: every combination of varied options, and OFDM as a baseline."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from .. import _checks
from ..io import _text
from ._experiment import Experiment
from ._options import OFDM_OPTIONS, POINTS
from ._results import settings_of

MAX_CURVES = 1000


def _combined(options: Mapping[str, Any], varied: Mapping[str, Sequence[Any]]) -> list[Any]:
    if points := {name: varied[name] for name in varied if name in POINTS}:
        options = {name: options[name] for name in options if name not in POINTS} | points
    keys = varied_keys(varied)
    if (count := math.prod(len(varied[key]) for key in keys)) > MAX_CURVES:
        raise ValueError(f"that makes {count} curves, over the limit of {MAX_CURVES}")
    rows = itertools.product(*(varied[key] for key in keys))
    return [{**options, **dict(zip(keys, row))} for row in rows]


def varied_keys(varied: Mapping[str, Any]) -> tuple[str, ...]:
    """Those that tell the curves apart. Each curve has all the points."""
    return tuple(name for name in varied if name not in POINTS)


def _made(options: dict[str, Any], keys: Sequence[str]) -> Experiment:
    if not keys:
        return Experiment(**options)
    if "waveform" in keys and str(options["waveform"]).lower() != "ofdm":
        options = {name: options[name] for name in options if name not in OFDM_OPTIONS}
    with _text.blaming("with " + ", ".join(f"{key}={_checks.brief(options[key])}" for key in keys)):
        return Experiment(**options)


def _distinct(experiments: list[Experiment], keys: Sequence[str]) -> list[Experiment]:
    seen = set()
    for e in experiments if keys else ():
        if (cells := repr(settings_of(e))) in seen:
            values = ", ".join(f"{key}={settings_of(e)[key]}" for key in keys)
            raise ValueError(f"the curve with {values} comes twice; give each value once")
        seen.add(cells)
    return experiments


def combinations(
    options: Mapping[str, Any], varied: Mapping[str, Sequence[Any]]
) -> list[Experiment]:
    keys = varied_keys(varied)
    return _distinct([_made(own, keys) for own in _combined(options, varied)], keys)


def versus_ofdm(
    options: Mapping[str, Any], varied: Mapping[str, Sequence[Any]]
) -> tuple[list[Experiment], list[Experiment]]:
    """The radio's packets, and the same by OFDM, which takes the options that only it has."""
    ours, theirs, keys = [], [], varied_keys(varied)
    for own in _combined(options, varied):
        of_ofdm = {name: own.pop(name) for name in (*OFDM_OPTIONS, "cp_len") if name in own}
        radio = _made(own, [key for key in keys if key in own])
        if not radio._sends_packets or radio.waveform == "ofdm":
            raise ValueError(
                "versus puts OFDM beside the radio; give mcs or air_format, and no waveform"
            )
        of_ofdm |= {"waveform": "ofdm", "detector": "auto"}
        label = radio.label and f"{radio.label}, OFDM"
        ours.append(radio)
        theirs.append(dataclasses.replace(radio, label=label, **of_ofdm))
    return list(dict.fromkeys(ours)), list(dict.fromkeys(theirs))
