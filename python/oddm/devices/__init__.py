# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios, through GNU Radio's UHD and SoapySDR blocks."""

from ._device import DeviceLost
from ._driver_log import caught
from ._rates import fit_rate
from ._settings import Settings
from ._sink import Sink
from ._source import Source

__all__ = ["DeviceLost", "Settings", "Sink", "Source", "caught", "fit_rate"]
