# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the two ends of the packet radio on arrays."""

import tempfile
from types import SimpleNamespace

import numpy as np
import pmt
from gnuradio import blocks, gr, oddm

from helpers import finish


def pdu(data, **meta):
    return pmt.cons(pmt.to_pmt(meta), pmt.init_u8vector(len(data), list(data)))


def post(block, messages, port="pdus", done=True):
    for message in messages:
        block.to_basic_block()._post(
            pmt.intern(port), pdu(message) if isinstance(message, bytes) else message
        )
    if done:
        block.to_basic_block()._post(
            pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1))
        )


def send(packets, *chain, tags=None):
    """The samples that a transmitter, or a chain of its stages, makes of packets."""
    chain = chain or [oddm.transmitter()]
    with tempfile.NamedTemporaryFile() as file:
        graph, sink, watcher = (
            gr.top_block(),
            blocks.file_sink(8, file.name),
            blocks.vector_sink_c(),
        )
        graph.connect(*chain, sink)
        if tags is not None:
            graph.connect(chain[-1], watcher)
        post(chain[0], packets)
        finish(graph)
        sink.close()
        if tags is not None:
            tags += [(tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in watcher.tags()]
        return np.fromfile(file.name, np.complex64)


def stored(sink):
    return [sink.get_message(i) for i in range(sink.num_messages())]


def receive(samples, block=None, stages=(), max_items=10**7):
    """Packets, frame reports and counts from a receiver, or from stages and their decoder."""
    block = block or oddm.receiver()
    with tempfile.TemporaryDirectory() as folder:
        graph, packets, frames = gr.top_block(), blocks.message_debug(), blocks.message_debug()
        for port, antenna in enumerate(np.atleast_2d(np.asarray(samples, np.complex64))):
            antenna.tofile(f"{folder}/{port}")
            graph.connect(blocks.file_source(8, f"{folder}/{port}"), *(stages or [(block, port)]))
        if stages:
            graph.msg_connect(stages[-1], "llrs", block, "llrs")
        else:
            graph.msg_connect(block, "frames", frames, "store")
        graph.msg_connect(block, "pdus", packets, "store")
        finish(graph, max_items)
    return SimpleNamespace(
        packets=[bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in stored(packets)],
        reports=[pmt.to_python(pmt.car(message)) for message in stored(frames)],
        counts=block.counts(),
    )


def random_packets(rng, count, size=1000):
    return [rng.bytes(size) for _ in range(count)]


def stages(frame=None, refinements=0):
    frame = frame or oddm.Frame()
    return [
        oddm.synchronizer(frame),
        oddm.estimator(oddm.air_frame(frame)),
        oddm.frame_demapper(frame, refinements=refinements),
    ]
