# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios, through GNU Radio's UHD and SoapySDR blocks."""

from ._drivers import Driver, Soapy, Uhd
from ._rates import choose_rate, fit_rate, is_same_rate
from ._settings import Settings, configure

__all__ = [
    "Driver",
    "Settings",
    "Soapy",
    "Uhd",
    "choose_rate",
    "configure",
    "fit_rate",
    "is_same_rate",
]
