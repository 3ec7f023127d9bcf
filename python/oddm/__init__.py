# SPDX-License-Identifier: GPL-3.0-or-later
"""A delay-Doppler modem: ODDM with hierarchical mode-based index modulation.

Classes with capitals describe a link and work on NumPy arrays. Those in lower case are
GNU Radio blocks, which the same objects configure.
"""

from . import _core
from ._blocks import (
    ber_counter,
    channel_map,
    dd_channel,
    demodulator,
    hmim_mapper,
    modulator,
    sic_mmse_demapper,
)
from ._channel import Channel, Path, Reception
from ._core import simd_path, simd_paths
from ._counts import ErrorCounts
from ._detector import Detection, Detector
from ._profiles import Profile
from ._schemes import Estimate, Hmim, Qam, Scheme
from ._waveform import Frame, Pulse

__version__: str = _core.version

__all__ = [
    "Channel",
    "Detection",
    "Detector",
    "ErrorCounts",
    "Estimate",
    "Frame",
    "Hmim",
    "Path",
    "Profile",
    "Pulse",
    "Qam",
    "Reception",
    "Scheme",
    "ber_counter",
    "channel_map",
    "dd_channel",
    "demodulator",
    "hmim_mapper",
    "modulator",
    "sic_mmse_demapper",
    "simd_path",
    "simd_paths",
]
