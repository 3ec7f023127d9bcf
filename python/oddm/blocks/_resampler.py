# SPDX-License-Identifier: GPL-3.0-or-later
"""The block between the radio and a device that runs at another rate."""

from __future__ import annotations

from .. import _checks, _core


class resampler(_core.resampler):
    """Changes the sample rate by any ratio, with no delay. Equal rates copy.

    Each tagged burst comes out whole, with its new `packet_len`, and the tags `tx_time`,
    `rx_time` and `rx_rate` stay true. `bandwidth` is the two-sided band that must pass; 0 means
    0.7 of the lower rate. With `limit`, no magnitude is above 1, as a transmitting device needs.
    """

    def __init__(
        self, input_rate: float, output_rate: float, bandwidth: float = 0.0, limit: bool = False
    ) -> None:
        super().__init__(
            _checks.real("input_rate", input_rate),
            _checks.real("output_rate", output_rate),
            _checks.real("bandwidth", bandwidth),
            _checks.flag("limit", limit),
        )

    def set_rates(self, input_rate: float, output_rate: float) -> None:
        """Takes effect when the flowgraph next starts or unlocks."""
        self._set_rates(
            _checks.real("input_rate", input_rate), _checks.real("output_rate", output_rate)
        )
