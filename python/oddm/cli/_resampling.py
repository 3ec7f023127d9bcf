# SPDX-License-Identifier: GPL-3.0-or-later
"""From the rate and centre of a recording or a radio to those of the receiver."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .._checks import Samples
from ..blocks._graphs import Guard, SampleSource
from ..blocks._resampler import resampler
from ..devices import is_same_rate
from ..radio._guesses import Guess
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


def connect_samples(
    graph: Any,
    chunks: Iterable[Samples],
    count: int,
    air: _air.Air,
    how: Guess,
    block: Any,
    guard: Guard,
) -> None:
    """From chunks of `count` channels to as many inputs of `block`."""
    chains = [conversions(air, how.sample_rate, how.offset_hz) for _ in range(count)]
    # Silence pushes the last samples through the filters.
    silence = itertools.repeat(
        np.zeros(count << 14, np.complex64),
        min(math.ceil(how.sample_rate / air.sample_rate), MAX_DECIMATION),
    )
    source: Any = SampleSource(itertools.chain(map(np.ravel, chunks), silence), guard)
    graph.sample_source = source  # a flowgraph does not keep a Python block alive
    if count > 1:
        graph.connect(source, source := blocks.stream_to_streams(gr.sizeof_gr_complex, count))
    for index, chain in enumerate(chains):
        graph.connect((source, index), *chain, (block, index))
