# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio's blocks, against GNU Radio's ofdm_rx."""

import tempfile
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr, oddm

import fading
import radio
from helpers import finish

from . import ofdm
from .timing import medians, seconds


def radio_cases(folder, delivered):
    """Seconds a symbol, or for OFDM a sample."""
    rng = np.random.default_rng(1)
    packets = radio.random_packets(rng, 600)
    sent = radio.send(packets)
    np.concatenate([fading.fade(rng, part, 2316)[0] for part in np.split(sent, 30)]).tofile(
        folder / "faded"
    )
    fading.air(rng, np.fromfile(folder / "faded", np.complex64), 20).tofile(folder / "air")
    messages, symbols = [radio.pdu(packet) for packet in packets], len(sent) / 2

    def streaming(*chain):
        graph = gr.top_block()
        graph.connect(*chain)
        return seconds(finish, graph) / symbols

    def receiving():
        block = oddm.receiver(threads=2)
        spent = streaming(blocks.file_source(8, str(folder / "air")), block)
        delivered["receiver"] = block.counts().packets / len(packets)
        return spent

    def transmitting():
        block = oddm.transmitter()
        radio.post(block, messages)
        return streaming(block, blocks.null_sink(8))

    def emulating():
        channel = oddm.dd_channel(
            oddm.air_frame(), oddm.Pulse(), on_grid=False, redraw=False, tag_channel=False
        )
        return streaming(blocks.file_source(8, str(folder / "air")), channel, blocks.null_sink(8))

    small = radio.random_packets(rng, 2000, ofdm.PACKET_BYTES)
    ofdm_air = fading.air(rng, ofdm.send(small), 30, sps=1)

    def ofdm_receiving():
        got, spent = ofdm.receive(ofdm_air)
        delivered["ofdm_rx"] = len(got) / len(small)
        return spent / len(ofdm_air)

    return {
        "receiver": receiving,
        "transmitter": transmitting,
        "emulator": emulating,
        "ofdm_rx": ofdm_receiving,
    }


def run(options):
    delivered = {}
    with tempfile.TemporaryDirectory() as folder:
        t = medians(radio_cases(Path(folder), delivered), options.rounds)
    for name in ("ofdm_rx", "receiver", "transmitter", "emulator"):
        against = "ofdm_rx" if name in delivered else "receiver"
        share = f", {delivered[name]:.1%} delivered" if name in delivered else ""
        print(
            f"{name}: {1e-6 / t[name]:.2f} M/s, {t[against] / t[name]:.2f} times {against}{share}"
        )
