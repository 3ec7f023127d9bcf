# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio's settings in an experiment, and those of OFDM with its packets in its time."""

from __future__ import annotations

import math
from typing import Any

from ..phy._plugins import Plugin
from ..phy._schemes import Qam, Scheme
from ..phy._tables import DETECTORS, stops_early
from ..phy._waveform import Frame, Pulse
from ..radio import Receiver, Transmitter
from ._options import Options
from ._own_parts import scheme_of

# Of the symbol rate: 19.2 kHz by default, which is 3.8 ppm at 5 GHz.
USUAL_CFO = 0.005
# OFDM is set up as 5G NR would be. Its cyclic prefix is 1/14 of a symbol, and its spacing is
# doubled until the Doppler shift is a small part of it.
NR_PREFIX = 1 / 14
NR_SPACINGS = (1, 2, 4)
MOST_DOPPLER = 0.04
# In fading a larger QAM at a low rate beats a smaller one at a high rate.
MOST_RATE = 0.5
NR_ORDERS = (4, 16, 64, 256)


def transmitter_of(e: Options, frame: Frame, pulse: Pulse) -> Transmitter:
    mode: dict[str, Any] = {"mcs": e.mcs}
    if e.mcs is None:
        mode = {"scheme": scheme_of(e.scheme), "code": e.code}
    return Transmitter(frame, pulse=pulse, air_format=e.air_format, **mode)


def receiver_of(e: Options, frame: Frame, pulse: Pulse) -> Receiver:
    if isinstance(e.detector, Plugin) or e.detector not in DETECTORS:
        raise ValueError(
            f"the radio cannot run detector={e.detector}; use one of {', '.join(DETECTORS)}, or "
            "simulate frames, with neither mcs nor air_format"
        )
    if not e.estimate:
        raise ValueError("the radio always estimates its channel; give estimate=True, or nothing")
    if e.early_stop != stops_early(e.detector):
        raise ValueError("the radio stops when its CRCs hold; give no early_stop")
    if e.cp_len is not None:
        raise ValueError("the radio's cyclic prefix follows from pilot_taps; give no cp_len")
    options = e.m * e.spacing_hz, str(e.detector), e.iterations, e.refinements
    return Receiver(frame, pulse, *options, 1, antennas=e.antennas)


def packet_size(e: Options, transmitter: Transmitter) -> tuple[int, float]:
    """Its bytes, and the symbol periods of its burst."""
    most = transmitter.frame_packet_bytes
    if e.packet_bytes in (None, most):
        return most, transmitter.burst_len / e.sps
    if e.packet_bytes > most:
        raise ValueError(
            f"packet_bytes={e.packet_bytes} is more than one burst holds; use 1 to {most}"
        )
    return e.packet_bytes, len(transmitter.bursts(bytes(e.packet_bytes))[0]) / e.sps


def most_cfo_hz(e: Options) -> float:
    rate = e.m * e.spacing_hz
    if e.cfo_hz is not None and not 0 <= e.cfo_hz <= rate / 4:
        raise ValueError(f"cfo_hz={e.cfo_hz:g} must be from 0 to {rate / 4:g}")
    return USUAL_CFO * rate if e.cfo_hz is None else e.cfo_hz


def nr_spacing_hz(e: Options, doppler_hz: float) -> float:
    spacings = [e.spacing_hz * k for k in NR_SPACINGS if e.m % k == 0]
    return next((s for s in spacings if doppler_hz <= MOST_DOPPLER * s), spacings[-1])


def nr_prefix(subcarriers: int) -> int:
    return math.floor(NR_PREFIX * subcarriers + 0.5)


def nr_scheme(bits: int, data_symbols: int) -> Scheme:
    fitting = (q for q in NR_ORDERS if bits <= MOST_RATE * data_symbols * math.log2(q))
    return Qam(next(fitting, NR_ORDERS[-1]))
