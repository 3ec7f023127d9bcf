# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of oddm tx that choose the air format, and the MCS or the scheme and the code."""

from __future__ import annotations

import argparse
from dataclasses import asdict, dataclass
from typing import Any

from .. import _checks
from ..blocks._radio import receiver, transmitter
from ..phy._mcs import DEFAULT_MCS, MCS
from ..phy._tables import code_name
from ._air import Air
from ._console import number, say

SCHEME, CODE = "hmim-2.5", "1/2"


def check_receivable(air: Air) -> None:
    try:
        receiver(air.frame, air.pulse, air.symbol_rate, threads=1)
    except ValueError as error:
        raise ValueError(f"no receiver could take this frame: {error}") from None


@dataclass(frozen=True)
class Mode:
    air_format: int
    mcs: int | None = None
    scheme: str = SCHEME
    """Not used with an MCS, nor is the code."""
    code: str = CODE

    def transmitter(self, air: Air, **options: Any) -> transmitter:
        """Also refuses settings that no receiver could take."""
        block = transmitter(air.frame, pulse=air.pulse, **asdict(self), **options)
        check_receivable(air)
        return block

    @property
    def settings(self) -> dict[str, Any]:
        """For a recording's metadata. A receiver learns all of it from the air."""
        if self.mcs is None:
            return {"air_format": self.air_format, "scheme": self.scheme, "code": self.code}
        return {"air_format": self.air_format, "mcs": self.mcs}

    def __str__(self) -> str:
        what = f"{self.scheme}, code {self.code}" if self.mcs is None else f"MCS {self.mcs}"
        return f"air format {self.air_format}, {what}"


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("an MCS, or else a scheme and a code").add_argument
    add(
        "--mcs",
        type=number,
        metavar="N",
        help=f"from 0, the most robust at {MCS[0].bits_per_period:.2f} bits a symbol period, to "
        f"{len(MCS) - 1} at {MCS[-1].bits_per_period:.2f} (default: {DEFAULT_MCS})",
    )
    add("--scheme", help=f"as for oddm ber (default with --code: {SCHEME})")
    add(
        "--code",
        help=f"1/2, 2/3, 3/4, none, or LDPC such as ldpc-1/2 (default with --scheme: {CODE})",
    )
    add(
        "--air-format",
        type=number,
        metavar="N",
        help="1 or 2 (default: 2 with an MCS or LDPC, otherwise 1)",
    )


def _default(air: Air) -> Mode:
    """A frame that does not suit air format 2 may still do for format 1."""
    try:
        transmitter(air.frame, pulse=air.pulse, mcs=DEFAULT_MCS)
    except ValueError:
        transmitter(air.frame, pulse=air.pulse)
        say("oddm tx: this frame does not suit air format 2, so it is sent in format 1")
        return Mode(1)
    return Mode(2, DEFAULT_MCS)


def mode_of(args: argparse.Namespace, air: Air) -> Mode:
    asked = args.air_format
    asked = None if asked is None else _checks.integer("--air-format", asked, 1, 2)
    is_named = args.scheme is not None or args.code is not None
    if args.mcs is not None:
        if is_named:
            raise ValueError("--mcs sets the scheme and the code; leave out --scheme and --code")
        if asked == 1:
            raise ValueError("air format 1 has no MCS; leave out --mcs, or --air-format")
        return Mode(2, _checks.integer("--mcs", args.mcs, 0, len(MCS) - 1))
    if not is_named and asked != 1:
        return Mode(2, DEFAULT_MCS) if asked else _default(air)
    code = code_name(CODE if args.code is None else args.code)
    air_format = asked or (2 if code.startswith("ldpc-") else 1)
    return Mode(air_format, None, SCHEME if args.scheme is None else args.scheme, code)
