# SPDX-License-Identifier: GPL-3.0-or-later
"""Builds what an experiment describes."""

from __future__ import annotations

import dataclasses
import math
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _checks, _core
from ..io._channel_files import is_channel_file
from ..phy import _transforms
from ..phy._channel import Channel
from ..phy._detector import core_options
from ..phy._ofdm import OfdmGrid, pilots_for
from ..phy._own_detector import OwnDetection
from ..phy._pilot_estimators import Embedded, Estimation, Sparse
from ..phy._plugins import Plugin, instance
from ..phy._propagation import Propagation
from ..phy._schemes import Scheme
from ..phy._shaped import ShapedFrame
from ..phy._tables import ANY_WAVEFORM
from ..phy._time_equalizer import TimeEqualizer
from ..phy._waveform import Frame, Pulse, core_pulse
from . import _packet_links as packets
from ._frame_link import FrameLink, general_options
from ._ofdm_link import CRC_BITS, OfdmLink, subcarriers_at
from ._options import OFDM_OPTIONS, SIMULATED_DETECTORS, Options
from ._own_parts import scheme_of
from ._radio_link import RadioLink
from ._runner import Runner
from ._survey import doppler_hz, survey

CHANNEL_OPTIONS = ("on_grid", "speed_kmh", "carrier_hz", "spacing_hz", "delay_spread_ns")
# The first is the default, and stands for the one-tap equalizer too.
OFDM_DETECTORS = ("sic-mmse", "ofdm", *ANY_WAVEFORM)
# A user's detect_batch is given this many frames at once, or as many as have this many taps.
BATCH_FRAMES = 64
BATCH_TAPS = 1 << 24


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
    pilot_shares: tuple[float, float] | None = field(default=None, compare=False)
    """Of a frame's energy, and of its grid, that pilots and their guard take."""
    _batch_frames: int = field(default=1, compare=False, repr=False)

    def snr_db(self, ebn0_db: float) -> float:
        """Es/N0. The code's rate is charged for. Only the radio's packets are also charged for
        their cyclic prefix, pilots and preamble."""
        symbols = self.charged_symbols or self.frame.data_rows * self.frame.n
        return ebn0_db + 10 * math.log10(self.bits_per_frame / symbols)


def pulse_shape(e: Options) -> str:
    """OTFS replaces the default pulse."""
    return "rectangular" if (e.waveform, e.pulse) == ("otfs", "rrc") else e.pulse


def _channel_options(e: Options) -> dict[str, Any]:
    options = {"profile": e.channel, **{name: getattr(e, name) for name in CHANNEL_OPTIONS}}
    return options if e.fading == "shift" else options | {"fading": e.fading}


def _channel(e: Options, frame: Frame, pulse: Pulse | None) -> Channel:
    channel = Channel(frame, pulse=pulse, **_channel_options(e))
    if e.cfo_hz is not None and not e._sends_packets:
        channel._core.set_max_cfo(packets.most_cfo_hz(e) / e.spacing_hz * e.n, e.seed)
    return channel


def _last_tap(e: Options, pulse: Pulse | None) -> int:
    _checks.positive("spacing_hz", e.spacing_hz)
    delays, core = survey(e).delays, core_pulse(pulse)
    if is_channel_file(e.channel):
        if e.antennas > 1:
            raise ValueError(f"{e.channel} holds the channels of one antenna; give antennas=1")
        return int(delays[0])
    if isinstance(e.channel, Plugin) or e.channel == "railway":
        _core.Channel.least_prefix(core, delays, e.on_grid)  # refuses what is no delay
        last = math.floor(max(delays) + 0.5) if e.on_grid else math.ceil(max(delays))
        return last + _core.Channel.source_margin(core, e.on_grid)
    least = _core.Channel.least_prefix(core, delays, e.on_grid)
    # Four more taps for the tails of the pulse lower the error floor at high SNR.
    return least + (4 if least > math.ceil(max(delays)) else 0)


