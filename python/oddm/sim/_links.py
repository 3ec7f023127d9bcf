# SPDX-License-Identifier: GPL-3.0-or-later
"""Builds what an experiment describes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

from .. import _checks, _core
from ..phy._channel import SPEED_OF_LIGHT, Channel, as_profile, delays_in_symbols
from ..phy._detector import core_options
from ..phy._ofdm import OfdmGrid, pilots_for
from ..phy._own_detector import own_options
from ..phy._plugins import Plugin
from ..phy._profiles import Profile
from ..phy._schemes import Scheme
from ..phy._tables import ALL_DETECTORS, WAVEFORMS, Entry
from ..phy._waveform import Frame, Pulse, core_pulse
from ._ofdm_link import OfdmLink, subcarriers_at
from ._own_parts import probed_delays, scheme_of

if TYPE_CHECKING:
    from ._experiment import Experiment

SIMULATED_DETECTORS: dict[str, Entry] = {**ALL_DETECTORS, "ofdm": WAVEFORMS["ofdm"]}
CHANNEL_OPTIONS = ("on_grid", "speed_kmh", "carrier_hz", "spacing_hz", "delay_spread_ns")
# The default, and the names that may stand for OFDM's one-tap equalizer.
OFDM_DETECTORS = ("sic-mmse", "auto", "ofdm")


@dataclass(frozen=True)
class Link:
    """The objects that an experiment describes, ready for blocks or arrays."""

    frame: Frame
    scheme: Scheme
    pulse: Pulse | None
    channel_options: dict[str, Any]
    """Keyword arguments for `Channel` and `dd_channel`."""
    bits_per_frame: int
    """Those that are counted: with a code, the bits before it."""
    data_symbols: int | None = None
    """Of an OFDM frame, whose data do not fill `frame.data_rows`."""
    ofdm_pilots: int | None = None

    def snr_db(self, ebn0_db: float) -> float:
        """Es/N0. The code's rate is charged for, but not the cyclic prefix or the pilots."""
        symbols = self.data_symbols or self.frame.data_rows * self.frame.n
        return ebn0_db + 10 * math.log10(self.bits_per_frame / symbols)


def pulse_shape(e: Experiment) -> str:
    """Another waveform than ODDM replaces the default pulse."""
    own = WAVEFORMS[e.waveform].pulse
    return own if e.pulse == WAVEFORMS["oddm"].pulse or own == "none" else e.pulse


def _channel_options(e: Experiment) -> dict[str, Any]:
    options = {"profile": e.channel, **{name: getattr(e, name) for name in CHANNEL_OPTIONS}}
    return options if e.fading == "shift" else options | {"fading": e.fading}


def _last_tap(e: Experiment, pulse: Pulse | None) -> int:
    rate, core = e.m * _checks.positive("spacing_hz", e.spacing_hz), core_pulse(pulse)
    if isinstance(e.channel, Plugin):
        delays = probed_delays(e.channel, e.m, e.n, e.cp_len)
        _core.Channel.least_prefix(core, delays, e.on_grid)  # refuses what is no delay
        last = math.floor(max(delays) + 0.5) if e.on_grid else math.ceil(max(delays))
        return last + _core.Channel.source_margin(core, e.on_grid)
    profile = as_profile(cast("str | Profile", e.channel))
    delays = delays_in_symbols(profile, rate, e.delay_spread_ns) if profile else [0.0]
    least = _core.Channel.least_prefix(core, delays, e.on_grid)
    # Four more taps for the tails of the pulse lower the error floor at high SNR.
    return least + (4 if least > math.ceil(max(delays)) else 0)


def build(e: Experiment) -> tuple[Link, _core.Link | OfdmLink]:
    if e.waveform == "ofdm":
        return _build_ofdm(e)
    for name in ("ofdm_spacing_hz", "ofdm_pilots"):
        if getattr(e, name) is not None:
            raise ValueError(f"{name} needs waveform=ofdm")
    shape = pulse_shape(e)
    pulse = None if shape == "none" else Pulse(e.sps, e.rolloff, e.half_span, shape)
    last_tap, scheme, options = _last_tap(e, pulse), scheme_of(e.scheme), _channel_options(e)
    pilot_taps = (last_tap + 1) * e.estimate if e.pilot_taps is None else e.pilot_taps
    cp_len = max(last_tap, 2 * pilot_taps - 1) if e.cp_len is None else e.cp_len
    frame = Frame(e.m, e.n, cp_len, pilot_taps)
    detector = (
        own_options(e.detector, frame, scheme)
        if isinstance(e.detector, Plugin)
        else core_options(str(e.detector), e.iterations, e.early_stop, SIMULATED_DETECTORS)
    )
    core = _core.Link(
        Channel(frame, pulse=pulse, **options)._core,
        scheme._core,
        _core.LinkOptions(detector, e.code, e.estimate, e.refinements, e.antennas),
    )
    return Link(frame, scheme, pulse, options, core.message_bits()), core


def _build_ofdm(e: Experiment) -> tuple[Link, OfdmLink]:
    if e.detector not in OFDM_DETECTORS:
        raise ValueError(
            f"detector={e.detector} works on the delay-Doppler grid; waveform=ofdm has its own "
            "one-tap equalizer, so give no detector"
        )
    if e.antennas > 1:
        raise ValueError("waveform=ofdm is simulated at one antenna only")
    if e.pilot_taps:
        raise ValueError("waveform=ofdm has no pilot_taps; its pilots are set by ofdm_pilots")
    rectangle = Pulse(shape="rectangular")  # with which a channel's delays stay as they are
    last_tap, scheme, options = _last_tap(e, rectangle), scheme_of(e.scheme), _channel_options(e)
    cp_len, band_hz = last_tap if e.cp_len is None else e.cp_len, e.m * e.spacing_hz
    channel = Channel(Frame(e.m, e.n, max(cp_len, last_tap)), pulse=rectangle, **options)
    spacing_hz = e.spacing_hz if e.ofdm_spacing_hz is None else e.ofdm_spacing_hz
    width = subcarriers_at(_checks.positive("ofdm_spacing_hz", spacing_hz), band_hz, e.m * e.n)
    pilots = e.ofdm_pilots
    if pilots is None:
        doppler_hz = e.speed_kmh / 3.6 * e.carrier_hz / SPEED_OF_LIGHT
        pilots = pilots_for(doppler_hz * (width + cp_len) / band_hz) if e.estimate else 0
    grid = OfdmGrid(width, e.m * e.n // width, cp_len, pilots)
    core, frame = OfdmLink(grid, channel, scheme, e.code, e.estimate), Frame(e.m, e.n, cp_len)
    return Link(frame, scheme, None, options, core.message_bits(), core.data_symbols, pilots), core
