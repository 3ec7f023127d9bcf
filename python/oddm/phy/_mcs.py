# SPDX-License-Identifier: GPL-3.0-or-later
"""The table of modulation and coding schemes (MCS) of air format 2."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

from .. import _core
from ._schemes import Qam, Scheme


class Mcs(NamedTuple):
    """One row of `MCS`."""

    scheme: Scheme
    code: str
    bits_per_period: float
    """A full packet's bits over all symbol periods of its burst, with the default frame."""


MCS: tuple[Mcs, ...] = tuple(Mcs(Qam(q), code, bits) for q, code, bits in _core.mcs_ladder())
DEFAULT_MCS = next(i for i, step in enumerate(MCS) if step.bits_per_period >= 0.94)


def needed_snr_db(scheme: Scheme, code: str) -> float:
    """On a cable, to about 1 dB: Shannon's limit, and a gap that was measured for each code."""
    rate = 1.0 if code == "none" else float(Fraction(code.removeprefix("ldpc-")))
    bits = rate * scheme.bits_per_block / scheme.block_len
    gap = 1.2 + 0.3 * bits if code.startswith("ldpc-") else 7.3 if code == "none" else 4.2
    return 10 * math.log10(2**bits - 1) + gap
