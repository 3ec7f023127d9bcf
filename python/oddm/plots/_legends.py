# SPDX-License-Identifier: GPL-3.0-or-later
"""Names curves in the field's words, and says what makes them unequal."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from ..phy._plugins import Plugin
from ..sim._experiment import Experiment
from ..sim._links import pulse_shape
from ..sim._options import OPTIONS, POINTS, STOP_RULES
from ..sim._points import Result
from ..sim._results import settings_of

NAMES = {
    "auto": "EP",
    "hard-sic-mmse": "hard SIC-MMSE",
    "genie": "matched-filter bound",
    "uniform": "uniform",
    "railway": "railway",
    "embedded": "embedded pilot",
    "sparse": "sparse estimate",
    "shift": "one shift a path",
    "jakes": "Jakes",
}
# For each numeric option that has words of its own: its axis, a value's text, and a factor.
QUANTITIES = {
    "speed_kmh": ("speed (km/h)", "{:g} km/h", 1),
    "carrier_hz": ("carrier (GHz)", "{:g} GHz", 1e-9),
    "spacing_hz": ("subcarrier spacing (kHz)", "Δf = {:g} kHz", 1e-3),
    "ofdm_spacing_hz": ("OFDM's subcarrier spacing (kHz)", "{:g} kHz", 1e-3),
    "delay_spread_ns": ("delay spread (ns)", "{:g} ns", 1),
    "cfo_hz": ("largest CFO (kHz)", "CFO ±{:g} kHz", 1e-3),
    "pilot_db": ("pilot energy over a symbol's (dB)", "pilot {:g} dB", 1),
    "m": ("M", "M = {:g}", 1),
    "n": ("N", "N = {:g}", 1),
    "antennas": ("receive antennas", "{:g} RX", 1),
    "iterations": ("iterations", "{:g} iterations", 1),
    "packet_bytes": ("packet (bytes)", "{:g} bytes", 1),
    "mcs": ("MCS", "MCS {:g}", 1),
    "air_format": ("air format", "format {:g}", 1),
}
FLAGS = {"on_grid": ("off the grid", "on the grid"), "estimate": ("known channel", "estimated")}
# These follow from other options unless they are given, so they are named only where they must be.
CHOSEN = {"cp_len", "pilot_taps", "pulse", "early_stop", "ofdm_pilots", "afdm_c1", "afdm_c2"}
CHOSEN_FOR_PACKETS = {"scheme", "code", "ofdm_scheme", "ofdm_spacing_hz", "cfo_hz", "packet_bytes"}
UNNAMED = {"label", *POINTS, *STOP_RULES}


def named(value: Any) -> str:
    """A scheme, a detector or another part."""
    if isinstance(value, Plugin):
        return re.sub(r".*[:/.](?=\w)(?!(csv|npy|npz|mat)$)|\(\.\.\.\)", "", value)
    if value.startswith("{"):
        return f"profile {hashlib.sha256(value.encode()).hexdigest()[:4]}"
    if match := re.fullmatch(r"(qam|hmim|im)[-:](.*)", value):
        return f"{match[2]}-QAM" if match[1] == "qam" else f"{match[1].upper()} {match[2]}"
    return NAMES.get(value, str(value.upper()))


def code_named(code: str) -> str:
    kind, _, rate = code.rpartition("-")
    return "uncoded" if code == "none" else f"{'LDPC' if kind == 'ldpc' else 'conv.'} {rate}"


def worded(name: str, value: Any) -> str:
    if value is None:
        return ""
    if name in QUANTITIES:
        return QUANTITIES[name][1].format(value * QUANTITIES[name][2])
    if name in FLAGS:
        return FLAGS[name][bool(value)]
    if name == "code":
        return code_named(value)
    if isinstance(value, str) and name not in ("pulse", "label"):
        return named(value)
    return f"{name}={value:g}" if isinstance(value, float) else f"{name}={value}"


def chosen_options(result: Result) -> set[str]:
    return CHOSEN.union(*[CHOSEN_FOR_PACKETS] * result.experiment._sends_packets) - {*result.varied}


def _always(e: Experiment, own: dict[str, Any], with_waveform: bool) -> dict[str, str]:
    parts = {"waveform": named(e.waveform) * with_waveform}
    parts["detector"] = "one tap" if e._is_one_tap else named(e.detector)
    if e.detector == "ofdm" and e.waveform != "ofdm":
        parts = {"waveform": "OFDM", "detector": "one tap"}
    if not e._sends_packets:
        return parts | {"scheme": named(e.scheme), "code": code_named(e.code) * (e.code != "none")}
    if e.waveform == "ofdm":
        parts |= {name: worded(name, own[name]) for name in ("ofdm_scheme", "ofdm_spacing_hz")}
        return parts | {"air_format": ""}
    mode = ["mcs"] if e.mcs is not None else ["air_format", "scheme", "code"]
    return parts | {"air_format": ""} | {name: worded(name, own[name]) for name in mode}


def labels_of(results: Sequence[Result], apart_from: Collection[str] = ()) -> list[str]:
    """Each curve's own label, or its detector and scheme; and what tells it from the others."""
    settings = [settings_of(result.experiment) for result in results]
    with_waveform = any(own["waveform"] != "oddm" for own in settings)
    differing = [k for k in OPTIONS if k not in UNNAMED and len({str(s[k]) for s in settings}) > 1]
    parts = []
    for result, own in zip(results, settings):
        e, chosen = result.experiment, chosen_options(result)
        if e.label:
            words = {"label": e.label} | {
                k: worded(k, own[k]) for k in result.varied if k != "label"
            }
        else:
            words = _always(e, own, with_waveform)
            more = [k for k in differing if k not in chosen and (k not in words or k == "code")]
            words |= {k: worded(k, own[k]) for k in more}
            if e.estimator and "estimator" in words:
                words.pop("estimate", "")
            elif e.estimate and "estimator" in words:
                words["estimate"] = "our estimate"
        parts.append({k: text for k, text in words.items() if k not in apart_from})
    plain = [", ".join(filter(None, words.values())) for words in parts]
    labels = []
    for label, own in zip(plain, settings):
        alike = [other for text, other in zip(plain, settings) if text == label]
        rest = [k for k in own if k not in (*UNNAMED, *apart_from)]
        rest = [k for k in rest if len({str(other.get(k)) for other in alike}) > 1]
        hashes = [own[k][:6] for k in rest if k.endswith("_sha256")]  # versions of one plug-in
        more = hashes or [worded(k, own[k]) for k in rest]
        labels.append(", ".join(filter(None, [label, *([] if own["label"] else more)])))
    return labels


