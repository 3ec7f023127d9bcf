# SPDX-License-Identifier: GPL-3.0-or-later
"""Packet delivery on the NumPy channel: with every impairment, and beside GNU Radio's OFDM."""

import argparse
import csv
from pathlib import Path

import numpy as np
from gnuradio import oddm
from matplotlib.figure import Figure

import fading
import radio

from . import ofdm

DOPPLERS_HZ = [0, 100, 300, 600, 1200, 2316, 4000, 6000, 8000]
SNRS_DB = [18, 30]


def with_every_impairment(rng, doppler_hz, draws):
    arrived = 0
    for _ in range(draws):
        packets = radio.random_packets(rng, 5)
        cfo_hz, ppm = rng.choice([-25e3, 25e3]), rng.choice([-40, 40])
        samples = fading.air(
            rng, radio.send(packets), 18, doppler_hz, cfo_hz, ppm, -20, 10 ** rng.uniform(-3, 0)
        )
        arrived += len(set(radio.receive(samples).packets) & set(packets))
    print(f"18 dB, {doppler_hz} Hz, every impairment: {arrived} of {5 * draws} packets", flush=True)


def against_doppler(rng, draws):
    packets = radio.random_packets(rng, 12, ofdm.PACKET_BYTES)

    def by_oddm(samples):
        return radio.receive(samples).packets

    links = {
        "ODDM, hmim-2.5 at rate 1/2": (radio.send(packets), 2, by_oddm),
        "ODDM, uncoded QPSK": (
            radio.send(packets, oddm.transmitter(scheme="qam-4", code="none")),
            2,
            by_oddm,
        ),
        # ofdm_rx misses fewer packets with a pause between them.
        "GNU Radio OFDM, uncoded QPSK": (
            ofdm.send(packets, gap=400),
            1,
            lambda samples: ofdm.receive(samples)[0],
        ),
    }
    for snr_db in SNRS_DB:
        for name, (sent, sps, receive) in links.items():
            for doppler_hz in DOPPLERS_HZ:
                channels = map(np.random.default_rng, range(draws))
                heard = [
                    fading.air(
                        c, sent, snr_db, doppler_hz, sample_rate=sps * fading.SYMBOL_RATE, sps=sps
                    )
                    for c in channels
                ]
                arrived = sum(packet in packets for packet in receive(np.concatenate(heard)))
                yield {
                    "snr_db": snr_db,
                    "link": name,
                    "doppler_hz": doppler_hz,
                    "sent": 12 * draws,
                    "arrived": arrived,
                }


def plot(rows, path):
    figure = Figure((9.6, 3.8), dpi=110, layout="constrained")
    for axes, snr_db in zip(figure.subplots(1, 2, sharey=True), SNRS_DB):
        for name, marker in zip(dict.fromkeys(row["link"] for row in rows), "ox^"):
            shares = [
                100 * r["arrived"] / r["sent"]
                for r in rows
                if (r["link"], r["snr_db"]) == (name, snr_db)
            ]
            axes.plot(DOPPLERS_HZ, shares, marker=marker, markersize=7, label=name)
        axes.axvline(2316, color="grey", linestyle=":", label="500 km/h at 5 GHz")
        axes.set(
            xlabel="largest Doppler shift (Hz)",
            ylabel="250-byte packets delivered (%)",
            title=f"EVA, SNR {snr_db} dB",
        )
        axes.grid(alpha=0.25)
    figure.axes[0].legend(fontsize=8, loc="center")
    figure.savefig(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--out", type=Path, help="a folder for the comparison's delivery.png and delivery.csv"
    )
    parser.add_argument(
        "--draws", type=int, default=400, help="of the channel, with every impairment"
    )
    args, rng = parser.parse_args(), np.random.default_rng(1)
    for doppler_hz in (2316, 50):
        with_every_impairment(rng, doppler_hz, args.draws)
    if args.out:
        rows = list(against_doppler(rng, 100))
        plot(rows, args.out / "delivery.png")
        with open(args.out / "delivery.csv", "w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)


if __name__ == "__main__":
    main()
