# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets lost far above their MCS's edge, over the whole stated range of channels."""

import argparse

import campaign
import numpy as np
import scattering
from gnuradio import oddm
from gnuradio.oddm import radio
from scattering import equal_paths, railway, standard

# The channel, the MCS, the bytes (a full burst for None), the SNR, and the share of --packets.
CASES = {
    "12 paths": [
        (equal_paths(6000), "6000 Hz", 3, None, 40, 0.25),
        (equal_paths(6000), "6000 Hz", 7, None, 40, 0.25),
        (equal_paths(5000), "5000 Hz", 10, None, 40, 0.1),
        (equal_paths(2316), "2316 Hz", 3, 64, 40, 0.5),
        (equal_paths(6000), "6000 Hz", 3, 64, 40, 0.5),
    ],
    "named": [
        (draw, name, mcs, None, 30, 0.4)
        for name, draw in {
            "railway, 2316 Hz": railway,
            "ETU, 1000 Hz": standard("etu", 1000),
            "TDL-A, 4600 Hz": standard("tdl-a", 4600),
            "TDL-C, 2316 Hz": standard("tdl-c", 2316),
        }.items()
        for mcs in (3, 7)
    ],
}
SENDERS = [radio.Transmitter(mcs=mcs) for mcs in range(len(oddm.MCS))]


def is_lost(rng, receiver, draw, mcs, size, snr_db):
    packet = rng.bytes(size or SENDERS[mcs].frame_packet_bytes)
    (burst,) = SENDERS[mcs].bursts([packet])
    got = receiver.push(scattering.received(rng, burst, draw, snr_db)) + receiver.finish()
    assert all(each.data == packet for each in got), "a damaged packet was delivered"
    return not got


def random_channels(rng, receiver, packets):
    """Every MCS, with full bursts and up to 200 bytes, 15 dB above its edge and at 25 at least."""
    lost = np.zeros((len(SENDERS), 2), int)
    for index in range(packets):
        is_short, mcs = divmod(index % lost.size, len(SENDERS))
        size, snr_db = is_short * int(rng.integers(1, 200)), max(campaign.EDGES_DB[mcs] + 15, 25)
        lost[mcs, is_short] += is_lost(rng, receiver, scattering.in_range, mcs, size, snr_db)
    print(f"random channels: {lost.sum()} of {packets} lost")
    print(f"  by MCS, full bursts: {lost[:, 0]}; short ones: {lost[:, 1]}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["random", *CASES], help="run one part")
    parser.add_argument("--packets", type=int, default=1000, help="the random part has 3 times")
    parser.add_argument("--seed", type=int, default=101, help="those below 100 are for tuning")
    args = parser.parse_args()
    receiver = radio.Receiver(threads=1)
    if args.only in (None, "random"):
        random_channels(np.random.default_rng([args.seed, 0]), receiver, 3 * args.packets)
    for part in [name for name in CASES if args.only in (None, name)]:
        for index, (draw, name, mcs, size, snr_db, share) in enumerate(CASES[part]):
            rng, count = np.random.default_rng([args.seed, 1, index]), round(share * args.packets)
            lost = sum(is_lost(rng, receiver, draw, mcs, size, snr_db) for _ in range(count))
            print(
                f"{part}, {name}, MCS {mcs}, {size or 'full'}: {lost} of {count} lost", flush=True
            )


if __name__ == "__main__":
    main()