def pulse_notes(experiments: Sequence[Experiment]) -> Iterator[str]:
    """For figures of what is sent."""
    for e in experiments:
        if e.waveform == "ofdm":
            yield "OFDM has no window or filter."
        elif pulse_shape(e) == "rectangular":
            yield f"{named(e.waveform)} has an unfiltered rectangular pulse."


def notes_on(results: Sequence[Result]) -> Iterator[str]:
    """What a reader must know to compare the curves."""
    experiments = [result.experiment for result in results]
    if len({(e.waveform, e.detector == "ofdm") for e in experiments}) > 1:
        for e in experiments:
            if e.waveform == "ofdm" and e._sends_packets:
                yield "OFDM is given its timing and carrier, and has no preamble or roll-off."
            elif e.waveform == "ofdm" or e.detector == "ofdm":
                yield "OFDM has a prefix for each symbol, which Eb/N0 does not charge."
                if e._is_one_tap or e.detector == "ofdm":
                    yield "Its one-tap equalizer takes interference as noise."
            else:
                yield from pulse_notes([e])
                if e.waveform == "otfs" and e.on_grid:
                    yield "On the grid it equals ODDM."
    shares = {result.pilot_shares for result in results}
    if len(shares) > 1 and not any(e._sends_packets for e in experiments):
        energy, grid = (sorted({f"{own[k]:.0%}" for own in shares if own}, key=len) for k in (0, 1))
        yield (
            f"Pilots take {' or '.join(energy)} of the energy and {' or '.join(grid)} of the grid, "
            "which Eb/N0 does not charge."
        )
    for result in results:
        yield from (
            f"Note: {text.partition(';')[0].partition(': ')[0]}." for text in result.warnings
        )
