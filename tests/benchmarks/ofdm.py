# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's own OFDM packet link, with its defaults and QPSK."""

import tempfile
import time

import numpy as np
import pmt
from gnuradio import blocks, digital, gr

from helpers import finish, make_tag, run_chain

PACKET_BYTES = 250


def send(packets):
    tags = [
        make_tag(i * PACKET_BYTES, "packet_length", pmt.from_long(PACKET_BYTES))
        for i in range(len(packets))
    ]
    samples, _ = run_chain(
        np.frombuffer(b"".join(packets), np.uint8), digital.ofdm_tx(bps_payload=2), tags=tags
    )
    return (samples / np.std(samples) / 4).astype(np.complex64)


def receive(samples):
    """The packets, and the seconds that the flowgraph ran."""
    with tempfile.NamedTemporaryFile() as file:
        samples.tofile(file.name)
        graph, sink = gr.top_block(), blocks.vector_sink_b()
        graph.connect(blocks.file_source(8, file.name), digital.ofdm_rx(bps_payload=2), sink)
        start = time.perf_counter()
        finish(graph)
        seconds = time.perf_counter() - start
    data = bytes(sink.data())
    return [data[i : i + PACKET_BYTES] for i in range(0, len(data), PACKET_BYTES)], seconds
