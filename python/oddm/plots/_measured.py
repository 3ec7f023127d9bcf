# SPDX-License-Identifier: GPL-3.0-or-later
"""Logs of test frames as curves, over simulated ones."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..measuring import _logs
from ..measuring._tally import Step, Tally
from ..phy._counts import ErrorCounts

# Of a packet's segment, and of the sequence number in air format 2.
OVERHEAD_BITS = {1: 64, 2: 80}


@dataclass(frozen=True)
class Log:
    name: str
    steps: tuple[Step, ...]
    """Those in which a frame was measured, which alone have an SNR."""
    silent_steps: int


def log_of(name: str, text: str) -> Log:
    tally = Tally()
    for row in _logs.rows_of(text):
        tally.add(row)
    points = tally.points
    steps = tuple(step for step in points if step.detected.frames)
    if not steps:
        raise ValueError("it holds no test frame that was measured")
    return Log(name, steps, len(points) - len(steps))


@dataclass(frozen=True)
class Curve:
    label: str
    steps: Sequence[Step]
    counts: Sequence[ErrorCounts]
    is_before_decoder: bool = False


def _name(mode: dict[str, Any]) -> str:
    code = "" if mode["code"] == "none" else f" {mode['code'].removeprefix('conv-')}"
    sent = f"{mode['scheme']}{code}" if mode["mcs"] is None else f"MCS {mode['mcs']}"
    antennas = f", {mode['antennas']} antennas" * ((mode["antennas"] or 1) > 1)
    return f"{sent}, {mode['detector']}{antennas}"


def curves_of(log: Log, loss: bool) -> list[list[Curve]]:
    """For each mode, its one or two curves. Runs of one mode join, as when a gain was changed."""
    modes: dict[object, list[Step]] = {}
    for step in sorted(log.steps, key=lambda step: step.snr_sum / step.detected.frames):
        modes.setdefault(tuple(step.mode.values()), []).append(step)
    groups = []
    for steps in modes.values():
        mode = steps[0].mode
        label = f"measured: {_name(mode)} ({log.name})"
        if sum(_name(others[0].mode) == _name(mode) for others in modes.values()) > 1:
            label += f", air format {mode['air_format']}"
        detected = [step.detected for step in steps]
        if loss:
            groups.append([Curve(label, steps, [step.packets for step in steps])])
        elif mode["code"] == "none":
            groups.append([Curve(label, steps, detected)])
        else:
            decoded = Curve(f"{label}, decoded", steps, [step.decoded for step in steps])
            groups.append([decoded, Curve(f"{label}, before decoding", steps, detected, True)])
    return groups


def _draw(axes: Any, curve: Curve, loss: bool, **style: Any) -> tuple[Any, list[float]]:
    points = [
        (step, *((c.fer, *c.fer_interval) if loss else (c.ber, *c.ber_interval)))
        for step, c in zip(curve.steps, curve.counts)
    ]
    seen: list[Any] = [(step.snr_db, *rates) for step, *rates in points if rates[0]]
    x, rates, lows, highs = ([point[part] for point in seen] for part in range(4))
    fill = "white" if curve.is_before_decoder else None
    (line,) = axes.plot(x, rates, ":", label=curve.label, markerfacecolor=fill, zorder=3, **style)
    color = line.get_color()
    axes.vlines(x, lows, highs, color=color, linewidth=0.8)
    clean = [(step.snr_db, high) for step, rate, _, high in points if not rate]
    if clean:
        axes.plot(*zip(*clean), "v", color=color, fillstyle="none")
    # The BER is that of the frames which came, and those are the luckier ones.
    for step, rate, _, high in points:
        if step.lost_on_the_air and not loss and not curve.is_before_decoder:
            share = step.lost_on_the_air / step.packets.frames
            axes.annotate(
                f"{100 * share:.2g}% lost",
                (step.snr_db, rate or high),
                (4, 4),
                textcoords="offset points",
                fontsize=7,
                color=color,
            )
    return color, rates


def _throughput_mbps(step: Step) -> float:
    mode = step.mode
    if not mode["burst_s"] or mode["air_format"] not in OVERHEAD_BITS:
        return float("nan")
    bits = step.decoded.bits_per_frame - OVERHEAD_BITS[mode["air_format"]]
    return float((1 - step.packets.fer) * bits / mode["burst_s"] / 1e6)


def draw_logs(axes: Any, throughput_axes: Any, logs: Sequence[Log]) -> list[float]:
    """Frames lost if there are axes for the throughput, and else BER. Returns the rates drawn."""
    loss, drawn = throughput_axes is not None, []
    groups = [group for log in logs for group in curves_of(log, loss)]
    for group, marker in zip(groups, itertools.cycle("oDs^<>")):
        style: dict[str, Any] = {"marker": marker, "markersize": 6, "linewidth": 1.3}
        for curve in group:
            style["color"], rates = _draw(axes, curve, loss, **style)
            drawn += rates
        if loss:
            x, y = zip(*((step.snr_db, _throughput_mbps(step)) for step in group[0].steps))
            throughput_axes.plot(x, y, ":", **style)
    return drawn
