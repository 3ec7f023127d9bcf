# SPDX-License-Identifier: GPL-3.0-or-later
"""Packet loss against SNR, blind and from samples, beside 5G NR OFDM and the outage limit."""

import argparse
import csv
from pathlib import Path

import campaign
import nr_ofdm
import numpy as np
from gnuradio import oddm
from matplotlib.figure import Figure

import fading

TARGET = 0.01
# The MCS, the largest Doppler shift, and the bytes of the baseline's packet.
RACES = ((3, 2316, 1021), (6, 2316, 2500), (3, 50, 1021))
BASELINE_PERIODS = 2.26e-3 * fading.SYMBOL_RATE


def curve(packets, step_db=0.5, percent=4, seed=101, start_db=None, **case):
    """SNRs and their loss rates, from where about `percent` are lost to below the target."""
    snr_db, case = -6 if start_db is None else start_db, case | {"seed": seed}
    while start_db is None and campaign.losses([snr_db + 2], 20, **case)[0] > 10:
        snr_db += 2
    while start_db is None and campaign.losses([snr_db + step_db], 100, **case)[0] > percent:
        snr_db += step_db
    points = []
    while not points or points[-1][1] >= TARGET:
        points.append((snr_db, campaign.losses([snr_db], packets, **case)[0] / packets))
        snr_db += step_db
    while points[0][1] < TARGET:
        snr_db = points[0][0] - step_db
        points.insert(0, (snr_db, campaign.losses([snr_db], packets, **case)[0] / packets))
    return np.array(points).T


def threshold(points):
    """The SNR at the target, between the last point above it and the next."""
    snrs, rates = points
    last = np.flatnonzero(rates >= TARGET)[-1]
    logs = -np.log(np.maximum(rates[last : last + 2], 1e-4))
    return np.interp(-np.log(TARGET), logs, snrs[last : last + 2])


def baseline(size, doppler_hz):
    """The best of the reference's set-ups that estimate their channel."""
    curves = [
        points
        for (bytes_, hz, *_, channel), points in nr_ofdm.reference_curves().items()
        if (int(bytes_), int(hz), channel) == (size, doppler_hz, "wiener")
        and points[1, 0] > TARGET > points[1, -1]
    ]
    return min(curves, key=threshold)


def outage(bits, doppler_hz, antennas=1, draws=4000):
    """How often the channel holds fewer bits a period, for Gaussian signals and no overhead."""
    rng, snrs = np.random.default_rng(1), np.arange(-6, 16, 0.25)
    hz = np.linspace(-0.5, 0.5, 48, endpoint=False) * fading.SYMBOL_RATE
    ramps, times = np.exp(-2j * np.pi * np.outer(hz, fading.EVA_DELAYS)), 48
    stretched = doppler_hz * BASELINE_PERIODS * fading.SPS / times
    short = np.zeros(len(snrs))
    for _ in range(draws):
        gains = (ramps @ campaign.path_gains(rng, times, stretched) for _ in range(antennas))
        power = sum(abs(gain) ** 2 for gain in gains).ravel().astype(np.float32)
        short += np.log2(1 + np.outer(10 ** (snrs / 10), power)).mean(axis=1) < bits
    return np.array([snrs, short / draws])


