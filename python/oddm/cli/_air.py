# SPDX-License-Identifier: GPL-3.0-or-later
"""The options on which both ends must agree, and those that choose the sender's mode."""

from __future__ import annotations

import argparse
import math
from typing import Any

from .. import _checks
from ..phy._mcs import DEFAULT_MCS, MCS
from ..radio import Receiver
from ..radio._air import CODE, SCHEME, Air, Mode
from ..radio._sending import default_mode
from ._console import number
from ._unused import doubt_unit

MOST_LEAD_IN = 1 << 16
ABOUT = {
    "m": "delay bins",
    "n": "Doppler bins",
    "pilot_taps": "channel taps that the pilots cover",
    "symbol_rate": "symbols a second",
    "sps": "samples a symbol",
    "rolloff": "of the pulse",
    "half_span": "of the pulse, in symbols",
}


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the same at both ends").add_argument
    for name, default in Air().settings.items():
        about = f"{ABOUT[name]} (default: {default:g})"
        add("--" + name.replace("_", "-"), type=number, metavar="X", help=about)


def air_of(args: argparse.Namespace, noted: dict[str, Any] | None = None) -> Air:
    air = Air.of(noted or {}, vars(args))
    doubt_unit("--symbol-rate", args.symbol_rate, 100)
    return air


def _backoff(text: str) -> float | str:
    return "auto" if text.strip().lower() == "auto" else number(text)


def add_power_options(parser: argparse.ArgumentParser, backoff_db: float | str) -> None:
    parser.add_argument(
        "--backoff-db",
        type=_backoff,
        default=backoff_db,
        metavar="DB",
        help="of the RMS amplitude below full scale, or auto for the one that reaches farthest "
        f"(default: {backoff_db})",
    )
    parser.add_argument(
        "--lead-in-us",
        type=number,
        default=0,
        metavar="US",
        help="of zeros before each burst, for an amplifier or switch that starts late (default: 0)",
    )


def power_of(args: argparse.Namespace, air: Air) -> dict[str, Any]:
    """As a transmitter's arguments."""
    symbols = (
        _checks.positive("--lead-in-us", args.lead_in_us, or_zero=True) * air.symbol_rate / 1e6
    )
    if symbols > MOST_LEAD_IN:
        most = MOST_LEAD_IN / air.symbol_rate * 1e6
        raise ValueError(f"--lead-in-us {args.lead_in_us:g} is too long; use {most:.0f} or less")
    return {"backoff_db": args.backoff_db, "lead_in": math.ceil(round(symbols, 6))}


def add_mode_options(parser: argparse.ArgumentParser) -> None:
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


def mode_of(args: argparse.Namespace, air: Air) -> Mode:
    choices = args.mcs, args.scheme, args.code, args.air_format
    return default_mode(air) if choices == (None,) * 4 else Mode.chosen(*choices)


def check_receivable(air: Air) -> None:
    try:
        Receiver(air.frame, air.pulse, air.symbol_rate, threads=1)
    except ValueError as error:
        raise ValueError(f"no receiver could take this frame: {error}") from None
