# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio's blocks, against GNU Radio's ofdm_rx."""

import functools
import tempfile
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr, oddm

import fading
import radio
from helpers import finish

from . import ofdm
from .timing import medians, seconds

# The default MCS loses 1% of its packets here: see packet_loss.py.
EDGE_DB = 4.7
CASES = {
    "receiver": (20, {"mcs": 3}),
    "receiver where 1% are lost": (EDGE_DB, {"mcs": 3}),
    "receiver 3 dB below that": (EDGE_DB - 3, {"mcs": 3}),
    "receiver in format 1": (20, {}),
}


def radio_cases(folder, delivered):
    """Seconds a symbol, or for OFDM a sample."""
    rng = np.random.default_rng(1)
    packets = radio.random_packets(rng, 600)
    for name, (snr_db, sender) in CASES.items():
        sent = radio.send(packets, oddm.transmitter(**sender))
        faded = np.concatenate([fading.fade(rng, part, 2316)[0] for part in np.split(sent, 30)])
        fading.air(rng, faded, snr_db).tofile(folder / name)
    messages = [radio.pdu(packet) for packet in packets]

    def streaming(name, *chain):
        graph = gr.top_block()
        graph.connect(*chain)
        return seconds(finish, graph) / ((folder / name).stat().st_size / 8 / fading.SPS)

    def receiving(name):
        block = oddm.receiver(threads=2)
        spent = streaming(name, blocks.file_source(8, str(folder / name)), block)
        delivered[name] = block.counts().packets / len(packets)
        return spent

    def transmitting():
        block = oddm.transmitter(mcs=3)
        radio.post(block, messages)
        return streaming("receiver", block, blocks.null_sink(8))

    def emulating():
        channel = oddm.dd_channel(
            oddm.air_frame(), oddm.Pulse(), on_grid=False, redraw=False, tag_channel=False
        )
        source = blocks.file_source(8, str(folder / "receiver"))
        return streaming("receiver", source, channel, blocks.null_sink(8))

    small = radio.random_packets(rng, 2000, ofdm.PACKET_BYTES)
    ofdm_air = fading.air(rng, ofdm.send(small), 30, sps=1)

    def ofdm_receiving():
        got, spent = ofdm.receive(ofdm_air)
        delivered["ofdm_rx"] = len(got) / len(small)
        return spent / len(ofdm_air)

    return {
        **{name: functools.partial(receiving, name) for name in CASES},
        "transmitter": transmitting,
        "emulator": emulating,
        "ofdm_rx": ofdm_receiving,
    }


def run(options):
    delivered = {}
    with tempfile.TemporaryDirectory() as folder:
        t = medians(radio_cases(Path(folder), delivered), options.rounds)
    for name in ("ofdm_rx", *CASES, "transmitter", "emulator"):
        against = "ofdm_rx" if name in delivered else "receiver"
        share = f", {delivered[name]:.1%} delivered" if name in delivered else ""
        print(
            f"{name}: {1e-6 / t[name]:.2f} M/s, {t[against] / t[name]:.2f} times {against}{share}"
        )
