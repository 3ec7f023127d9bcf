# SPDX-License-Identifier: GPL-3.0-or-later
"""Describes the build at hand, in the same way for every release, and finds what each one stored.

Only what a release made public is used here, because tests/compatibility/snapshot.py runs on it.
"""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
import re
import zlib
from pathlib import Path
from unittest import mock

import numpy as np
import pmt
import yaml
from gnuradio import blocks, gr, oddm
from gnuradio.oddm import analysis, cli, sim

RELEASES = {
    folder.name.removeprefix("release_"): folder
    for folder in sorted(Path(__file__).parents[1].glob("compatibility/release_*"))
}
MODULES = {"oddm": oddm, "sim": sim, "analysis": analysis, "cli": cli}
REQUIRED = "(required)"


def stored(release, name):
    return json.loads((RELEASES[release] / f"{name}.json").read_text(encoding="utf-8"))


def entries(name):
    """(release, entry) for the lists of that name in all releases."""
    having = [release for release in RELEASES if (RELEASES[release] / f"{name}.json").exists()]
    return [(release, entry) for release in having for entry in stored(release, name)]


def files(pattern):
    return [path for folder in RELEASES.values() for path in sorted(folder.glob(pattern))]


def name_of(path):
    """Such as 1.0.0/finished.csv."""
    return path.as_posix().rpartition("/release_")[2]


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


def header_names(folder):
    """What each public C++ header declares: its types, functions, arguments and members."""
    found = {}
    for path in sorted(Path(folder).glob("*.h")):
        code = re.sub(r"//.*|/\*(?s:.*?)\*/|#.*", "", path.read_text(encoding="utf-8"))
        types = re.findall(r"\b(?:class|struct|using) (?:ODDM_API )?(\w+)", code)
        others = re.findall(r"[\w>*&]\s+(?!d_|const\b)([a-z]\w*)(?=\(|;| = )", code)
        found[path.name] = sorted({*types, *others})
    return found


def printed_keys(command):
    """The keys that a command prints with --json, nested ones as outer.inner."""

    def keys(value):
        if isinstance(value, list):
            return {key for entry in value for key in keys(entry)}
        if isinstance(value, dict):
            return {*value, *(f"{k}.{inner}" for k, v in value.items() for inner in keys(v))}
        return set()

    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert cli.main([*command.split(), "--json"]) == 0
    return sorted(keys(json.loads(out.getvalue())))


def fingerprint(values):
    """The length and four projections on chirps, which move little with rounding."""
    values = np.ravel(values).astype(complex)
    chirps = np.exp(1j * np.outer([0.1, 0.37, 1.3, 2.9], np.arange(len(values)) ** 2.0))
    projections = chirps @ values / np.sqrt(max(len(values), 1))
    return [len(values), *np.round(projections.view(float), 6).tolist()]


def errors(frame):
    """A lost packet counts as one."""
    return int((frame.bits != frame.decided).sum()) if frame.decided.size else 1


def seeded_frames(options, count):
    """What a seed gives: the first frame's bits, paths and samples, and each frame's errors."""
    experiment = sim.Experiment(**options)
    ebn0_db = options["ebn0"] if experiment.ebn0 else options["snr"] - experiment.link().snr_db(0)
    frames = [sim.replay(experiment, ebn0_db, index) for index in range(count)]
    return {
        "bits": zlib.crc32(frames[0].bits.tobytes()),
        "paths": fingerprint([list(path) for path in frames[0].paths]),
        "received": fingerprint(frames[0].heard),
        "errors": [errors(frame) for frame in frames],
    }


def payload(size):
    return bytes(i * i % 251 for i in range(size))


def bursts(transmitter, packet, sink=None):
    graph, sink = gr.top_block(), sink or blocks.vector_sink_c()
    graph.connect(transmitter, sink)
    pdu = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(packet), list(packet)))
    transmitter._post(pmt.intern("pdus"), pdu)
    transmitter._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    graph.run()
    return np.array(sink.data(), np.complex64)


def tags_and_messages():
    """The keys of the transmitter's tags, and of the receiver's packets and reports."""
    frame, sink = oddm.Frame(64, 16, 0, 4), blocks.vector_sink_c()
    samples = bursts(oddm.transmitter(frame, mcs=3), payload(20), sink)
    graph, receiver = gr.top_block(), oddm.receiver(frame)
    ports = {port: blocks.message_debug() for port in ("pdus", "frames")}
    graph.connect(blocks.vector_source_c(np.pad(samples, 3000)), receiver)
    for port, store in ports.items():
        graph.msg_connect(receiver, port, store, "store")
    graph.run()
    found = {port: sorted(pmt.to_python(pmt.car(s.get_message(0)))) for port, s in ports.items()}
    return found | {"tags": sorted({str(tag.key) for tag in sink.tags()})}
