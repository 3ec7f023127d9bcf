# SPDX-License-Identifier: GPL-3.0-or-later
"""Bounds on the BER, whose formulas are in docs/mathematics.md; signals, and sensing."""

from ._ambiguity import Ambiguity, ambiguity
from ._bounds import RhoSearch, genie_bound, search_rho, union_bound
from ._scattering import Scattering, scattering
from ._sensing import find_paths
from ._signals import Papr, Spectrum, papr, spectrum

__all__ = [
    "Ambiguity",
    "Papr",
    "RhoSearch",
    "Scattering",
    "Spectrum",
    "ambiguity",
    "find_paths",
    "genie_bound",
    "papr",
    "scattering",
    "search_rho",
    "spectrum",
    "union_bound",
]
