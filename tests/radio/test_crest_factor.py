# SPDX-License-Identifier: GPL-3.0-or-later
"""Peak cancellation, judged by SciPy's resampler and spectrum."""

import numpy as np
import pytest
from gnuradio import oddm
from gnuradio.oddm import radio
from scipy import signal

import fading
from radio import pdu, send


def bursts(rng, backoff_db, **mode):
    return radio.transmit([rng.bytes(3000)], backoff_db=backoff_db, gap=64, **mode)


def level_db(x):
    return 10 * np.log10(np.mean(abs(x[x != 0]) ** 2))


MODES = [
    {"mcs": 0},
    {"mcs": 3},
    {"mcs": 9},
    {"air_format": 1},
    {"mcs": 3, "pulse": oddm.Pulse(3, 0.5, 6)},
]


@pytest.mark.parametrize("mode", MODES, ids=str)
@pytest.mark.parametrize("backoff_db", ["auto", 0, 4, 9])
def test_no_peak_passes_full_scale_between_the_samples_and_the_band_stays_clean(
    backoff_db, mode, rng
):
    x, pulse = bursts(rng, backoff_db, **mode), mode.get("pulse", oddm.Pulse())
    assert abs(signal.resample(np.pad(x, 64), 12 * (len(x) + 128))).max() <= 1
    hz, power = signal.welch(
        x,
        pulse.sps * fading.SYMBOL_RATE,
        "blackmanharris",
        256,
        detrend=False,
        return_onesided=False,
    )
    edge_hz = (1 + pulse.rolloff) / 2 * fading.SYMBOL_RATE + 0.3e6
    assert power[abs(hz) > edge_hz].sum() < 10**-4.5 * power.sum()


@pytest.mark.parametrize("backoff_db", [3.5, 5, 8, 11.9, 12])
def test_the_level_is_the_one_that_was_asked(backoff_db, rng):
    assert level_db(bursts(rng, backoff_db, mcs=3)) == pytest.approx(-backoff_db, abs=0.35)


def test_auto_follows_each_packets_mcs_and_every_one_arrives(rng):
    packets = [rng.bytes(240) for _ in oddm.MCS]
    sent = [
        send([pdu(packet, mcs=mcs)], oddm.transmitter(mcs=3, backoff_db="auto"))
        for mcs, packet in enumerate(packets)
    ]
    levels = [level_db(burst) for burst in sent]
    assert (
        levels[0] > -4
        and levels[-1] > -9.5
        and levels == pytest.approx(sorted(levels)[::-1], abs=0.2)
    )
    got = radio.receive(fading.air(rng, np.concatenate(sent), 40))
    assert [packet.data for packet in got.packets] == packets


def test_peaks_stay_within_full_scale_at_a_devices_rate(rng):
    x = bursts(rng, "auto", mcs=3)
    for rate in (5e6, 6.25e6, 10e6):
        assert abs(fading.carried(x, fading.SAMPLE_RATE, rate)).max() < 1.02
