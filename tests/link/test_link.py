# SPDX-License-Identifier: GPL-3.0-or-later
"""The link on the real radio: as an object, as a block, and as a command between namespaces."""

import itertools
import json
import os
import shutil
import sys
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, oddm
from gnuradio.oddm import cli, radio
from link_bed import Bed

from command import ODDM, need, run, unshare
from fading import noise
from helpers import ROOT
from radio import post, stored


@pytest.fixture
def tools():
    present = all(map(shutil.which, ["ip", "ping", "tshark"]))
    need(present and os.access("/dev/net/tun", os.W_OK), "iproute2 iputils-ping tshark")


def test_two_ends_on_simulated_time_find_each_other_and_their_mcs(rng):
    now, got = 0.0, []
    ends = [radio.Link(clock=lambda: now, threads=1, seed=seed) for seed in (1, 2)]
    packets = [rng.bytes(size) for size in (1, 9000, 1500)]
    for step in range(60):
        now += 0.01
        for packet in packets if step == 50 else ():
            assert ends[0].send(packet)
        for end, peer in (ends, ends[::-1]):
            if (burst := end.burst()) is not None:
                assert np.abs(burst).max() <= 1
                air = np.pad(burst, 300)
                got += peer.push(air + noise(rng, len(air)) * (2 / 10**2) ** 0.5) + peer.flush()
    counts = ends[0].counts()
    assert got == packets and counts.tx.packets == 3 and counts.tx.mcs in (6, 7)
    assert not ends[0].send(b"") and not ends[0].send(bytes(40_000))


def test_a_receiver_that_takes_longer_than_the_air_asks_for_a_lower_mcs(monkeypatch):
    fast, slow = radio.Link(mcs=9, threads=1), radio.Link(threads=1)
    monkeypatch.setattr("time.perf_counter", itertools.count().__next__)  # a second a call
    monkeypatch.setattr("gnuradio.oddm.radio._link._modem.LOAD_SECONDS", 1e-4)
    while not fast.counts().highest_mcs < 10 and fast.send(b"x"):
        for end, peer in ((fast, slow), (slow, fast)):
            if (burst := end.burst()) is not None:
                peer.push(burst), peer.flush()
    assert fast.counts().highest_mcs == 8


def test_two_blocks_carry_pdus_both_ways():
    graph, ends = gr.top_block(), [oddm.link(symbol_rate=480e3) for _ in range(2)]
    sinks = [blocks.message_debug() for _ in ends]
    for end, peer, sink in zip(ends, ends[::-1], sinks):
        graph.connect(end, blocks.throttle(8, 960e3), peer)
        graph.msg_connect(peer, "pdus", sink, "store")
    for end, packets in zip(ends, ([b"one", pmt.PMT_T, bytes(700)], [b"back"])):
        post(end._parts[0], packets, done=False)
    graph.start()
    deadline = time.monotonic() + 30
    while sum(sink.num_messages() for sink in sinks) < 3 and time.monotonic() < deadline:
        time.sleep(0.02)
    graph.stop()
    graph.wait()
    got = [[bytes(pmt.u8vector_elements(pmt.cdr(m))) for m in stored(sink)] for sink in sinks]
    assert got == [[b"one", bytes(700)], [b"back"]]
    assert ends[0].counts().dropped == 1 and "tx MCS" in ends[0].status()


def test_ip_crosses_blockages_and_a_restart_and_tshark_reads_the_capture(tools, tmp_path):
    with Bed(tmp_path, "--pcap", "{side}.pcap", "--force", "--lifetime", 10) as bed:
        bed.wait_for_ping()
        bed.ends[1].kill()
        bed.ends[1].wait()
        bed.start(1)
        bed.wait_for_ping()
        assert " 0% packet loss" in bed.output(
            0, "ping", "-c", 1, "-W", 20, "-s", 4000, "fd00:9::2"
        )
        bed.is_blocked = lambda seconds: seconds % 0.2 < 0.03
        assert bed.datagrams(30) == list(range(30))
        sender, receiver = bed.end(0), bed.end(1)
    assert sender["tx"]["retransmissions"] > 0 and receiver["rx"]["bytes"] > 34_000
    assert "rx MCS" in (tmp_path / "log1").read_text()
    words = ["-n", "-Y", "udp.dstport==9000", "-T", "fields", "-e", "ip.src", "-e", "udp.length"]
    assert run("tshark", "-r", tmp_path / "1.pcap", *words).stdout == "10.9.0.1\t1008\n" * 30


@pytest.mark.parametrize("device", ["--uhd=type=soapy,driver=oddmtest", "--soapy=driver=oddmtest"])
def test_an_end_on_a_device_sends_receives_and_ignores_its_own_echo(device, tools, air_folder):
    words = "link --tx-freq 2.41e9 --rx-freq 2.47e9 --symbol-rate 2.4e5 --seconds 0.7 --json"
    counts = json.loads(run(*unshare("-n"), *ODDM, *words.split(), device).stdout)
    assert counts["ignored"] > 0 and not counts["is_up"]
    hello, *_ = radio.receive(air_folder / "air.cf32").packets
    assert (hello.data[0], len(hello.data)) == (0xE1, 24)


def test_the_example_pings_through_the_emulator(tools):
    said = run(sys.executable, ROOT / "examples/link_ping.py", "--count", 2).stdout
    assert "1008 bytes from 10.9.0.2: icmp_seq=2" in said


def test_without_the_right_to_make_an_interface_it_names_the_cure(tools, tmp_path):
    for name in "ab":
        os.mkfifo(tmp_path / name)
    words = ["link", "--address", "10.9.0.1/24", "--iq-in", "a", "--iq-out", "b"]
    powerless = "setpriv", "--bounding-set=-net_admin", "--inh-caps=-net_admin"
    said = run(*unshare("-n"), *powerless, *ODDM, *words, cwd=tmp_path, status=2).stderr
    assert "CAP_NET_ADMIN" in said and "ip tuntap add oddm0 mode tun" in said


@pytest.mark.parametrize(
    "words, cause",
    [
        ("", "give one of --uhd"),
        ("--iq-in a", "--iq-in with --iq-out"),
        ("--iq-in absent --iq-out a", "make it with mkfifo"),
        ("--iq-in a --iq-out file", "is not a pipe"),
        ("--iq-in a --iq-out a --tx-gain 3", "--tx-gain is for a radio"),
        ("--uhd --tx-freq 1e9", "needs --tx-freq and --rx-freq"),
        ("--address 10.9.0.1", "with its prefix length"),
        ("--address fd00::1/64 --mtu 900", "at least 1280"),
        ("--mcs 11", "at most 10"),
        ("--pcap file", "file exists"),
        ("--iq-in a --iq-out - --json", "only one of"),
    ],
)
def test_bad_options_are_refused_before_anything_is_opened(
    words, cause, tmp_path, monkeypatch, capfd
):
    monkeypatch.chdir(tmp_path)
    for name in ("Tun", "Sink", "Source"):
        where = "radio._link._tun" if name == "Tun" else "devices"
        monkeypatch.delattr(f"gnuradio.oddm.{where}.{name}")
    os.mkfifo("a")
    (tmp_path / "file").touch()
    assert cli.main(["link", *words.split()]) == 2
    assert cause in capfd.readouterr().err