def build(e: Options) -> tuple[Link, Runner]:
    for name in ("packet_bytes", "ofdm_scheme"):
        if getattr(e, name) is not None and not e._sends_packets:
            raise ValueError(f"{name} is for the radio's packets, and needs mcs or air_format")
    if e.estimator is not None and (e._sends_packets or e.waveform == "ofdm"):
        raise ValueError("the radio and OFDM have their own pilots; give estimate, not estimator")
    for name in OFDM_OPTIONS:
        if getattr(e, name) is not None and e.waveform != "ofdm":
            raise ValueError(f"{name} needs waveform=ofdm")
    make = (
        _build_ofdm if e.waveform == "ofdm" else _build_radio if e._sends_packets else _build_frames
    )
    link, runner = make(e)
    if own := runner.own:
        runner.parts = [*runner.parts, own.made]
        has_turbo = own.takes_priors and e.waveform != "ofdm"
        if e.code.startswith("ldpc") and not has_turbo:
            cure = (
                "" if e.waveform == "ofdm" else "; for them, give it detect(..., prior_llrs=None)"
            )
            warnings.warn(f"{e.detector} has no turbo rounds, which auto has{cure}", stacklevel=1)
        if own.takes_batches and not (has_turbo and e.code.startswith("ldpc")):
            taps = e.antennas * (link.frame.cp_len + 1) * e.m * e.n
            runner.batch_frames = max(2, min(BATCH_FRAMES, BATCH_TAPS // taps))
    return dataclasses.replace(link, _batch_frames=runner.batch_frames), runner


def afdm_step(e: Options) -> int:
    """2L·c1 of Bemani, Ksairi and Kountouris: the bins that a delay's Doppler shifts may fill.

    Off the grid a path spreads over its neighbours, so one more on each side is kept free.
    """
    doppler = survey(e).doppler
    return 2 * (math.floor(doppler + 0.5) + (not e.on_grid and doppler > 0)) + 1


def _transform(e: Options, frame: Frame, chosen: dict[str, Any]) -> Any:
    size = e.m * e.n
    if isinstance(e.waveform, Plugin):
        return _transforms.OwnTransform(e.waveform, frame)
    if e.waveform == "afdm":
        # c2 need only be irrational, or far below 1/2L.
        chosen["afdm_c1"] = afdm_step(e) / (2 * size) if e.afdm_c1 is None else e.afdm_c1
        chosen["afdm_c2"] = 1 / (math.pi * size**2) if e.afdm_c2 is None else e.afdm_c2
        return _transforms.Afdm(frame, chosen["afdm_c1"], chosen["afdm_c2"])
    if e.waveform == "ocdm":
        return _transforms.Afdm(frame, 1 / (2 * size), 1 / (2 * size))
    make = {"otsm": _transforms.Otsm, "sc": _transforms.SingleCarrier}.get(str(e.waveform))
    return make and make(frame)


def _estimation(
    e: Options, frame: Frame, scheme: Scheme, pulse: Pulse | None, taps: int, chosen: dict[str, Any]
) -> Estimation:
    if isinstance(e.estimator, Plugin):
        made = instance(e.estimator, "estimator", frame, scheme)
        return Estimation(e.estimator, made, frame, core_pulse(pulse), taps)
    chosen["pilot_taps"] = covered = e.pilot_taps or taps
    if covered < taps:
        raise ValueError(f"pilot_taps={covered} is shorter than the channel; use {taps} or more")
    if e.estimator == "sparse":
        step = round(2 * e.m * e.n * chosen["afdm_c1"]) if "afdm_c1" in chosen else None
        made = Sparse(frame, covered, e.pilot_db, core_pulse(pulse), step)
    elif e.waveform in ("oddm", "otfs"):
        made = Embedded(frame, covered, e.pilot_db)
    else:
        raise ValueError(
            "estimator=embedded reads the delay-Doppler grid; use oddm or otfs, or estimator=sparse"
        )
    return Estimation(str(e.estimator), made, frame, core_pulse(pulse), covered)


def _shaped_frame(
    e: Options, scheme: Scheme, pulse: Pulse | None, chosen: dict[str, Any]
) -> tuple[ShapedFrame, Estimation | None]:
    if e.estimator is None and (e.estimate or e.pilot_taps):
        raise ValueError(
            f"our pilots are ODDM's; for waveform={e.waveform}, give estimator=sparse or your own"
        )
    frame = ShapedFrame(e.m, e.n, chosen["cp_len"])
    channel = _channel(e, frame, pulse)._core
    frame = dataclasses.replace(frame, tap_offset=channel.lead())
    frame = dataclasses.replace(frame, transform=_transform(e, frame, chosen))
    if e.estimator is None:
        return frame, None
    found = _estimation(e, frame, scheme, pulse, channel.num_taps(), chosen)
    return dataclasses.replace(frame, pilot_rows=found.pilot_rows, pilots=found.pilots), found


def _link_options(
    e: Options, frame: Frame, scheme: Scheme, own: OwnDetection | None
) -> _core.LinkOptions:
    give_priors, early_stop = None, bool(e.early_stop)
    if own:
        detector, give_priors = own.core_options(), own.takes_priors and own.give_priors
    elif getattr(frame, "transform", None):
        general = Propagation(
            TimeEqualizer(frame), scheme, str(e.detector), e.iterations, early_stop
        )
        is_turbo = general.takes_priors and e.code.startswith("ldpc")
        detector, give_priors = general_options(
            general, frame, scheme.bits_per_frame(frame), is_turbo
        )
    elif e.detector == "ofdm" and e.estimator is not None:
        raise ValueError("detector=ofdm has no pilots; use waveform=ofdm with estimate")
    else:
        detector = core_options(str(e.detector), e.iterations, early_stop, SIMULATED_DETECTORS)
    estimates, guard = e.estimate and e.estimator is None, getattr(frame, "pilot_rows", 0)
    options = _core.LinkOptions(detector, e.code, estimates, e.refinements, e.antennas, guard)
    if give_priors:
        iterations = _checks.integer("iterations", e.iterations, 1, 1000)
        options.set_own_turbo(give_priors, iterations, early_stop)
    return options


def _build_frames(e: Options) -> tuple[Link, Runner]:
    shape = pulse_shape(e)
    pulse = None if shape == "none" else Pulse(e.sps, e.rolloff, e.half_span, shape)
    last_tap, scheme, estimation = _last_tap(e, pulse), scheme_of(e.scheme), None
    is_native = e.waveform in ("oddm", "otfs") and e.estimator is None
    pilot_taps = is_native * ((last_tap + 1) * e.estimate if e.pilot_taps is None else e.pilot_taps)
    cp_len = max(last_tap, 2 * pilot_taps - 1) if e.cp_len is None else e.cp_len
    chosen = {"cp_len": cp_len, "pilot_taps": pilot_taps, "pulse": shape}
    frame = Frame(e.m, e.n, cp_len, pilot_taps)
    if not is_native:
        frame, estimation = _shaped_frame(e, scheme, pulse, chosen)
    channel = _channel(e, frame, pulse)
    own = OwnDetection(e.detector, frame, scheme) if isinstance(e.detector, Plugin) else None
    core = _core.Link(channel._core, scheme._core, _link_options(e, frame, scheme, own))
    on_grid = e.on_grid and not is_channel_file(e.channel)
    runner = FrameLink(core, channel, scheme, pulse, on_grid, e.antennas, estimation)
    adapters = estimation, getattr(frame, "transform", None)
    runner.own, runner.parts = own, [x.made for x in adapters if hasattr(x, "made")]  # type: ignore[union-attr]
    data = frame.data_rows * e.n
    energy = float(np.sum(abs(frame.with_pilots(np.zeros(data))) ** 2, dtype=float))
    shares = round(energy / (energy + data), 6), round(1 - frame.data_rows / e.m, 6)
    seconds = (e.m * e.n + cp_len) / (e.m * e.spacing_hz)
    parts = frame, scheme, pulse, _channel_options(e), core.message_bits()
    return Link(*parts, None, seconds, chosen, shares if any(shares) else None), runner


def _continuous_channel(e: Options, cp_len: int = 0) -> Channel:
    """With rectangles, a channel's delays stay as they are."""
    rectangle = Pulse(shape="rectangular")
    frame = Frame(e.m, e.n, max(cp_len, _last_tap(e, rectangle)))
    return _channel(e, frame, rectangle)


def _radio_parts(e: Options) -> tuple[Frame, Pulse]:
    if e.pulse != "rrc" or e.waveform not in ("oddm", "ofdm"):
        raise ValueError("the radio sends ODDM with the rrc pulse; give no other waveform or pulse")
    return Frame(e.m, e.n, 0, e.pilot_taps or 0), Pulse(e.sps, e.rolloff, e.half_span)


def _build_radio(e: Options) -> tuple[Link, RadioLink]:
    (frame, pulse), channel, rate = _radio_parts(e), _continuous_channel(e), e.m * e.spacing_hz
    transmitter = packets.transmitter_of(e, frame, pulse)
    size, periods = packets.packet_size(e, transmitter)
    receiver, cfo_hz = packets.receiver_of(e, frame, pulse), packets.most_cfo_hz(e)
    core = RadioLink(transmitter, receiver, channel, size, pulse, e.antennas, cfo_hz / rate)
    chosen = {"packet_bytes": size, "cfo_hz": cfo_hz}
    parts = frame, scheme_of(e.scheme), pulse, _channel_options(e)
    return Link(*parts, 8 * size, periods, periods / rate, chosen), core


def _build_ofdm(e: Options) -> tuple[Link, OfdmLink]:
    if e.detector not in OFDM_DETECTORS and not isinstance(e.detector, Plugin):
        raise ValueError(
            f"detector={e.detector} works on the delay-Doppler grid; for waveform=ofdm give none, "
            f"which is its one-tap equalizer, or one of {', '.join(ANY_WAVEFORM)}, or your own"
        )
    if e.pilot_taps and not e._sends_packets:
        raise ValueError("waveform=ofdm has no pilot_taps; its pilots are set by ofdm_pilots")
    channel, band_hz = _continuous_channel(e, e.cp_len or 0), e.m * e.spacing_hz
    shift_hz = 0 if e.channel == "awgn" else doppler_hz(e)
    shift_hz += 0 if e._sends_packets else e.cfo_hz or 0
    spacing_hz = e.ofdm_spacing_hz
    if spacing_hz is None:
        spacing_hz = packets.nr_spacing_hz(e, shift_hz) if e._sends_packets else e.spacing_hz
    width = subcarriers_at(_checks.positive("ofdm_spacing_hz", spacing_hz), band_hz, e.m * e.n)
    cp_len, symbols, size = channel._frame.cp_len, e.m * e.n // width, 0
    if e.cp_len is not None or e._sends_packets:
        cp_len = packets.nr_prefix(width) if e.cp_len is None else e.cp_len
    if e._sends_packets:
        size, periods = packets.packet_size(e, packets.transmitter_of(e, *_radio_parts(e)))
        symbols = math.ceil(periods / (width + cp_len))  # the odd part of a symbol is its gain
    pilots = e.ofdm_pilots
    if pilots is None:
        pilots = pilots_for(shift_hz * (width + cp_len) / band_hz) if e.estimate else 0
    grid, scheme = OfdmGrid(width, symbols, cp_len, pilots), scheme_of(e.ofdm_scheme or e.scheme)
    chosen: dict[str, Any] = {"cp_len": cp_len, "ofdm_pilots": pilots}
    if size:
        if e.ofdm_scheme is None:
            scheme = packets.nr_scheme(8 * size + CRC_BITS, int(grid.is_data.sum()))
        chosen |= {"packet_bytes": size, "ofdm_spacing_hz": spacing_hz, "ofdm_scheme": scheme.name}
    else:
        chosen |= {"pilot_taps": 0, "pulse": "none"}
    core = OfdmLink(grid, channel, scheme, e.code, e.estimate, e.antennas, 8 * size)
    if isinstance(e.detector, Plugin):
        core.use_own(e.detector)
    elif not e._is_one_tap:
        core.use(str(e.detector), e.iterations, bool(e.early_stop))
    parts, periods = (Frame(e.m, e.n, cp_len), scheme, None), symbols * grid.period
    charged, share = (
        periods if size else core.data_symbols,
        round(1 - float(grid.is_data.mean()), 6),
    )
    shares = (share, share) if share and not size else None
    options, seconds = _channel_options(e), periods / band_hz
    return Link(*parts, options, core.message_bits(), charged, seconds, chosen, shares), core
