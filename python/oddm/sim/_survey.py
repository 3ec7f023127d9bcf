# SPDX-License-Identifier: GPL-3.0-or-later
"""What an experiment's channel is like. A function cannot say, so some of its draws must."""

from __future__ import annotations

import collections
import functools
from typing import Any, NamedTuple

import numpy as np

from ..io._channel_files import is_channel_file
from ..phy._channel import as_profile, delays_in_symbols, path_source
from ..phy._measured import channels_of
from ..phy._plugins import Plugin
from ..phy._railway import LONGEST_DELAY_S, SPEED_OF_LIGHT
from ..phy._waveform import Frame
from ._options import Options

PROBES = 300
# A mean power is known once it has this standard error, or after ten times the probes.
POWER_ERROR = 0.02
MEASURED_PROBES = 20


class Survey(NamedTuple):
    delays: list[float]
    """In symbols."""
    doppler: float
    """The largest shift, in bins."""
    half_spread: float
    """Half the distance between a frame's extreme shifts."""
    power: float = 1.0
    power_error: float = 0.0
    repeats: bool = True
    """Whether the seed decides its paths."""


def doppler_hz(e: Options) -> float:
    """That of the speed, whether or not the channel heeds it."""
    return e.speed_kmh / 3.6 * e.carrier_hz / SPEED_OF_LIGHT


def survey(e: Options) -> Survey:
    channel: Any = e.channel
    rate, bins = e.m * e.spacing_hz, doppler_hz(e) / e.spacing_hz * e.n
    if is_channel_file(channel):
        return _of_file(channel, e.m, e.n)
    if isinstance(channel, Plugin):
        cp_len = min(Frame().cp_len, e.m - 1) if e.cp_len is None else e.cp_len
        return _of_function(channel, Frame(e.m, e.n, cp_len), e.on_grid)
    if channel == "railway":
        return Survey([LONGEST_DELAY_S * rate], bins, bins)
    if not (profile := as_profile(channel)):
        return Survey([0.0], 0, 0)
    delays = delays_in_symbols(profile, rate, e.delay_spread_ns)
    if shifts := profile.dopplers:
        return Survey(delays, max(map(abs, shifts)), (max(shifts) - min(shifts)) / 2)
    return Survey(delays, bins, bins * (len(profile.line_of_sight) < len(delays)))


@functools.lru_cache(8)
def _of_file(channel: Plugin, m: int, n: int) -> Survey:
    found = channels_of(channel, m * n)
    centres, spreads = found.doppler_moments(MEASURED_PROBES) * m * n
    spread = float(2**0.5 * np.nanmax([0, *spreads]))  # as for a Jakes spectrum
    centre = float(np.nanmax([0, *abs(centres)]))
    return Survey([found.num_taps - 1.0], centre + spread, spread, found.power)


def _power(paths: list[Any], on_grid: bool) -> float:
    """Paths in one place add up as gains."""
    gains: dict[Any, complex] = collections.defaultdict(complex)
    for p in paths:
        gains[tuple(np.round([p.delay, p.doppler], 0 if on_grid else 2))] += p.gain
    return sum(abs(gain) ** 2 for gain in gains.values())


@functools.lru_cache(8)
def _of_function(channel: Plugin, frame: Frame, on_grid: bool) -> Survey:
    draw = path_source(channel, frame)
    draws = [draw(0, index) for index in range(PROBES)]
    powers = [_power(paths, on_grid) for paths in draws]

    def error() -> float:
        return float(np.std(powers)) / len(powers) ** 0.5

    while len(powers) < 10 * PROBES and POWER_ERROR < error() > abs(np.mean(powers) - 1) / 6:
        powers += [_power(draw(0, len(powers) + i), on_grid) for i in range(PROBES)]
    shifts = [[path.doppler for path in paths] or [0.0] for paths in draws]
    first, again = (
        [(p.gain, p.delay, p.doppler) for paths in some for p in paths]
        for some in (draws[:10], [draw(0, index) for index in range(10)])
    )
    return Survey(
        [path.delay for paths in draws for path in paths] or [0.0],
        max(max(map(abs, own)) for own in shifts),
        max(max(own) - min(own) for own in shifts) / 2,
        float(np.mean(powers)),
        error(),
        first == again,
    )
