# SPDX-License-Identifier: GPL-3.0-or-later
"""oddm link."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from .. import _checks, devices
from ..io import _output, _pipes
from ..radio import Link
from ..radio._air import Air, checked_mcs
from ..radio._link import _tun
from ..radio._link._bridge import bridging
from ..radio._link._header import MAX_PACKET
from ..radio._link._modem import Status
from ..radio._link._pipes import PipeSink, PipeSource
from . import _air, _device_options, _unused
from ._console import input_path, number, output_path, print_json, say, stdout_to_stderr
from ._waiting import showing, showing_wait, stopping

SHARED = ("subdev", "clock_source", "time_source", "bandwidth", "sample_rate", "lo_offset")
EACH = ("freq", "gain", "antenna", "channel")


def add_options(parser: argparse.ArgumentParser) -> None:
    add: Callable[..., object] = parser.add_argument
    add("--tun", default="oddm0", metavar="NAME", help="the network interface (default: oddm0)")
    add(
        "--address",
        action="append",
        metavar="ADDRESS/LENGTH",
        help="of this end, such as 10.9.0.1/24 or fd00:9::1/64; give it again for another",
    )
    add("--mtu", type=number, metavar="BYTES", help="of the interface (default: 1500)")
    add(
        "--mcs", type=number, metavar="N", help="send at this MCS (default: it follows the channel)"
    )
    add("--link-id", type=number, default=0, metavar="N", help="0 to 255, the same at both ends")
    add("--lifetime", type=number, metavar="S", help="give a packet up after this (default: 2)")
    _air.add_power_options(parser, "auto")
    add(
        "--threads",
        type=number,
        default=0,
        metavar="N",
        help="of the receiver (default: one a core)",
    )
    add("--seconds", type=number, metavar="S", help="end after this long (default: at Ctrl-C)")
    add("--json", action="store_true", help="print the counts at the end, as one JSON document")
    add("--pcap", type=output_path, metavar="FILE", help="keep the IP packets of both directions")
    add("--force", action="store_true", help="replace that file if it exists")
    add = parser.add_argument_group("two pipes of raw cf32, in place of a radio").add_argument
    add("--iq-in", type=input_path, metavar="PIPE", help="what this end receives")
    add(
        "--iq-out", type=output_path, metavar="PIPE", help="what it sends; the reader sets the pace"
    )
    add = _device_options.add_shared_options(parser)
    add("--rx-device", metavar="ARGS", help="receive with a second device, of the same driver")
    add("--sample-rate", type=number, metavar="HZ", help="default: symbol rate times sps")
    for way, gain in (("tx", "its least"), ("rx", "its own")):
        add(f"--{way}-freq", type=number, metavar="HZ", help="the other way round at the peer")
        add(f"--{way}-gain", type=number, metavar="DB", help=f"default: {gain}")
        add(f"--{way}-antenna", metavar="NAME", help="the port (default: the device's own)")
        add(f"--{way}-channel", metavar="N" if way == "tx" else "LIST", help="default: 0")
    _air.add_options(parser)


def _settings(args: argparse.Namespace, way: str) -> devices.Settings:
    own = {name: getattr(args, f"{way}_{name}") for name in EACH}
    if own["freq"] is None:
        raise ValueError("a radio needs --tx-freq and --rx-freq, such as 2.41e9 and 2.47e9")
    _device_options.doubt_carrier(f"--{way}-freq", own["freq"])
    settings = _device_options.settings_of(
        argparse.Namespace(**vars(args), **own, offset_hz=0.0), sending=way == "tx"
    )
    is_apart = way == "rx" and args.rx_device is not None
    return dataclasses.replace(settings, address=args.rx_device) if is_apart else settings


@contextlib.contextmanager
def _opened(args: argparse.Namespace, air: Air) -> Iterator[tuple[Any, Any]]:
    """The source and the sink."""
    ways = args.uhd is not None, args.soapy is not None, bool(args.iq_in or args.iq_out)
    if sum(ways) != 1 or bool(args.iq_in) != bool(args.iq_out):
        raise ValueError("give one of --uhd, --soapy, and --iq-in with --iq-out")
    if args.iq_in:
        names = [*SHARED, "rx_device", *(f"{way}_{name}" for way in ("tx", "rx") for name in EACH)]
        _unused.refuse(args, " ".join(names).replace("_", "-"), "is for a radio; leave it out")
        stop = threading.Event()
        yield PipeSource(args.iq_in, air, stop), PipeSink(args.iq_out, air, stop)
        return
    sending, receiving = _settings(args, "tx"), _settings(args, "rx")
    with devices.caught() as log:
        with showing_wait("the device", quiet=5):
            sink = devices.Sink(sending, air, log)
            source = devices.Source(receiving, air, log)
        yield source, sink
    for line in filter(None, [sink.fault_line(), *source.remarks(is_empty=False)]):
        say(f"oddm link: {line}")


def run(args: argparse.Namespace) -> int:
    air, addresses = _air.air_of(args), [_tun.address_of(text) for text in args.address or ()]
    least_mtu = 1280 if any(each.version == 6 for each in addresses) else 68
    mtu = None if args.mtu is None else _checks.integer("--mtu", args.mtu, least_mtu, MAX_PACKET)
    seconds = None if args.seconds is None else _checks.positive("--seconds", args.seconds)
    options = {
        "mcs": None if args.mcs is None else checked_mcs(args.mcs),
        "link_id": _checks.integer("--link-id", args.link_id, 0, 255),
        "lifetime": None
        if args.lifetime is None
        else _checks.positive("--lifetime", args.lifetime),
        "threads": args.threads,
    } | _air.power_of(args, air)
    if [args.iq_out, args.pcap, args.json and _pipes.STDOUT].count(_pipes.STDOUT) > 1:
        raise ValueError("only one of --iq-out, --pcap and --json can have standard output")
    if args.pcap and not _pipes.is_stream(args.pcap):
        _output.check_free(args.pcap, args.force)
    else:
        _unused.warn(args, "force", "no file is written")

    with contextlib.ExitStack() as stack:
        # Before a driver's log takes standard output.
        piped = args.pcap and _pipes.is_stream(args.pcap) and _pipes.open_output(args.pcap)
        source, sink = stack.enter_context(_opened(args, air))
        place = {name: getattr(source, name) for name in ("antennas", "sample_rate", "offset_hz")}
        link = Link(air.frame, air.pulse, air.symbol_rate, **options, **place)
        tun = stack.enter_context(_tun.Tun(args.tun, addresses, mtu))
        file = args.pcap and stack.enter_context(piped or _pipes.open_output(args.pcap))
        capture, status = _tun.Pcap(file).add if file else len, Status(link)
        for context in (stdout_to_stderr(bool(args.iq_in)), source.streaming(), sink.streaming()):
            stack.enter_context(context)
        start = time.monotonic()
        with (
            stopping(source.stop),
            showing(status.__str__),
            bridging(link, tun, source, sink, source.stop, capture),
        ):
            source.stop.wait(seconds)
        spent = time.monotonic() - start
        say(str(status))
    if args.json:
        record: dict[str, Any] = dataclasses.asdict(link.counts()) | {"seconds": spent}
        for way in ("tx", "rx"):
            record[way]["goodput_bps"] = 8 * record[way]["bytes"] / spent
        print_json(record | {"device_faults": {} if args.iq_in else source.faults + sink.faults})
    return 1 if getattr(source, "loss", None) else 0
