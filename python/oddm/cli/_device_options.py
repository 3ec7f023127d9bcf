# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that choose and set a radio."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable

from .. import _checks
from ..devices import Settings
from ..radio._air import MAX_ANTENNAS
from . import _unused
from ._console import number

# A recording has nothing that these could set.
RADIO_ONLY = "channel subdev clock-source time-source bandwidth lo-offset"
LEAST_CARRIER_HZ = 1e4
OWN = "(default: the device's own)"


def add_shared_options(parser: argparse.ArgumentParser) -> Callable[..., object]:
    """Those that both directions have. Returns the way to add more to their group."""
    add = parser.add_argument_group("a radio").add_argument
    add("--uhd", nargs="?", const="", metavar="ARGS", help="a USRP, such as type=b200")
    add("--soapy", metavar="ARGS", help="a SoapySDR device, such as driver=hackrf")
    add("--subdev", metavar="SPEC", help="a USRP's daughterboards, such as A:B or 'A:0 B:0'")
    add("--clock-source", metavar="NAME", help=f"such as external or gpsdo {OWN}")
    add("--time-source", metavar="NAME", help=f"where the PPS comes from, such as external {OWN}")
    add("--bandwidth", type=number, metavar="HZ", help=f"of the analog filter {OWN}")
    add(
        "--lo-offset",
        type=number,
        metavar="HZ",
        help="put the LO, and so its leakage, this far from the signal (default: 0)",
    )
    return add


def add_options(parser: argparse.ArgumentParser, sending: bool) -> None:
    add, gain = add_shared_options(parser), "(default: its least)" if sending else OWN
    add("--freq", type=number, metavar="HZ", help="the centre frequency; a radio needs it")
    add("--gain", type=number, metavar="DB", help=f"within the device's range {gain}")
    add("--antenna", metavar="NAME", help=f"the port, such as RX2 {OWN}")
    if sending:
        add("--channel", metavar="N", help="of the device, from 0 (default: 0)")
        add(
            "--sample-rate",
            type=number,
            metavar="HZ",
            help="of the device, which takes this or the next above (default: symbol rate "
            "times sps)",
        )
    else:
        add("--channel", metavar="LIST", help="of the device: 1, or 0,1 for two (default: 0)")


def doubt_carrier(option: str, hz: float | None) -> None:
    _unused.doubt_unit(option, hz, LEAST_CARRIER_HZ, "e9" if hz and hz < 10 else "e6")


def uses_radio(args: argparse.Namespace, recording: object, recording_name: str) -> bool:
    if sum(x is not None for x in (recording, args.uhd, args.soapy)) != 1:
        raise ValueError(f"give one of {recording_name}, --uhd and --soapy")
    if recording is None:
        if args.freq is None:
            raise ValueError("a radio needs --freq, such as --freq 2.45e9")
        _unused.refuse(args, "channels", "is for a recording; a radio takes --channel")
        _unused.warn(args, "datatype select swap-iq", "it is for a recording")
    else:
        if hasattr(args, "channels"):
            _unused.refuse(args, "channel", "is for a radio; a recording takes --channels")
        names = RADIO_ONLY + " sample-rate" * (args.command == "tx")
        _unused.refuse(args, names, "is for a radio; leave it out")
        _unused.warn(args, "gain antenna", "it is for a radio")
    return recording is None


def settings_of(args: argparse.Namespace, sending: bool) -> Settings:
    _unused.doubt_unit("--lo-offset", args.lo_offset, 100)
    names = "sample_rate", "gain", "antenna", "bandwidth", "subdev", "clock_source", "time_source"
    return Settings(
        args.uhd if args.soapy is None else args.soapy,
        args.soapy is not None,
        _checks.positive("--freq", args.freq),
        _channels("0" if args.channel is None else args.channel, sending),
        offset_hz=0.0 if sending else args.offset_hz,
        lo_offset=args.lo_offset or 0.0,
        **{name: getattr(args, name) for name in names},
    )


def _channels(text: str, sending: bool) -> list[int]:
    words = [word.strip() for word in text.split(",")]
    channels = [int(word) for word in words if re.fullmatch("[0-9]{1,2}", word)]
    if len(set(channels)) != len(words) or len(words) > (1 if sending else MAX_ANTENNAS):
        rule = f"up to {MAX_ANTENNAS} different numbers from 0, such as 0,1"
        raise ValueError(
            f"--channel {_checks.brief(text)} must be {'one number from 0' if sending else rule}"
        )
    return channels
