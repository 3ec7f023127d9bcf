# SPDX-License-Identifier: GPL-3.0-or-later
"""The set-up of data/nr_ofdm.csv, which is 5G NR OFDM with Sionna's LDPC, as our experiments."""

import csv
import dataclasses
import itertools

import numpy as np
from gnuradio.oddm import sim

from helpers import DATA

SET_UP = ("bytes", "doppler_hz", "spacing_khz", "bits_per_symbol", "dmrs_per_slot", "channel")
CRC_BITS = 24


def reference_curves():
    """For each set-up, its SNRs in dB and their packet error rates."""
    with open(DATA / "nr_ofdm.csv", newline="") as file:
        groups = itertools.groupby(csv.DictReader(file), lambda row: tuple(row[k] for k in SET_UP))
        return {
            key: np.array(
                [(float(r["snr_db"]), int(r["errors"]) / int(r["packets"])) for r in rows]
            ).T
            for key, rows in groups
        }


def experiment(set_up, snr_db, packets):
    size, doppler_hz, spacing_khz, bits_per_symbol, pilots = map(int, set_up[:5])
    uncoded = sim.Experiment(
        waveform="ofdm",
        scheme=f"qam-{1 << bits_per_symbol}",
        fading="jakes",
        on_grid=False,
        speed_kmh=doppler_hz / 5e9 * 299_792_458 * 3.6,
        ofdm_spacing_hz=1e3 * spacing_khz,
        cp_len={15: 18, 60: 5}[spacing_khz],  # NR's are 18 and 4.5 samples
        ofdm_pilots=pilots,
        estimate=set_up[5] == "wiener",
        min_frames=packets,
        max_frames=packets,
    )
    rate = (8 * size + CRC_BITS) / uncoded.link().bits_per_frame
    coded = dataclasses.replace(uncoded, code=f"ldpc-{rate:.4f}")
    return dataclasses.replace(coded, ebn0=snr_db - coded.link().snr_db(0))


def gap_db(curve, snr_db, rate):
    """How much more SNR we need than the reference does for the same packet error rate."""
    snrs, rates = curve[:, curve[1] > 0]
    assert rates[0] >= rate >= rates[-1], f"{rate} is outside the reference's {rates}"
    return snr_db - np.interp(-np.log(rate), -np.log(rates), snrs)
