# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of oddm tx and oddm rx that choose and set a radio."""

from __future__ import annotations

import argparse
import re

from .. import _checks
from ._console import number

MAX_CHANNELS = 4
# A recording has nothing that these could set.
RADIO_ONLY = ("channel", "subdev", "clock_source", "time_source", "bandwidth", "lo_offset")


def add_options(parser: argparse.ArgumentParser, sending: bool) -> None:
    add, own = parser.add_argument_group("a radio").add_argument, "(default: the device's own)"
    add("--uhd", nargs="?", const="", metavar="ARGS", help="a USRP, such as type=b200")
    add("--soapy", metavar="ARGS", help="a SoapySDR device, such as driver=hackrf")
    add("--freq", type=number, metavar="HZ", help="the centre frequency; a radio needs it")
    add("--gain", type=number, metavar="DB", help=f"within the device's range {own}")
    add("--antenna", metavar="NAME", help=f"the port, such as RX2 {own}")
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
    add("--subdev", metavar="SPEC", help="a USRP's daughterboards, such as A:B or 'A:0 B:0'")
    add("--clock-source", metavar="NAME", help=f"such as external or gpsdo {own}")
    add("--time-source", metavar="NAME", help=f"where the PPS comes from, such as external {own}")
    add("--bandwidth", type=number, metavar="HZ", help=f"of the analog filter {own}")
    add(
        "--lo-offset",
        type=number,
        metavar="HZ",
        help="put the LO, and so its leakage, this far from --freq (default: 0)",
    )


def uses_radio(args: argparse.Namespace, recording: object, recording_name: str) -> bool:
    if sum(x is not None for x in (recording, args.uhd, args.soapy)) != 1:
        raise ValueError(f"give one of {recording_name}, --uhd and --soapy")
    if recording is None:
        if args.freq is None:
            raise ValueError("a radio needs --freq, such as --freq 2.45e9")
        if getattr(args, "channels", None) is not None:
            raise ValueError("--channels is for a recording; a radio takes --channel")
        return True
    for name in RADIO_ONLY + (("sample_rate",) if args.command == "tx" else ()):
        if getattr(args, name) is not None:
            is_near_miss = name == "channel" and hasattr(args, "channels")
            way_out = "a recording takes --channels" if is_near_miss else "leave it out"
            raise ValueError(f"--{name.replace('_', '-')} is for a radio; {way_out}")
    return False


def channels_of(args: argparse.Namespace, sending: bool) -> list[int]:
    text = "0" if args.channel is None else args.channel
    words = [word.strip() for word in text.split(",")]
    channels = [int(word) for word in words if re.fullmatch("[0-9]{1,2}", word)]
    if len(set(channels)) != len(words) or len(words) > (1 if sending else MAX_CHANNELS):
        rule = f"up to {MAX_CHANNELS} different numbers from 0, such as 0,1"
        raise ValueError(
            f"--channel {_checks.brief(text)} must be {'one number from 0' if sending else rule}"
        )
    return channels
