# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends of a link that sends test frames. docs/measuring.md describes them."""

from ._receiver import measuring_receiver
from ._transmitter import measuring_transmitter

__all__ = ["measuring_receiver", "measuring_transmitter"]