def race(args):
    figure, rows = Figure((10.5, 3.8), dpi=110, layout="constrained"), []
    for axes, (mcs, hz, size) in zip(figure.subplots(1, 3, sharey=True), RACES):
        case = {"mcs": mcs, "doppler_hz": hz, "step_db": 0.5 if hz > 50 else 1, "percent": 12}
        bits = oddm.MCS[mcs].bits_per_period
        curves = {
            "gr-oddm": ("C0o-", curve(args.packets, **case)),
            "5G NR OFDM": ("C1s-", baseline(size, hz)),
            "outage limit": ("k:", outage(bits, hz)),
            "gr-oddm, two antennas": ("C2^-", curve(args.packets, antennas=2, **case)),
        }
        for name, (style, points) in curves.items():
            print(f"MCS {mcs}, {hz} Hz, {name}: {threshold(points):.1f} dB", flush=True)
            shown = points[:, (points[1] > 0) & (points[1] < 0.9)]
            axes.semilogy(*shown, style, label=name, markersize=4)
            rows += [(mcs, hz, name, snr, f"{rate:.4g}") for snr, rate in shown.T]
        axes.set(xlabel="SNR (dB)", title=f"{bits:.2f} bit a period, {hz} Hz", ylim=(2e-3, 0.6))
        axes.grid(alpha=0.25, which="both")
    figure.axes[0].set_ylabel("packets lost")
    figure.legend(*axes.get_legend_handles_labels(), loc="upper center", ncol=4, frameon=False)
    figure.get_layout_engine().set(rect=(0, 0, 1, 0.92))
    if args.out:
        figure.savefig(args.out / "packet_loss.png")
        with open(args.out / "packet_loss.csv", "w", newline="") as file:
            header = "mcs", "doppler_hz", "curve", "snr_db", "packet_loss"
            csv.writer(file, lineterminator="\n").writerows([header, *rows])


def targets(args):
    """The packets lost where the baseline loses 1%, or just below."""
    for snr_db, mcs, hz, antennas in (
        (5.9, 3, 2316, 1),
        (14, 6, 2316, 1),
        (10.1, 3, 50, 1),
        (2.5, 3, 2316, 2),
    ):
        lost = campaign.losses([snr_db], args.packets, hz, antennas, seed=3, mcs=mcs)[0]
        print(f"MCS {mcs}, {hz} Hz, {antennas} antennas, {snr_db} dB: {lost} lost", flush=True)


def edges(args):
    for index, mcs in enumerate(oddm.MCS):
        start_db = round(2 * campaign.EDGES_DB[index] - 0.5) / 2 - (index == 0)
        snr_db = threshold(curve(args.packets, mcs=index, start_db=start_db))
        print(f"MCS {index}, {mcs.bits_per_period:.2f} bit: {snr_db:.1f} dB", flush=True)


def others(args):
    cases = {
        "MCS 3 with 64 bytes": {"mcs": 3, "size": 64, "start_db": 5.5},
        "MCS 3 at 5000 Hz": {"mcs": 3, "doppler_hz": 5000, "start_db": 5.5},
        "MCS 6 at 5000 Hz": {"mcs": 6, "doppler_hz": 5000, "start_db": 12},
        "MCS 3 with four antennas": {"mcs": 3, "antennas": 4, "start_db": -3},
        "format 1 with its defaults": {"start_db": 10},
    }
    for name, case in cases.items():
        print(f"{name}: {threshold(curve(args.packets, **case)):.1f} dB", flush=True)


def early_stop(args):
    """What giving up on hopeless frames costs, where about half are lost."""
    cases = [{"mcs": mcs} for mcs in range(len(oddm.MCS))]
    cases += [{"mcs": 3, **more} for more in ({"doppler_hz": 50}, {"size": 64}, {"antennas": 2})]
    uniform = {"profile": "uniform", "doppler_hz": 5000}
    cases += [{"mcs": mcs, **uniform} for mcs in (1, 4, 7, 9)]
    cases += [{"mcs": 3, "size": 450, **uniform}, {"mcs": 3, "profile": "etu"}]
    for case in cases:
        snr_db = -8
        while campaign.losses([snr_db], 20, **case)[0] > 10:
            snr_db += 1
        # The rule's limits were not fitted to these draws.
        draws = {"packets": args.packets // 5, "seed": 101, **case}
        lost = [
            campaign.losses([snr_db], receiver={"early_stop": on}, **draws)[0]
            for on in (True, False)
        ]
        print(f"{case} at {snr_db} dB: {lost[0]} lost, {lost[1]} with every round", flush=True)


def main():
    parts = {part.__name__: part for part in (race, targets, edges, others, early_stop)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, help="run one part")
    parser.add_argument("--packets", type=int, default=1500, help="at each point, in hundreds")
    parser.add_argument("--out", type=Path, help="a folder for packet_loss.png and its data")
    args = parser.parse_args()
    for name in [args.only] if args.only else parts:
        parts[name](args)


if __name__ == "__main__":
    main()
