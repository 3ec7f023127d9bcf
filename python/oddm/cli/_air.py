# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that oddm tx and oddm rx share: the air settings, and the radio."""

from __future__ import annotations

import argparse
import contextlib
import importlib
import os
import sys
import tempfile
from collections.abc import Iterator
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


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("a radio")
    group.add_argument(
        "--uhd", nargs="?", const="", metavar="ARGS", help="a USRP, such as type=b200"
    )
    group.add_argument("--soapy", metavar="ARGS", help="a SoapySDR device, such as driver=hackrf")
    group.add_argument(
        "--freq", type=number, metavar="HZ", help="the centre frequency; a radio needs it"
    )
    group.add_argument("--gain", type=number, metavar="DB", help="default: the device's own")
    group.add_argument("--antenna", metavar="NAME", help="default: the device's own")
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


def uses_radio(args: argparse.Namespace, recording: object, recording_name: str) -> bool:
    if sum(x is not None for x in (recording, args.uhd, args.soapy)) != 1:
        raise ValueError(f"give one of {recording_name}, --uhd and --soapy")
    if recording is None and args.freq is None:
        raise ValueError("a radio needs --freq, such as --freq 2.45e9")
    return recording is None


@contextlib.contextmanager
def _held_back_chatter() -> Iterator[None]:
    """Drivers print as they search. That shows only if one opens, so an error is one line."""
    sys.stderr.flush()
    kept = os.dup(2)
    with tempfile.TemporaryFile() as chatter:
        os.dup2(chatter.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(kept, 2)
            os.close(kept)
        chatter.seek(0)
        os.write(2, chatter.read())


def open_radio(args: argparse.Namespace, sample_rate: float, sending: bool) -> tuple[Any, float]:
    """A sink or a source, and the sample rate that it really has."""
    kind, name, address = (
        ("uhd", "UHD", args.uhd) if args.soapy is None else ("soapy", "SoapySDR", args.soapy)
    )
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "warning")
    try:
        with _held_back_chatter():
            module = importlib.import_module(f"gnuradio.{kind}")
            return (_open_uhd if kind == "uhd" else _open_soapy)(module, args, sample_rate, sending)
    except ImportError as error:
        raise ValueError(f"this GNU Radio has no {name} blocks: {error}") from None
    except (RuntimeError, ValueError, LookupError, TypeError) as error:
        cause = " ".join(str(error).split())
        raise ValueError(
            f"the {name} device {_checks.brief(address)} cannot be opened: {cause}"
        ) from None


def _open_uhd(
    uhd: Any, args: argparse.Namespace, sample_rate: float, sending: bool
) -> tuple[Any, float]:
    stream = uhd.stream_args(cpu_format="fc32", channels=[0])
    block = uhd.usrp_sink(args.uhd, stream, "") if sending else uhd.usrp_source(args.uhd, stream)
    block.set_samp_rate(sample_rate)
    block.set_center_freq(args.freq, 0)
    if args.gain is not None:
        block.set_gain(args.gain, 0)
    if args.antenna:
        block.set_antenna(args.antenna, 0)
    _check_frequency(args.freq, block.get_center_freq(0))
    return block, block.get_samp_rate()


def _open_soapy(
    soapy: Any, args: argparse.Namespace, sample_rate: float, sending: bool
) -> tuple[Any, float]:
    block = (soapy.sink if sending else soapy.source)(args.soapy, "fc32", 1, "", "", [""], [""])
    block.set_sample_rate(0, sample_rate)
    block.set_frequency(0, args.freq)
    if args.gain is not None:
        block.set_gain(0, args.gain)
    if args.antenna:
        block.set_antenna(0, args.antenna)
    _check_frequency(args.freq, block.get_frequency(0))
    return block, block.get_sample_rate(0)


def _check_frequency(wanted: float, tuned: float) -> None:
    # A driver may clip a frequency to its range, and so transmit where nobody meant to.
    if abs(tuned - wanted) > 5e3:
        raise ValueError(f"it tuned to {tuned:g} Hz, not {wanted:g}")
