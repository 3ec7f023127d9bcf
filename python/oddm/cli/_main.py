# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses the subcommand."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence

from .. import _core
from . import _bench, _ber, _doctor, _launch, _link, _paper, _plot, _rx, _signals, _tx
from ._console import Parser, run_command

COMMANDS = {
    "ber": (_ber.add_options, _ber.run, "simulate a BER curve"),
    "plot": (_plot.add_options, _plot.run, "draw simulated and measured curves, or channels"),
    "spectrum": (_signals.add_options, _signals.run_spectrum, "plot the spectrum of waveforms"),
    "papr": (
        _signals.add_options,
        _signals.run_papr,
        "plot the peak-to-average power of waveforms",
    ),
    "ambiguity": (
        _signals.add_ambiguity_options,
        _signals.run_ambiguity,
        "plot the ambiguity function of waveforms, with its cuts",
    ),
    "paper": (_paper.add_options, _paper.run, "reproduce the paper's figures, with their data"),
    "tx": (_tx.add_options, _tx.run, "send a file or a line of text to a recording or a radio"),
    "rx": (_rx.add_options, _rx.run, "receive a file or text from a recording or a radio"),
    "link": (_link.add_options, _link.run, "carry IP both ways, over a radio or two pipes"),
    "bench": (_bench.add_options, _bench.run, "measure each stage's speed on this machine"),
    "doctor": (None, _doctor.run, "check the installation, and name the cure for each problem"),
    "grc": (None, _launch.run_companion, "start GNU Radio Companion with these blocks"),
    "grcc": (None, _launch.run_compiler, "compile a flowgraph with these blocks"),
    "python": (None, _launch.run_python, "start a Python that can import this module"),
}


# These hand every argument on as it is.
LAUNCHERS = ("grc", "grcc", "python")


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0, or 1 if something was missing or failed, 2 for bad input, and 130 after Ctrl-C."""
    parser = Parser(prog="oddm", description="A delay-Doppler modem: ODDM with HMIM.")
    parser.add_argument("--version", action="version", version=f"gr-oddm {_core.version}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (add_options, _, about) in COMMANDS.items():
        command = commands.add_parser(name, help=about, description=about)
        if add_options:
            add_options(command)
    words = list(sys.argv[1:] if argv is None else argv)
    if words and words[0] in LAUNCHERS:
        args = argparse.Namespace(command=words[0], arguments=words[1:])
    else:
        args = parser.parse_joined(words)
    return run_command(f"oddm {args.command}", lambda: COMMANDS[args.command][1](args))
