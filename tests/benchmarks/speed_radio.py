# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio's blocks, against GNU Radio's ofdm_rx."""

import functools
import tempfile
from pathlib import Path

import campaign
import numpy as np
from gnuradio import blocks, gr, oddm
from gnuradio.oddm.radio import Transmitter

import fading
import radio
from helpers import finish

from . import ofdm
from .timing import medians, seconds

# Each case's MCS, and its SNR above the edge.
CASES = {
    "noise": None,
    **{
        f"MCS {mcs}, {name}": (mcs, db)
        for mcs in (3, 7, 10)
        for name, db in (("strong", 15), ("edge", 0))
    },
}
USUAL = "MCS 3, strong"


def air(rng, mcs, above_db, count):
    """Full bursts through EVA at 2316 Hz, with gaps of 400 to 1000 samples."""
    sender = Transmitter(mcs=mcs)
    bursts = sender.bursts(radio.random_packets(rng, count, sender.frame_packet_bytes))
    faded = [fading.fade(rng, np.pad(x, (0, rng.integers(400, 1000))), 2316)[0] for x in bursts]
    x = np.concatenate(faded) * np.float32(10 ** (12 / 20))
    noise_var = fading.SPS / 10 ** ((campaign.EDGES_DB[mcs] + above_db) / 10)
    return x + fading.noise(rng, len(x)) * np.float32(np.sqrt(noise_var))


def radio_cases(folder, delivered):
    """Seconds a symbol, or for OFDM a sample."""
    rng, counts = np.random.default_rng(1), {}
    for name, case in CASES.items():
        counts[name] = {3: 300, 7: 80, 10: 40}[case[0]] if case else 0
        (air(rng, *case, counts[name]) if case else fading.noise(rng, 10**7)).tofile(folder / name)
    messages = [radio.pdu(packet) for packet in radio.random_packets(rng, counts[USUAL])]

    def streaming(name, *chain):
        graph = gr.top_block()
        graph.connect(*chain)
        return seconds(finish, graph) / ((folder / name).stat().st_size / 8 / fading.SPS)

    def receiving(name):
        block = oddm.receiver(threads=2)
        spent = streaming(name, blocks.file_source(8, str(folder / name)), block)
        delivered[name] = block.counts().packets / max(counts[name], 1)
        return spent

    def transmitting():
        block = oddm.transmitter(mcs=3)
        radio.post(block, messages)
        return streaming(USUAL, block, blocks.null_sink(8))

    def emulating():
        channel = oddm.dd_channel(
            oddm.air_frame(), oddm.Pulse(), on_grid=False, redraw=False, tag_channel=False
        )
        source = blocks.file_source(8, str(folder / USUAL))
        return streaming(USUAL, source, channel, blocks.null_sink(8))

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
        against = "ofdm_rx" if name in delivered else USUAL
        share = f", {delivered[name]:.1%} delivered" if name in delivered else ""
        print(
            f"{name}: {1e-6 / t[name]:.2f} M/s, {t[against] / t[name]:.2f} times {against}{share}"
        )
