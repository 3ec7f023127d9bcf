# SPDX-License-Identifier: GPL-3.0-or-later
"""The ladder of modulation and coding schemes of air format 2."""

from __future__ import annotations

from typing import NamedTuple

from .. import _core
from ._schemes import Qam, Scheme


class Mcs(NamedTuple):
    """One step of `MCS`."""

    scheme: Scheme
    code: str
    bits_per_period: float
    """A full packet's bits over all symbol periods of its burst, with the default frame."""


MCS: tuple[Mcs, ...] = tuple(Mcs(Qam(q), code, bits) for q, code, bits in _core.mcs_ladder())
DEFAULT_MCS = next(i for i, step in enumerate(MCS) if step.bits_per_period >= 0.94)
