# SPDX-License-Identifier: GPL-3.0-or-later
"""Bounds on the BER, whose formulas are in docs/mathematics.md; spectrum and PAPR."""

from ._bounds import RhoSearch, genie_bound, search_rho, union_bound
from ._signals import Papr, Spectrum, papr, spectrum

__all__ = [
    "Papr",
    "RhoSearch",
    "Spectrum",
    "genie_bound",
    "papr",
    "search_rho",
    "spectrum",
    "union_bound",
]
