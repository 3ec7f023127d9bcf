# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that oddm tx and oddm rx share, and on which both ends must agree."""

from __future__ import annotations

import argparse
from dataclasses import dataclass
from typing import Any

from .. import _checks
from ..blocks._radio import SYMBOL_RATE, air_frame
from ..phy._waveform import Frame, Pulse
from ._console import number

# Both ends must agree on these. A SigMF recording from oddm tx notes them.
SETTINGS = {
    "m": (256, "delay rows"),
    "n": (32, "Doppler bins"),
    "pilot_taps": (20, "channel taps that the pilots cover"),
    "symbol_rate": (SYMBOL_RATE, "symbols a second"),
    "sps": (2, "samples a symbol"),
    "rolloff": (0.25, "of the pulse"),
    "half_span": (8, "of the pulse, in symbols"),
}


@dataclass(frozen=True)
class Air:
    frame: Frame
    pulse: Pulse
    symbol_rate: float
    settings: dict[str, Any]

    @property
    def sample_rate(self) -> float:
        return self.symbol_rate * self.pulse.sps

    @property
    def bandwidth(self) -> float:
        return self.symbol_rate * (1 + self.pulse.rolloff)


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the same at both ends")
    for name, (default, about) in SETTINGS.items():
        group.add_argument(
            "--" + name.replace("_", "-"),
            type=number,
            metavar="X",
            help=f"{about} (default: {default:g})",
        )


def air_of(args: argparse.Namespace, noted: dict[str, Any] | None = None) -> Air:
    s = {
        name: (noted or {}).get(name, default)
        if getattr(args, name) is None
        else getattr(args, name)
        for name, (default, _) in SETTINGS.items()
    }
    frame = air_frame(Frame(s["m"], s["n"], 0, s["pilot_taps"]))
    return Air(
        frame,
        Pulse(s["sps"], s["rolloff"], s["half_span"]),
        _checks.positive("symbol_rate", s["symbol_rate"]),
        s,
    )
