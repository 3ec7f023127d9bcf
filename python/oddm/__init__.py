# SPDX-License-Identifier: GPL-3.0-or-later
"""A delay-Doppler modem: ODDM with hierarchical mode-based index modulation.

Classes with capitals describe a link and work on NumPy arrays. Those in lower case are
GNU Radio blocks, which the same objects configure. `radio` sends and receives packets on arrays,
`recordings` reads IQ files, `sim` runs BER sweeps, and `analysis` has the bounds.
"""

from ._loading import load_core as _load_core

__version__: str = _load_core()

from . import _pickling, analysis, radio, recordings, sim
from ._core import simd_path, simd_paths
from .blocks._ldpc import ldpc_decoder, ldpc_encoder
from .blocks._link import (
    ber_counter,
    channel_map,
    dd_channel,
    demodulator,
    estimator,
    hmim_mapper,
    modulator,
    sic_mmse_demapper,
)
from .blocks._measuring import measuring_receiver, measuring_transmitter
from .blocks._radio import (
    ReceiveCounts,
    TransmitCounts,
    air_frame,
    burst_modulator,
    frame_demapper,
    frame_mapper,
    packet_decoder,
    packet_encoder,
    receiver,
    synchronizer,
    transmitter,
)
from .blocks._resampler import resampler
from .blocks._two_way import link
from .devices import fit_rate
from .phy._channel import Channel, Path, Reception
from .phy._counts import ErrorCounts
from .phy._detector import Detection, Detector
from .phy._estimator import ChannelEstimate, ChannelEstimator
from .phy._ldpc import Decoding, Ldpc
from .phy._mcs import MCS, Mcs
from .phy._profiles import Profile
from .phy._schemes import Estimate, Hmim, Im, Qam, Scheme
from .phy._waveform import Frame, Pulse

__all__ = [
    "MCS",
    "Channel",
    "ChannelEstimate",
    "ChannelEstimator",
    "Decoding",
    "Detection",
    "Detector",
    "ErrorCounts",
    "Estimate",
    "Frame",
    "Hmim",
    "Im",
    "Ldpc",
    "Mcs",
    "Path",
    "Profile",
    "Pulse",
    "Qam",
    "ReceiveCounts",
    "Reception",
    "Scheme",
    "TransmitCounts",
    "air_frame",
    "analysis",
    "ber_counter",
    "burst_modulator",
    "channel_map",
    "dd_channel",
    "demodulator",
    "estimator",
    "fit_rate",
    "frame_demapper",
    "frame_mapper",
    "hmim_mapper",
    "ldpc_decoder",
    "ldpc_encoder",
    "link",
    "measuring_receiver",
    "measuring_transmitter",
    "modulator",
    "packet_decoder",
    "packet_encoder",
    "radio",
    "receiver",
    "recordings",
    "resampler",
    "sic_mmse_demapper",
    "sim",
    "simd_path",
    "simd_paths",
    "synchronizer",
    "transmitter",
]

_pickling.publish(__name__)
