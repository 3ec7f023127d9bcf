# SPDX-License-Identifier: GPL-3.0-or-later
"""The queue, the byte input, the times and the setters of the sending blocks."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, oddm

from helpers import finish, make_tag, run_chain
from live import Tap, running, wait_until
from radio import pdu, post, random_packets, receive, send, stored


def staged(**options):
    return [oddm.packet_encoder(**options), oddm.frame_mapper(), oddm.burst_modulator()]


def whole(**options):
    return [oddm.transmitter(**options)]


def timed(time):
    metadata = pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"), time)
    return pmt.cons(metadata, pmt.cdr(pdu(b"timed")))


def length_tag(offset, length):
    return make_tag(offset, "packet_len", pmt.to_pmt(length))


senders = pytest.mark.parametrize("sender", [whole, staged])
FULL = 1036  # the bytes of a packet that fills the default frame


@senders
def test_a_full_queue_drops_the_newest_and_counts_them(sender, rng, capfd):
    chain, packets = sender(queue_bytes=4 * (100 + 128)), random_packets(rng, 30, 100)
    assert receive(send(packets, *chain)).packets == packets[:4]
    assert chain[0].counts() == oddm.TransmitCounts(packets=4, refused=0, frames=1, dropped=26)
    assert "".join(capfd.readouterr()).count("queue_bytes=912 is full") == 2


def test_the_bound_can_be_set_and_an_empty_queue_takes_any_packet():
    block = oddm.transmitter()
    block.set_queue_bytes(1)
    assert receive(send([bytes(3000), b"x"], block)).packets == [bytes(3000)]
    with pytest.raises(ValueError, match="queue_bytes=0 must be at least 1"):
        block.set_queue_bytes(0)


def test_the_default_queue_holds_64_megabytes():
    block, graph = oddm.transmitter(), gr.top_block()
    graph.connect(block, blocks.head(8, 1), blocks.null_sink(8))
    post(block, [pdu(bytes(64000 - 128))] * 1003, done=False)
    finish(graph)
    assert block.counts().dropped == 3


@senders
@pytest.mark.parametrize("max_items", [10**7, 333])
def test_a_byte_stream_goes_in_full_frames_and_loses_nothing(sender, max_items, rng):
    data, chain = rng.bytes(5 * FULL + 17), sender(queue_bytes=1)
    samples, _ = run_chain(list(data), *chain, max_items=max_items)
    assert receive(samples).packets == [data[i : i + FULL] for i in range(0, len(data), FULL)]
    assert chain[0].counts() == oddm.TransmitCounts(6, 0, 6, 0)


def test_a_continuous_stream_ends_with_its_bytes():
    samples, tags = run_chain(list(b"short"), oddm.transmitter(continuous=True))
    assert receive(samples).packets == [b"short"] and not tags


def test_an_endless_byte_source_is_held_back():
    graph, block = gr.top_block(), oddm.transmitter()
    graph.connect(blocks.null_source(1), block, blocks.head(8, 500_000), blocks.null_sink(8))
    finish(graph)
    assert block.counts().packets > 25 and block.counts().dropped == 0
    assert block.nitems_read(0) <= (block.counts().packets + 3) * FULL


def test_tags_cut_a_byte_stream_into_its_packets(rng, capfd):
    data = rng.bytes(3100)
    tags = [length_tag(0, 7), length_tag(7, 3000), length_tag(3017, 60), length_tag(3030, 50)]
    tags += [make_tag(7, "tx_time", pmt.to_pmt((3, 0.5))), length_tag(3080, 70_000)]
    block = oddm.transmitter()
    samples, sent_tags = run_chain(list(data), block, tags=tags, max_items=1000)
    cuts = [(0, 7), (7, 3007), (3007, 3017), (3030, 3080), (3080, 3100)]
    assert receive(samples).packets == [data[first:end] for first, end in cuts]
    assert [t.offset for t in sent_tags if str(t.key) == "tx_time"] == [block.burst_len]
    log = "".join(capfd.readouterr())
    assert "only 13 of its packet_len=60 bytes" in log and "packet_len=70000 is not obeyed" in log
    assert block.counts().refused == 2


@pytest.mark.parametrize("continuous", [False, True])
def test_bytes_leave_when_their_stream_stalls(continuous):
    graph, tap, sink = gr.top_block(), Tap(np.uint8), blocks.message_debug()
    receiver = oddm.receiver()
    graph.connect(tap, oddm.transmitter(continuous=continuous), receiver)
    graph.msg_connect(receiver, "pdus", sink, "store")
    with running(graph):
        tap.pour(list(b"typed"))
        wait_until(sink.num_messages)
    assert bytes(pmt.u8vector_elements(pmt.cdr(stored(sink)[0]))) == b"typed"


@senders
@pytest.mark.parametrize("join", [pmt.make_tuple, pmt.cons])
@pytest.mark.parametrize("whole_seconds", [pmt.from_uint64(7), pmt.from_long(7)])
def test_any_form_of_time_becomes_the_tuple_that_uhd_takes(sender, join, whole_seconds):
    chain, graph, sink = sender(), gr.top_block(), blocks.vector_sink_c()
    graph.connect(*chain, sink)
    post(chain[0], [timed(join(whole_seconds, pmt.from_double(0.25)))])
    finish(graph)
    (time,) = [tag.value for tag in sink.tags() if str(tag.key) == "tx_time"]
    assert pmt.is_tuple(time) and pmt.is_uint64(pmt.tuple_ref(time, 0))
    assert pmt.to_python(time) == (7, 0.25)


@pytest.mark.parametrize("time", ["soon", 7.25, (7,), (-1, 0.5), (7, np.nan), {"s": 7}])
def test_a_packet_with_a_malformed_time_is_refused(time, capfd):
    block = oddm.transmitter()
    assert len(send([timed(pmt.to_pmt(time))], block)) == 0
    assert block.counts().refused == 1
    assert "such as (7, 0.25)" in "".join(capfd.readouterr())


def test_a_continuous_stream_says_once_that_it_cannot_keep_times(capfd):
    sent = send([timed(pmt.to_pmt((7, 0.25)))] * 2, oddm.transmitter(continuous=True))
    assert receive(sent).packets == [b"timed"] * 2
    assert "".join(capfd.readouterr()).count("tx_time is not obeyed") == 1


@senders
def test_the_back_off_changes_while_running(sender, rng):
    chain, graph, sink = sender(), gr.top_block(), blocks.vector_sink_c()
    length = oddm.transmitter().burst_len
    graph.connect(*chain, sink)
    with running(graph):
        for count, backoff_db in [(1, 15), (2, 30)]:
            chain[-1].set_backoff_db(backoff_db)
            post(chain[0], random_packets(rng, 1), done=False)
            wait_until(lambda count=count: sink.nitems_read(0) == count * length)
    powers = np.mean(abs(np.reshape(sink.data(), (2, -1))) ** 2, axis=1)
    assert 10 * np.log10(powers) == pytest.approx([-15, -30], abs=0.2)
    with pytest.raises(ValueError, match="backoff_db=-1 is out of range"):
        chain[-1].set_backoff_db(-1)
