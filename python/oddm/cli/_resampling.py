# SPDX-License-Identifier: GPL-3.0-or-later
"""From the rate and centre of a recording or a radio to those of the receiver."""

from __future__ import annotations

import math
from typing import Any

from gnuradio import blocks

from . import _air

LEAST_SAMPLES_A_SYMBOL = 1.1
MAX_DECIMATION = 1000
FILTER_ARMS = 32


def conversions(air: _air.Air, sample_rate: float, offset_hz: float) -> list[Any]:
    """The blocks that bring a stream to the centre and to the receiver's own rate."""
    edge = air.symbol_rate * (1 + air.pulse.rolloff) / 2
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
    if abs(sample_rate / air.sample_rate - 1) < 1e-6:
        return chain
    from gnuradio import fft, filter

    def low_pass(gain: int, rate: float, narrowest: float) -> Any:
        # Flat over the signal, and down before anything can fold into it.
        transition = max(narrowest - 2 * edge, 0.1 * air.symbol_rate)
        return filter.firdes.low_pass_2(
            gain, gain * rate, narrowest / 2, transition / 1.5, 60, fft.window.WIN_HAMMING
        )

    if (decimation := int(sample_rate / air.sample_rate)) > 1:
        chain.append(
            filter.fft_filter_ccf(decimation, low_pass(1, sample_rate, sample_rate / decimation))
        )
        sample_rate /= decimation
    taps = low_pass(FILTER_ARMS, sample_rate, min(sample_rate, air.sample_rate))
    return [*chain, filter.pfb_arb_resampler_ccf(air.sample_rate / sample_rate, taps, FILTER_ARMS)]
