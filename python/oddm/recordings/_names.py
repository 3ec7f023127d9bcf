# SPDX-License-Identifier: GPL-3.0-or-later
"""What a file's name says of its datatype, sample rate and centre frequency."""

from __future__ import annotations

import re
from pathlib import PurePath

from ._datatypes import Datatype, find_datatype

PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
# gqrx_DATE_TIME_FREQUENCY_RATE_fc.raw, and rtl_433's NAME_433.92M_250k.cu8.
GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d{1,12})_(\d{1,12})_fc")
RTL_433 = re.compile(r"_(\d{1,5}(?:\.\d{1,6})?)M_(\d{1,6}(?:\.\d{1,3})?)k\.\w+$")


def suffix_datatype(name: str) -> Datatype | None:
    return find_datatype(PurePath(name).suffix[1:])


def _with_unit(name: str, unit: str) -> list[float]:
    """Numbers such as 7.68Msps. Universal Radio Hacker writes 7_68MSps, between hyphens."""
    name = re.sub(r"(?<=-)(\d{1,3})_(\d{1,6}[kMG](?:Sps|Hz))", r"\1.\2", name)
    found = re.findall(
        rf"(?<![\d.,])(\d{{1,12}}(?:\.\d{{1,9}})?)([kmg]?){unit}(?![a-z])", name.lower()
    )
    return [round(float(value) * PREFIXES[prefix], 3) for value, prefix in found]


def stated_rate(name: str) -> float | None:
    """The rate in a name that a known program made."""
    if match := GQRX.search(name):
        return float(match[2]) or None
    return (float(match[2]) * 1e3 or None) if (match := RTL_433.search(name)) else None


def rate_hint(name: str) -> float | None:
    rates = set(_with_unit(name, "sps"))
    return rates.pop() if len(rates) == 1 else None


def frequencies(name: str) -> tuple[float, ...]:
    """Only from the names of known programs, for in others "5MHz" may be a bandwidth."""
    if match := GQRX.search(name):
        return (float(match[1]),)
    if match := RTL_433.search(name):
        return (round(float(match[1]) * 1e6, 3),)
    is_known = re.match(r"(SDRSharp|HDSDR|SDRuno|SDRconnect|baseband)_|.*Hz-[\d_]+[kM]Sps", name)
    return tuple(_with_unit(name, "hz")[:1]) if is_known else ()
