# SPDX-License-Identifier: GPL-3.0-or-later
"""Builds what an experiment describes."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, field
from typing import Any, cast

from .. import _checks, _core
from ..io._channel_files import is_channel_file
from ..phy._channel import Channel, as_profile, delays_in_symbols
from ..phy._detector import core_options
from ..phy._measured import channels_of
from ..phy._ofdm import OfdmGrid, pilots_for
from ..phy._own_detector import with_priors
from ..phy._plugins import Plugin
from ..phy._profiles import Profile
from ..phy._railway import LONGEST_DELAY_S, SPEED_OF_LIGHT
from ..phy._schemes import Scheme
from ..phy._tables import WAVEFORMS
from ..phy._waveform import Frame, Pulse, core_pulse
from . import _packet_links as packets
from ._ofdm_link import CRC_BITS, OfdmLink, subcarriers_at
from ._options import OFDM_OPTIONS, SIMULATED_DETECTORS, Options
from ._own_parts import probed_delays, scheme_of
from ._radio_link import RadioLink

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
    charged_symbols: float | None = None
    """Those whose energy Eb/N0 counts, if not the frame's data rows."""
    frame_seconds: float | None = field(default=None, compare=False)
    """On the air, with cyclic prefixes, pilots and any preamble."""
    chosen: dict[str, Any] | None = field(default=None, compare=False)
    """The values of the options that may be left open."""

    def snr_db(self, ebn0_db: float) -> float:
        """Es/N0. The code's rate is charged for. Only the radio's packets are also charged for
        their cyclic prefix, pilots and preamble."""
        symbols = self.charged_symbols or self.frame.data_rows * self.frame.n
        return ebn0_db + 10 * math.log10(self.bits_per_frame / symbols)


def pulse_shape(e: Options) -> str:
    """Another waveform than ODDM replaces the default pulse."""
    own = WAVEFORMS[e.waveform].pulse
    return own if e.pulse == WAVEFORMS["oddm"].pulse or own == "none" else e.pulse


def _channel_options(e: Options) -> dict[str, Any]:
    options = {"profile": e.channel, **{name: getattr(e, name) for name in CHANNEL_OPTIONS}}
    return options if e.fading == "shift" else options | {"fading": e.fading}


def _last_tap(e: Options, pulse: Pulse | None) -> int:
    rate, core = e.m * _checks.positive("spacing_hz", e.spacing_hz), core_pulse(pulse)
    if is_channel_file(e.channel):
        if e.antennas > 1:
            raise ValueError(f"{e.channel} holds the channels of one antenna; give antennas=1")
        return channels_of(e.channel).num_taps - 1
    if isinstance(e.channel, Plugin) or e.channel == "railway":
        delays = [LONGEST_DELAY_S * rate]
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


def build(e: Options) -> tuple[Link, _core.Link | OfdmLink | RadioLink]:
    for name in ("packet_bytes", "cfo_hz", "ofdm_scheme"):
        if getattr(e, name) is not None and not e._sends_packets:
            raise ValueError(f"{name} is for the radio's packets, and needs mcs or air_format")
    if e.waveform == "ofdm":
        return _build_ofdm(e)
    for name in OFDM_OPTIONS:
        if getattr(e, name) is not None:
            raise ValueError(f"{name} needs waveform=ofdm")
    return _build_radio(e) if e._sends_packets else _build_frames(e)


def _link_options(e: Options, frame: Frame, scheme: Scheme) -> _core.LinkOptions:
    rest = e.code, e.estimate, e.refinements, e.antennas
    if not isinstance(e.detector, Plugin):
        detector = core_options(str(e.detector), e.iterations, e.early_stop, SIMULATED_DETECTORS)
        return _core.LinkOptions(detector, *rest)
    detector, give_priors = with_priors(e.detector, frame, scheme)
    options = _core.LinkOptions(detector, *rest)
    if give_priors:
        iterations = _checks.integer("iterations", e.iterations, 1, 1000)
        options.set_own_turbo(give_priors, iterations, bool(e.early_stop))
    elif e.code.startswith("ldpc"):
        warnings.warn(
            f"{e.detector} has no turbo rounds, which auto and sic-mmse have; for them, give its "
            "detect() the argument prior_llrs=None",
            stacklevel=1,
        )
    return options


