# SPDX-License-Identifier: GPL-3.0-or-later
"""From the rate and centre of a recording or a radio to those of the receiver."""

from __future__ import annotations

import math
from typing import Any

from gnuradio import blocks

from ..blocks._resampler import resampler
from ..io._devices import is_same_rate
from . import _air

LEAST_SAMPLES_A_SYMBOL = 1.1
MAX_DECIMATION = 1000
# Room on both sides of the signal for a carrier offset, in symbol rates.
CFO_MARGIN = 0.16


def conversions(air: _air.Air, sample_rate: float, offset_hz: float) -> list[Any]:
    """The blocks that bring a stream to the centre and to the receiver's own rate."""
    if (
        not air.symbol_rate * LEAST_SAMPLES_A_SYMBOL
        <= sample_rate
        <= MAX_DECIMATION * air.sample_rate
    ):
        raise ValueError(
            f"a sample rate of {sample_rate:g} does not suit {air.symbol_rate:g} symbols a "
            "second; check it, or give --symbol-rate"
        )
    if abs(offset_hz) > sample_rate / 2:
        raise ValueError(f"--offset-hz {offset_hz:g} lies outside a band of {sample_rate:g} Hz")
    chain = [blocks.rotator_cc(-2 * math.pi * offset_hz / sample_rate)] if offset_hz else []
    if is_same_rate(sample_rate, air.sample_rate):
        return chain
    bandwidth = air.bandwidth + CFO_MARGIN * air.symbol_rate
    return [*chain, resampler(sample_rate, air.sample_rate, bandwidth)]
