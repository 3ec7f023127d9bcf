# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet radio on arrays and recordings, with no flowgraph. docs/library.md is its manual."""

from ._link._modem import Link
from ._link._protocol import LinkCounts
from ._listening import receive
from ._receiving import Receiver
from ._reports import Packet, Received, Report
from ._sending import Transmitter, file_packets, transmit

__all__ = [
    "Link",
    "LinkCounts",
    "Packet",
    "Received",
    "Receiver",
    "Report",
    "Transmitter",
    "file_packets",
    "receive",
    "transmit",
]
