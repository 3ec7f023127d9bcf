# SPDX-License-Identifier: GPL-3.0-or-later
"""The real libuhd and gr-uhd, on UHD's simulator of an E320. Its packets show flags and times."""

import importlib.util
import json
import shutil
import sys

import numpy as np
import pytest
import uhd_simulator
from gnuradio.oddm import radio

from command import ODDM, need, run, unshare

RATE = 7.68e6
ON_AIR = "--uhd", uhd_simulator.ARGS, "--freq", 2.45e9
TIMED_SENDER = f"""
import json, sys, time
import pmt
from gnuradio import gr, oddm, uhd

sink = uhd.usrp_sink("{uhd_simulator.ARGS}", uhd.stream_args("fc32"), "packet_len")
sink.set_clock_rate({RATE})
graph, sender = gr.top_block(), oddm.transmitter(mcs=3)
graph.connect(sender, sink)
for size, whole, fraction in json.loads(sys.argv[1]):
    when = pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(fraction))
    fields = pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"), when)
    sender._post(pmt.intern("pdus"), pmt.cons(fields, pmt.make_u8vector(size, 7)))
sender._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
graph.run()
time.sleep(0.3)
"""


@pytest.fixture
def simulated(tmp_path):
    """Runs a command beside the simulator, and gives the (ticks, samples) of each burst it sent."""
    modules = "usrp_mpm", "gevent", "msgpack", "pyroute2", "pyudev", "systemd"
    need(
        all(map(importlib.util.find_spec, modules)) and shutil.which("ip"),
        "iproute2 python3-{uhd,gevent,msgpack,pyroute2,pyudev,systemd}",
    )

    def simulated(*command):
        run(*unshare("-n"), sys.executable, uhd_simulator.__file__, tmp_path, *command)
        samples = (np.fromfile(tmp_path / "sent.ci16", "<i2") / 32767).view(complex)
        bursts, start, end, times = [], 0, 0, []
        for packet in json.loads((tmp_path / "packets.json").read_text()):
            end, times = end + packet["samples"], [*times, packet["ticks"]]
            if packet["end"]:
                bursts.append((times[0], samples[start:end]))
                start, times = end, []
        assert start == len(samples), "the last burst has no end, so a USRP would underflow"
        # gr-uhd marks the end of a stream with a burst of one zero.
        return [(ticks, burst) for ticks, burst in bursts if burst.any()]

    return simulated


def test_a_file_goes_each_way(simulated, tmp_path, rng):
    (tmp_path / "file").write_bytes(data := rng.bytes(1200))
    bursts = simulated(*ODDM, "tx", tmp_path / "file", *ON_AIR)
    assert [ticks for ticks, _ in bursts] == [None, None]
    assert [len(radio.receive(burst).packets) for _, burst in bursts] == [1, 1]

    sent = (tmp_path / "sent.ci16").read_bytes()
    (tmp_path / "air.ci16").write_bytes(bytes(40_000) + sent)
    simulated(*ODDM, "rx", *ON_AIR, "--out", tmp_path / "received", "--seconds", 60)
    assert (tmp_path / "received").read_bytes() == data


def test_each_timed_burst_is_whole_and_has_its_own_time(simulated):
    plan = [(20, 1, 0.25), (300, 1, 0.5), (20, 1_700_000_000, 1 / RATE)]
    bursts = simulated(sys.executable, "-c", TIMED_SENDER, json.dumps(plan))
    assert [ticks for ticks, _ in bursts] == [9_600_000, 11_520_000, 13_056_000_000_000_001]
    for (size, *_), (_, burst) in zip(plan, bursts):
        expected = radio.transmit([b"\7" * size], mcs=3)
        assert len(burst) == len(expected)
        assert [packet.data for packet in radio.receive(burst).packets] == [b"\7" * size]
