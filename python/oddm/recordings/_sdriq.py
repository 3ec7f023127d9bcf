# SPDX-License-Identifier: GPL-3.0-or-later
"""SDRangel's .sdriq: a header of 32 bytes that ends in its CRC, then integers."""

from __future__ import annotations

import struct
import zlib

from ._datatypes import Datatype
from ._recording import Recording, interleaved
from ._source import Reading, Source

HEADER = struct.Struct("<IQ8xI4xI")  # sample rate, centre frequency, bits, CRC-32
DATATYPES = {16: Datatype("i", 2), 24: Datatype("i", 4, full_scale=2**23 - 1)}


def matches(head: bytes) -> bool:
    _, _, bits, crc = HEADER.unpack_from(head.ljust(HEADER.size))
    return bits in DATATYPES and crc == zlib.crc32(head[: HEADER.size - 4])


def read(source: Source, reading: Reading) -> Recording:
    rate, frequency, bits, _ = HEADER.unpack(source.head(HEADER.size))
    datatype = DATATYPES[bits]
    return Recording(
        "SDRangel",
        datatype,
        interleaved(lambda: source.open(HEADER.size)),
        length=source.size and (source.size - HEADER.size) // (2 * datatype.size),
        sample_rate=float(rate) or None,
        frequencies=(float(frequency),),
    )
