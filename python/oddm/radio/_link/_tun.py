# SPDX-License-Identifier: GPL-3.0-or-later
"""A TUN interface of Linux, and a capture file of what crosses it."""

from __future__ import annotations

import contextlib
import errno
import fcntl
import ipaddress
import os
import re
import select
import socket
import struct
import sys
import threading
import time
from collections.abc import Sequence
from typing import BinaryIO

from ... import _checks

TUNSETIFF, IFF_TUN, IFF_NO_PI, IFF_UP = 0x400454CA, 0x1, 0x1000, 0x1
SIOCGIFFLAGS = 0x8913
RTM_NEWLINK, RTM_NEWADDR, IFLA_MTU, IFA_ADDRESS, IFA_LOCAL, IFA_F_NODAD = 16, 20, 4, 1, 2, 0x2
NLM_F_REQUEST_ACK, NLM_F_REPLACE_CREATE = 0x5, 0x500
LINKTYPE_RAW = 101

Address = ipaddress.IPv4Interface | ipaddress.IPv6Interface


def address_of(text: str) -> Address:
    with contextlib.suppress(ValueError):
        if "/" in text:
            return ipaddress.ip_interface(text.strip())
    raise ValueError(
        f"--address {_checks.brief(text)} must be an address with its prefix length, such as "
        "10.9.0.1/24 or fd00:9::1/64"
    )


def _netlink(kind: int, flags: int, body: bytes, attributes: dict[int, bytes]) -> None:
    """Asks this network namespace's kernel. Each attribute's length is a multiple of 4."""
    body += b"".join(struct.pack("HH", 4 + len(v), key) + v for key, v in attributes.items())
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE) as kernel:
        kernel.send(
            struct.pack("IHHII", 16 + len(body), kind, flags | NLM_F_REQUEST_ACK, 1, 0) + body
        )
        if error := -struct.unpack_from("i", kernel.recv(4096), 16)[0]:
            raise OSError(error, os.strerror(error))


def _configure(name: str, addresses: Sequence[Address], mtu: int | None) -> None:
    index = socket.if_nametoindex(name)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as any_socket:
        flags = fcntl.ioctl(any_socket, SIOCGIFFLAGS, struct.pack("16s24x", name.encode()))
    # One that was made for this user, and is up, needs no right.
    if mtu or not struct.unpack_from("H", flags, 16)[0] & IFF_UP:
        attributes = {IFLA_MTU: struct.pack("I", mtu)} if mtu else {}
        _netlink(RTM_NEWLINK, 0, struct.pack("BxHiII", 0, 0, index, IFF_UP, IFF_UP), attributes)
    for each in addresses:
        family = socket.AF_INET if each.version == 4 else socket.AF_INET6
        body = struct.pack("BBBBI", family, each.network.prefixlen, IFA_F_NODAD, 0, index)
        attributes = dict.fromkeys((IFA_LOCAL, IFA_ADDRESS), each.ip.packed)
        _netlink(RTM_NEWADDR, NLM_F_REPLACE_CREATE, body, attributes)


def _cure(name: str, addresses: Sequence[Address], error: OSError) -> str:
    if error.errno in (errno.EPERM, errno.EACCES):
        address = addresses[0] if addresses else "10.9.0.1/24"
        return (
            'it needs root, or CAP_NET_ADMIN. Run with sudo, or make it once with `sudo sh -c "ip '
            f"tuntap add {name} mode tun user $USER && ip address add {address} dev {name} && ip "
            f'link set {name} up"` and leave out --address and --mtu'
        )
    return {
        errno.ENOENT: "there is no /dev/net/tun; run `sudo modprobe tun`, or give a container "
        "--device /dev/net/tun --cap-add NET_ADMIN",
        errno.EBUSY: "another program has it; end that, or give another name",
        errno.EINVAL: "an interface of another kind has that name, or it refuses the address",
    }.get(error.errno or 0, str(error.strerror))


class Tun(contextlib.AbstractContextManager["Tun"]):
    """It goes away when it is closed, unless it was there before."""

    def __init__(self, name: str, addresses: Sequence[Address], mtu: int | None) -> None:
        if sys.platform != "linux":
            raise ValueError("a TUN interface needs Linux; elsewhere use the link's block")
        if not re.fullmatch(r"\w[\w.-]{0,14}", name, re.ASCII):
            raise ValueError(f"--tun {_checks.brief(name)} must be 1 to 15 letters and digits")
        with contextlib.ExitStack() as undo:
            try:
                self._file = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
                undo.callback(os.close, self._file)
                request = struct.pack("16sH22x", name.encode(), IFF_TUN | IFF_NO_PI)
                fcntl.ioctl(self._file, TUNSETIFF, request)
                _configure(name, addresses, mtu)
            except OSError as error:
                cure = _cure(name, addresses, error)
                raise ValueError(f"the TUN interface {name} cannot be set up: {cure}") from None
            undo.pop_all()

    def read(self, seconds: float) -> bytes | None:
        with contextlib.suppress(BlockingIOError):
            if select.select([self._file], [], [], seconds)[0]:
                return os.read(self._file, 1 << 16)
        return None

    def write(self, packet: bytes) -> None:
        with contextlib.suppress(OSError):  # it is not IP, or the interface is down
            os.write(self._file, packet)

    def __exit__(self, *_: object) -> None:
        os.close(self._file)


class Pcap:
    """Each packet is written whole and at once, so the file can be read while it grows."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._lock = file, threading.Lock()
        file.write(struct.pack("IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 1 << 16, LINKTYPE_RAW))

    def add(self, packet: bytes) -> None:
        with self._lock:
            when = divmod(time.time_ns() // 1000, 10**6)
            self._file.write(struct.pack("IIII", *when, len(packet), len(packet)) + packet)
