# SPDX-License-Identifier: GPL-3.0-or-later
"""Bounds on the BER, whose formulas are in docs/mathematics.md; spectrum, PAPR and scattering."""

from ._bounds import RhoSearch, genie_bound, search_rho, union_bound
from ._scattering import Scattering, scattering
from ._signals import Papr, Spectrum, papr, spectrum

__all__ = [
    "Papr",
    "RhoSearch",
    "Scattering",
    "Spectrum",
    "genie_bound",
    "papr",
    "scattering",
    "search_rho",
    "spectrum",
    "union_bound",
]
