# SPDX-License-Identifier: GPL-3.0-or-later
"""Logs of test frames as curves."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from ..measuring._tally import Step
from ..sim._logs import Log
from ._legends import code_named, named
from ._lines import Line, Value, rate_of

# Of a packet's segment, and of the sequence number in air format 2.
OVERHEAD_BITS = {1: 64, 2: 80}
STYLE = {"linestyle": ":", "fillstyle": "full", "zorder": 3}


def _name(mode: dict[str, Any]) -> str:
    detector = (
        mode["detector"].rpartition(":")[2] if ":" in mode["detector"] else named(mode["detector"])
    )
    parts = [detector, f"MCS {mode['mcs']}"]
    if mode["mcs"] is None:
        parts[1:] = named(mode["scheme"]), code_named(mode["code"]) * (mode["code"] != "none")
    parts.append(f"{mode['antennas']} RX" * ((mode["antennas"] or 1) > 1))
    return ", ".join(filter(None, parts))


def _throughput_mbps(step: Step) -> float:
    mode = step.mode
    if not mode["burst_s"] or mode["air_format"] not in OVERHEAD_BITS:
        return math.nan
    bits = step.decoded.bits_per_frame - OVERHEAD_BITS[mode["air_format"]]
    return float((1 - step.packets.fer) * bits / mode["burst_s"] / 1e6)


def _value(step: Step, quantity: str, counts: str) -> Value:
    if quantity == "throughput":
        return Value(step.snr_db, _throughput_mbps(step))
    return rate_of(step.snr_db, getattr(step, counts), quantity)


def _with_losses(steps: list[Step], counts: str) -> list[Value]:
    """The BER is that of the frames which came, and those are the luckier ones."""
    shares = [step.lost_on_the_air / step.packets.frames for step in steps]
    return [
        _value(step, "ber", counts)._replace(remark=f"{100 * share:.3g}% lost" * (share > 0))
        for step, share in zip(steps, shares)
    ]


def lines_of(log: Log, quantity: str) -> Iterator[Line]:
    """For each mode, its one or two curves. Runs of one mode join, as when a gain was changed."""
    modes: dict[object, list[Step]] = {}
    for step in sorted(log.steps, key=lambda step: step.snr_db or 0):
        modes.setdefault(tuple(step.mode.values()), []).append(step)
    for steps in modes.values():
        mode = steps[0].mode
        label = f"measured: {_name(mode)} ({log.name})"
        if sum(_name(others[0].mode) == _name(mode) for others in modes.values()) > 1:
            label += f", format {mode['air_format']}"
        if quantity != "ber":
            yield Line(label, [_value(step, quantity, "packets") for step in steps], STYLE)
        elif mode["code"] == "none":
            yield Line(label, _with_losses(steps, "detected"), STYLE)
        else:
            yield Line(f"{label}, decoded", _with_losses(steps, "decoded"), STYLE)
            before = [_value(step, quantity, "detected") for step in steps]
            yield Line(f"{label}, before decoding", before, STYLE)


def loss_notes(log: Log) -> Iterator[str]:
    """For the steps that a curve of BER has no point for."""
    for step in log.steps:
        if step.lost_on_the_air and not step.decoded.bit_errors:
            share = step.lost_on_the_air / step.packets.frames
            yield f"{log.name}: no bit errors at {step.snr_db:.1f} dB, but {100 * share:.3g}% lost."
