# SPDX-License-Identifier: GPL-3.0-or-later
"""Describes the build at hand, in the same way for release 1.0.0 and for every later one.

Only what 1.0.0 made public is used here, because tests/compatibility/snapshot.py runs on it.
"""

import argparse
import dataclasses
import inspect
import json
import zlib
from pathlib import Path
from unittest import mock

import numpy as np
import pmt
import yaml
from gnuradio import blocks, gr, oddm
from gnuradio.oddm import analysis, cli, sim

STORED = Path(__file__).parents[1] / "compatibility/release_1.0.0"
MODULES = {"oddm": oddm, "sim": sim, "analysis": analysis, "cli": cli}
REQUIRED = "(required)"


def stored(name):
    return json.loads((STORED / f"{name}.json").read_text(encoding="utf-8"))


def plain(value):
    """A default value as JSON would give it back."""
    if value is inspect.Parameter.empty:
        return REQUIRED
    if dataclasses.is_dataclass(value):
        return {
            field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)
        }
    return json.loads(json.dumps(value, default=str))


def arguments(function):
    try:
        given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    except (TypeError, ValueError):  # bound from C++
        return {}
    named = [p for p in given if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return {
        "positional": [p.name for p in named if p.kind != p.KEYWORD_ONLY],
        "defaults": {p.name: plain(p.default) for p in named},
    }


def python_names():
    """Each public name and each public member, with its arguments and fields."""
    found = {}
    for prefix, module in MODULES.items():
        for name in module.__all__:
            thing = getattr(module, name)
            entry = found[f"{prefix}.{name}"] = arguments(thing) if callable(thing) else {}
            if not inspect.isclass(thing):
                continue
            if dataclasses.is_dataclass(thing):
                entry["fields"] = [field.name for field in dataclasses.fields(thing)]
            if issubclass(thing, tuple):
                entry["unpacks_to"] = list(thing._fields)
            base = gr.gr_python.sync_block if hasattr(thing, "to_basic_block") else tuple
            inherited = {*dir(base), *entry.get("fields", ())}
            for member in dir(thing):
                if not member.startswith("_") and member not in inherited:
                    value = getattr(thing, member)
                    found[f"{prefix}.{name}.{member}"] = arguments(value) if callable(value) else {}
    return found


def _parser_of(main):
    with mock.patch.object(
        argparse.ArgumentParser, "parse_known_args", autospec=True, side_effect=SystemExit
    ) as parse:
        try:
            main(["--help"])
        except SystemExit:
            return parse.call_args.args[0]


def command_options():
    """For each command, how many words each option takes, and its default."""
    (commands,) = (a.choices for a in _parser_of(cli.main)._actions if a.dest == "command")
    loopback = _parser_of(lambda words: cli.loopback_main(None, None, words))
    found = {}
    for name, parser in {**commands, "loopback_main": loopback}.items():
        places = [action for action in parser._actions if not action.option_strings]
        found[name] = {
            spelling: {"words": a.nargs, "required": a.required, "default": plain(a.default)}
            for a in parser._actions
            for spelling in a.option_strings or [f"argument {places.index(a)}"]
        }
    return found


def grc_blocks(folder):
    found = {}
    for path in sorted(Path(folder).glob("*.block.yml")):
        block = yaml.safe_load(path.read_text(encoding="utf-8"))
        ports = {}
        for side in ("inputs", "outputs"):
            streams = [port for port in block.get(side, []) if port.get("domain") != "message"]
            for port in block.get(side, []):
                key = streams.index(port) if port in streams else port.get("id", port.get("label"))
                ports[f"{side} {key}"] = [port.get("dtype"), bool(port.get("optional"))]
        found[block["id"]] = {
            "parameters": {
                p["id"]: [str(option) for option in p.get("options", [])]
                for p in block.get("parameters", [])
            },
            "ports": ports,
        }
    return found


def fingerprint(values):
    """The length and four projections on chirps, which move little with rounding."""
    values = np.ravel(values).astype(complex)
    chirps = np.exp(1j * np.outer([0.1, 0.37, 1.3, 2.9], np.arange(len(values)) ** 2.0))
    projections = chirps @ values / np.sqrt(max(len(values), 1))
    return [len(values), *np.round(projections.view(float), 6).tolist()]


def seeded_frames(options, count):
    """What a seed gives: the first frame's bits, paths and samples, and each frame's errors."""
    experiment = sim.Experiment(**options)
    frames = [sim.replay(experiment, experiment.ebn0[0], index) for index in range(count)]
    return {
        "bits": zlib.crc32(frames[0].bits.tobytes()),
        "paths": fingerprint([list(path) for path in frames[0].paths]),
        "received": fingerprint(frames[0].heard),
        "errors": [int((frame.bits != frame.decided).sum()) for frame in frames],
    }


def payload(size):
    return bytes(i * i % 251 for i in range(size))


def bursts(transmitter, packet):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(transmitter, sink)
    pdu = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(packet), list(packet)))
    transmitter._post(pmt.intern("pdus"), pdu)
    transmitter._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    graph.run()
    return np.array(sink.data(), np.complex64)