def _build_frames(e: Options) -> tuple[Link, _core.Link]:
    shape = pulse_shape(e)
    pulse = None if shape == "none" else Pulse(e.sps, e.rolloff, e.half_span, shape)
    last_tap, scheme, options = _last_tap(e, pulse), scheme_of(e.scheme), _channel_options(e)
    pilot_taps = (last_tap + 1) * e.estimate if e.pilot_taps is None else e.pilot_taps
    cp_len = max(last_tap, 2 * pilot_taps - 1) if e.cp_len is None else e.cp_len
    frame = Frame(e.m, e.n, cp_len, pilot_taps)
    channel = Channel(frame, pulse=pulse, **options)
    core = _core.Link(channel._core, scheme._core, _link_options(e, frame, scheme))
    chosen = {"cp_len": cp_len, "pilot_taps": pilot_taps, "pulse": shape}
    seconds = (e.m * e.n + cp_len) / (e.m * e.spacing_hz)
    return Link(frame, scheme, pulse, options, core.message_bits(), None, seconds, chosen), core


def _continuous_channel(e: Options, cp_len: int = 0) -> Channel:
    """With rectangles, a channel's delays stay as they are."""
    rectangle = Pulse(shape="rectangular")
    frame = Frame(e.m, e.n, max(cp_len, _last_tap(e, rectangle)))
    return Channel(frame, pulse=rectangle, **_channel_options(e))


def _radio_parts(e: Options) -> tuple[Frame, Pulse]:
    if e.pulse != "rrc" or e.waveform == "otfs":
        raise ValueError("the radio sends ODDM with the rrc pulse; give no other waveform or pulse")
    return Frame(e.m, e.n, 0, e.pilot_taps or 0), Pulse(e.sps, e.rolloff, e.half_span)


def _build_radio(e: Options) -> tuple[Link, RadioLink]:
    (frame, pulse), channel, rate = _radio_parts(e), _continuous_channel(e), e.m * e.spacing_hz
    transmitter = packets.transmitter_of(e, frame, pulse)
    size, periods = packets.packet_size(e, transmitter())
    receiver, cfo_hz = packets.receiver_of(e, frame, pulse), packets.most_cfo_hz(e)
    core = RadioLink(transmitter, receiver, channel, size, e.sps, e.antennas, cfo_hz / rate)
    chosen = {"packet_bytes": size, "cfo_hz": cfo_hz}
    parts = frame, scheme_of(e.scheme), pulse, _channel_options(e)
    return Link(*parts, 8 * size, periods, periods / rate, chosen), core


def _build_ofdm(e: Options) -> tuple[Link, OfdmLink]:
    if e.detector not in OFDM_DETECTORS:
        raise ValueError(
            f"detector={e.detector} works on the delay-Doppler grid; waveform=ofdm has its own "
            "one-tap equalizer, so give no detector"
        )
    if e.pilot_taps and not e._sends_packets:
        raise ValueError("waveform=ofdm has no pilot_taps; its pilots are set by ofdm_pilots")
    channel, band_hz = _continuous_channel(e, e.cp_len or 0), e.m * e.spacing_hz
    doppler_hz = 0 if e.channel == "awgn" else e.speed_kmh / 3.6 * e.carrier_hz / SPEED_OF_LIGHT
    spacing_hz = e.ofdm_spacing_hz
    if spacing_hz is None:
        spacing_hz = packets.nr_spacing_hz(e, doppler_hz) if e._sends_packets else e.spacing_hz
    width = subcarriers_at(_checks.positive("ofdm_spacing_hz", spacing_hz), band_hz, e.m * e.n)
    cp_len, symbols, size = channel._frame.cp_len, e.m * e.n // width, 0
    if e.cp_len is not None or e._sends_packets:
        cp_len = packets.nr_prefix(width) if e.cp_len is None else e.cp_len
    if e._sends_packets:
        size, periods = packets.packet_size(e, packets.transmitter_of(e, *_radio_parts(e))())
        symbols = math.ceil(periods / (width + cp_len))  # the odd part of a symbol is its gain
    pilots = e.ofdm_pilots
    if pilots is None:
        pilots = pilots_for(doppler_hz * (width + cp_len) / band_hz) if e.estimate else 0
    grid, scheme = OfdmGrid(width, symbols, cp_len, pilots), scheme_of(e.ofdm_scheme or e.scheme)
    chosen: dict[str, Any] = {"cp_len": cp_len, "ofdm_pilots": pilots}
    if size:
        if e.ofdm_scheme is None:
            scheme = packets.nr_scheme(8 * size + CRC_BITS, int(grid.is_data.sum()))
        chosen |= {"packet_bytes": size, "ofdm_spacing_hz": spacing_hz, "ofdm_scheme": scheme.name}
    else:
        chosen |= {"pilot_taps": 0, "pulse": "none"}
    core = OfdmLink(grid, channel, scheme, e.code, e.estimate, e.antennas, 8 * size)
    parts, periods = (Frame(e.m, e.n, cp_len), scheme, None), symbols * grid.period
    charged = periods if size else core.data_symbols
    return Link(
        *parts, _channel_options(e), core.message_bits(), charged, periods / band_hz, chosen
    ), core
