# SPDX-License-Identifier: GPL-3.0-or-later
"""UHD's own simulator of a USRP E320, from Debian's python3-uhd, for the real libuhd to talk to.

    unshare -n python uhd_simulator.py FOLDER COMMAND...

runs COMMAND while the simulator listens on loopback, which it must have to itself. The radio
receives FOLDER/air.ci16 and then silence. What it is given to send goes to sent.ci16, and each
packet's length, end-of-burst flag and time to packets.json.

The simulator has one channel and no DDC. It makes no underflows, and heeds no timestamp.
"""

import json
import socket
import subprocess
import sys
import threading
import time
import types
from pathlib import Path

ADDRESS = "127.0.0.1"
ARGS = f"addr={ADDRESS},type=e3xx"


class RPCServer:
    """All that the simulator needs of mprpc, which Debian lacks: msgpack-RPC on one connection."""

    client_host, client_port = "127.0.0.1", 0

    def __init__(self, **options):
        pass

    def __call__(self, connection, address):
        import msgpack

        requests = msgpack.Unpacker(raw=False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while data := connection.recv(1 << 16):
            requests.feed(data)
            for _, number, method, arguments in requests:
                try:
                    answer = [None, getattr(self, method)(*arguments)]
                except Exception as error:
                    answer = [str(error), None]
                connection.sendall(msgpack.packb([1, number, *answer], use_bin_type=True))


def import_simulator():
    """With stand-ins for the two modules that Debian's package lacks, or cannot import."""
    absent = {"mprpc": {"RPCServer": RPCServer}}
    absent["usrp_mpm.xports.xport_adapter_ctrl"] = {"XportAdapterCtrl": None}
    for name, members in absent.items():
        sys.modules[name] = types.ModuleType(name)
        vars(sys.modules[name]).update(members)
    import usrp_mpm
    from usrp_mpm.sys_utils import net

    # Its own look at the interfaces needs an older pyroute2.
    net.get_valid_interfaces = lambda names: ["lo"]
    net.get_iface_info = lambda name: {"ip_addr": ADDRESS, "link_speed": 1000, "mtu": 1500}
    net.get_local_ip_addrs = set
    return usrp_mpm


def raise_loopback():
    if subprocess.check_output(["ip", "link", "show", "up"]).strip():
        sys.exit("the simulator needs a network namespace of its own")
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    # getaddrinfo gives no IPv4 address to a host that has only 127.0.0.1.
    subprocess.run(["ip", "address", "add", "127.0.0.2/8", "dev", "lo"], check=True)


class Air:
    """The simulator's source and sink of samples."""

    def __init__(self, folder):
        self.packets, self.sent = [], bytearray()
        received = folder / "air.ci16"
        self._received, self._at = received.read_bytes() if received.exists() else b"", 0

    def fill_packet(self, packet, size):
        packet.set_payload_bytes(self._received[self._at : self._at + size].ljust(size, b"\0"))
        self._at += size
        return packet

    def accept_packet(self, packet):
        data = bytes(packet.get_payload_bytes())
        self.sent += data
        ticks = packet.get_timestamp()
        self.packets.append(
            {"samples": len(data) // 4, "end": packet.get_header().eob, "ticks": ticks}
        )

    def close(self):
        pass


def main(folder, *command):
    raise_loopback()
    mpm, air = import_simulator(), Air(folder := Path(folder))
    from gevent.server import StreamServer
    from usrp_mpm.simulator.config import Config

    config = Config.default()
    config.source_gen = config.sink_gen = lambda: air
    Config.default = lambda: config
    mpm.get_main_logger(use_console=True, use_journal=False).setLevel("ERROR")
    state = mpm.mpmtypes.SharedState()
    # A busy machine must not lose its claim on the device.
    server = mpm.rpc_server.MPMServer(state, {"rpc_timeout_interval": 100})
    server.periph_manager.device_info["mender_artifact"] = "none"  # UHD takes only text
    StreamServer(("0.0.0.0", mpm.mpmtypes.MPM_RPC_PORT), server).start()
    discovery = mpm.discovery._discovery_process
    threading.Thread(target=discovery, args=(state, "0.0.0.0"), daemon=True).start()
    status = subprocess.run(command, check=False).returncode
    time.sleep(0.1)
    (folder / "sent.ci16").write_bytes(air.sent)
    (folder / "packets.json").write_text(json.dumps(air.packets))
    return status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
