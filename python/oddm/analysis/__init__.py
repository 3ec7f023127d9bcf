# SPDX-License-Identifier: GPL-3.0-or-later
"""Bounds on the BER. docs/mathematics.md gives their formulas."""

from ._bounds import RhoSearch, genie_bound, search_rho, union_bound

__all__ = ["RhoSearch", "genie_bound", "search_rho", "union_bound"]
