# SPDX-License-Identifier: GPL-3.0-or-later
"""What backoff_db="auto" gains in range on EVA, its spectrum, and the transmitter's speed."""

import argparse

import campaign
import numpy as np
from gnuradio.oddm import radio
from scipy import signal

import fading

from .packet_loss import threshold
from .timing import cpu_seconds


def full_scale_snr(mcs, backoff_db, guess_db, packets):
    """Over the noise, for 1% lost. All back-offs meet the same channels."""
    case, points = {"mcs": mcs, "backoff_db": backoff_db, "seed": 101}, {}
    while not points or min(points.values()) >= 0.01 or max(points.values()) < 0.01:
        if points:
            guess_db = max(points) + 0.5 if min(points.values()) >= 0.01 else min(points) - 0.5
        points[guess_db] = campaign.losses([guess_db], packets, **case)[0] / packets
    return threshold(np.array(sorted(points.items())).T)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--packets", type=int, default=600, help="at each point, in hundreds")
    parser.add_argument("--mcs", type=int, nargs="+", default=[3, 6, 9])
    parser.add_argument("--sweep", action="store_true", help="also try 1 dB more and less")
    args = parser.parse_args()
    for mcs in args.mcs:
        sender = radio.Transmitter(mcs=mcs, backoff_db="auto")
        packets = [np.random.default_rng(i).bytes(sender.frame_packet_bytes) for i in range(200)]
        x = np.concatenate(list(sender.bursts(packets)))
        spent = min(cpu_seconds(lambda s=sender, p=packets: list(s.bursts(p))) for _ in range(5))
        hz, power = signal.welch(
            x, fading.SAMPLE_RATE, "blackmanharris", 256, detrend=False, return_onesided=False
        )
        down_db = 10 * np.log10(power.sum() / power[abs(hz) > 2.7e6].sum())
        backoff_db, edge_db = -20 * np.log10(np.std(x)), campaign.EDGES_DB[mcs]
        peak = abs(signal.resample(x[: 1 << 18], 1 << 22))[500:-500].max()
        print(
            f"MCS {mcs}: back-off {backoff_db:.1f} dB, peak {peak:.3f}, {down_db:.0f} dB down "
            f"beyond 2.7 MHz, {len(x) / fading.SAMPLE_RATE / spent:.1f} times real time"
        )
        plain = full_scale_snr(mcs, 12, edge_db + 12, args.packets)
        for tried in ["auto", *([backoff_db - 1, backoff_db + 1] if args.sweep else [])]:
            gain = plain - full_scale_snr(mcs, tried, edge_db + backoff_db, args.packets)
            print(f"  backoff_db={tried}: {gain:.2f} dB more path loss than at 12", flush=True)


if __name__ == "__main__":
    main()
