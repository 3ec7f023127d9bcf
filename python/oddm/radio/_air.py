# SPDX-License-Identifier: GPL-3.0-or-later
"""What both ends must agree on, and what the sender alone chooses."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .. import _checks, _core
from ..phy._detector import core_options
from ..phy._mcs import DEFAULT_MCS, MCS
from ..phy._schemes import Scheme, as_scheme
from ..phy._tables import code_name
from ..phy._waveform import DEFAULT_PULSE, Frame, Pulse, core_frame

DEFAULT_FRAME = Frame()
SYMBOL_RATE = 3.84e6
SCHEME, CODE = "hmim-2.5", "1/2"
MAX_ANTENNAS = 4


def air_frame(frame: Frame = DEFAULT_FRAME) -> Frame:
    """A frame as the radio sends it: with 20 pilot taps if it has none, and their cyclic prefix."""
    layout = _core.Layout(core_frame(frame))
    return Frame(frame.m, frame.n, layout.cp_len(), layout.pilot_taps())


@dataclass(frozen=True)
class Air:
    frame: Frame = air_frame()
    pulse: Pulse = DEFAULT_PULSE
    symbol_rate: float = SYMBOL_RATE

    @staticmethod
    def of(*layers: dict[str, Any]) -> Air:
        """From keys as in `settings`. The last layer that has one counts."""
        s = Air().settings
        for layer in layers:
            s |= {name: layer[name] for name in s if layer.get(name) is not None}
        return Air(
            air_frame(Frame(s["m"], s["n"], 0, s["pilot_taps"])),
            Pulse(s["sps"], s["rolloff"], s["half_span"]),
            _checks.positive("symbol_rate", s["symbol_rate"]),
        )

    @property
    def settings(self) -> dict[str, Any]:
        """As the commands' options name them, and as a SigMF recording notes them."""
        frame, pulse = self.frame, self.pulse
        return {
            **{"m": frame.m, "n": frame.n, "pilot_taps": frame.pilot_taps},
            **{"symbol_rate": self.symbol_rate, "sps": pulse.sps},
            **{"rolloff": pulse.rolloff, "half_span": pulse.half_span},
        }

    @property
    def sample_rate(self) -> float:
        return self.symbol_rate * self.pulse.sps

    @property
    def bandwidth(self) -> float:
        return self.symbol_rate * (1 + self.pulse.rolloff)


@dataclass(frozen=True)
class Mode:
    air_format: int
    mcs: int | None = None
    scheme: Any = SCHEME
    """Not used with an MCS, nor is the code."""
    code: str = CODE

    @staticmethod
    def chosen(mcs: object, scheme: object, code: str | None, air_format: object) -> Mode:
        """None stands for what was not given. With nothing given, it is the default MCS."""
        asked = None if air_format is None else _checks.integer("--air-format", air_format, 1, 2)
        is_named = scheme is not None or code is not None
        if mcs is not None:
            if is_named:
                raise ValueError(
                    "--mcs sets the scheme and the code; leave out --scheme and --code"
                )
            if asked == 1:
                raise ValueError("air format 1 has no MCS; leave out --mcs, or --air-format")
            return Mode(2, checked_mcs(mcs))
        if not is_named and asked != 1:
            return Mode(2, DEFAULT_MCS)
        code = code_name(CODE if code is None else code)
        usual = 2 if code.startswith("ldpc-") else 1
        return Mode(asked or usual, None, SCHEME if scheme is None else scheme, code)

    def core(
        self,
        backoff_db: float | str,
        continuous: bool = False,
        scheme_of: Callable[[Any], Scheme] = as_scheme,
        lead_in: int = 0,
    ) -> _core.TransmitterOptions:
        options = _core.TransmitterOptions(
            self.mcs,
            scheme_of(self.scheme)._core,
            self.code,
            self.air_format,
            core_backoff(backoff_db),
            _checks.flag("continuous", continuous),
        )
        options.lead_in = _checks.integer("lead_in", lead_in, 0)
        return options

    @property
    def settings(self) -> dict[str, Any]:
        """As arguments, and for a recording's metadata. A receiver learns them from the air."""
        if self.mcs is None:
            return {"air_format": self.air_format, "scheme": self.scheme, "code": self.code}
        return {"air_format": self.air_format, "mcs": self.mcs}

    def __str__(self) -> str:
        what = f"{self.scheme}, code {self.code}" if self.mcs is None else f"MCS {self.mcs}"
        return f"air format {self.air_format}, {what}"


def core_backoff(backoff_db: float | str) -> float:
    if isinstance(backoff_db, str):
        if backoff_db.strip().lower() != "auto":
            raise ValueError(f'backoff_db={_checks.brief(backoff_db)} must be a number, or "auto"')
        return -math.inf
    if (db := _checks.real("backoff_db", backoff_db)) == -math.inf:
        raise ValueError("backoff_db=-inf must be from 0 to 100")
    return db


def checked_mcs(mcs: object) -> int:
    return _checks.integer("--mcs", mcs, 0, len(MCS) - 1)


def receiver_options(
    symbol_rate: float,
    detector: str,
    iterations: int,
    refinements: int,
    threads: int,
    live: bool,
    antennas: int,
    early_stop: bool | None,
) -> _core.ReceiverOptions:
    return _core.ReceiverOptions(
        core_options(detector, iterations, early_stop),
        _checks.integer("refinements", refinements),
        _checks.real("symbol_rate", symbol_rate),
        _checks.integer("threads", threads),
        _checks.flag("live", live),
        _checks.integer("antennas", antennas),
    )
