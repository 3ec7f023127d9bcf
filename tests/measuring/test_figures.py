# SPDX-License-Identifier: GPL-3.0-or-later
"""What is measured of test frames, against channels that share no code with the module."""

import zlib

import hazards
import numpy as np
import pytest
from gnuradio import oddm
from measuring import EVA_SPREAD_NS, UNCODED, mean_db, measure, qpsk_ber, sent, through

import fading
from radio import receive

SMALL = oddm.Frame(128, 16)
PSK8 = np.exp(2j * np.pi * np.array([0, 1, 3, 2, 7, 6, 4, 5]) / 8)


def scrambling(count, state):
    bits = [state >> i & 1 for i in range(22, -1, -1)]
    while len(bits) < 23 + count:
        bits.append(bits[-23] ^ bits[-18])
    return np.array(bits[23:], np.uint8)


@pytest.mark.parametrize("mode, run", [({"mcs": 3}, 1), ({"code": "1/2"}, 32)])
def test_a_test_frame_is_an_ordinary_packet_as_the_air_format_specifies(mode, run):
    bursts = sent(3, seed=77, power_steps=3, step_db=1.25, gap=100, **mode)
    assert 10 * np.log10(np.mean(abs(bursts) ** 2, axis=1) / np.mean(abs(bursts[0]) ** 2)) == (
        pytest.approx([0, -1.25, -2.5], abs=0.1)
    )
    packet = receive(bursts.ravel()).packets[2]
    assert len(packet) == oddm.transmitter(**mode).frame_packet_bytes
    values = (1, 1), (77, 4), (2, 4), (3, 4), (bursts.shape[1] // 2, 4), (3, 1), (125, 2)
    fields = b"".join(value.to_bytes(size, "big") for value, size in values)
    crc = zlib.crc32(fields)
    label = np.unpackbits(np.frombuffer(crc.to_bytes(4, "big") + fields, np.uint8))
    label[32:] ^= scrambling(160, crc | 1)
    j = np.arange(8 * len(packet)) // run
    assert (
        packet == np.packbits(label[(j + j // 192) % 192] ^ scrambling(len(j), 0x7E57ED)).tobytes()
    )


@pytest.mark.parametrize("mode", [UNCODED, {"mcs": 3}])
def test_qpsk_in_awgn_follows_the_q_function(mode, rng):
    counts, log = measure(through(rng, sent(8, **mode), 8, cfo_hz=-9e3, delay=0)[0])
    assert (counts["frames"], counts["frames_lost"]) == (8, 0)
    assert qpsk_ber(8.2) < counts["bit_errors"] / counts["bits"] < qpsk_ber(7.8)
    assert (counts["snr_db"], counts["evm_db"]) == pytest.approx((8, -8), abs=0.15)
    assert counts["decoded_errors"] == (0 if "mcs" in mode else counts["bit_errors"])
    assert log.cfo_hz == pytest.approx(-9e3, abs=20)
    assert log.time_s == pytest.approx(32 / 3.84e6 + log.burst_s * np.arange(8), abs=1e-6)
    assert log.level_db == pytest.approx(-12 + 10 * np.log10(1 + 2 / 10**0.8), abs=0.2)


@pytest.mark.parametrize("doppler_hz", [None, 50, 2316, 6000])
def test_the_snr_is_true_from_35_to_0_db(doppler_hz, rng):
    bursts = sent(6, power_steps=6, step_db=7, **UNCODED)
    stream, truth = through(rng, bursts, 35, doppler_hz, 11e3, delay=0.5)
    counts, log = measure(stream)
    assert counts["frames"] >= 5 and log.power_db.tolist() == [0, -7, -14, -21, -28, -35]
    assert np.nanmax(abs(log.snr_db - truth)) < 0.5


def test_the_snr_is_that_of_the_symbol_rate_at_any_oversampling(rng):
    link = SMALL, oddm.Pulse(sps=4, rolloff=0.5)
    stream, truth = through(rng, sent(4, *link, **UNCODED), 20, sps=4, delay=0.5)
    assert measure(stream, *link)[0]["snr_db"] == pytest.approx(mean_db(truth), abs=0.2)


def test_the_receivers_error_in_the_dc_offset_of_a_short_burst_is_not_noise(rng):
    frame = oddm.Frame(96, 8)
    stream, _ = through(rng, sent(6, frame, **UNCODED), 35, cfo_hz=9e3, delay=0.5)
    assert measure(stream + 0.03, frame)[0]["snr_db"] == pytest.approx(35, abs=0.4)


@pytest.mark.parametrize("air_format", [1, 2])
def test_a_peak_of_the_channel_is_no_neighbour_and_a_neighbour_is_no_noise(air_format, rng):
    bursts = sent(3, **UNCODED, air_format=air_format)
    echoes = np.r_[4, np.exp(0.4j * np.arange(1, 27))]
    peaked = np.array([np.convolve(burst, echoes) for burst in bursts])
    stream, truth = through(rng, peaked, 33)
    assert not any(report["excised_hz"] for report in receive(stream).reports)
    assert np.allclose(measure(stream)[1].snr_db, truth, atol=0.5)

    stream, truth = through(rng, bursts, 15)
    neighbour = hazards.neighbours(rng, stream, 2)[0]
    assert np.allclose(measure(neighbour)[1].snr_db, truth, atol=3)


def test_the_spreads_are_those_of_the_paths(rng):
    x = np.pad(sent(2, mcs=3).ravel(), 50)
    turn = np.exp(2j * np.pi * 1500 / fading.SAMPLE_RATE * np.arange(len(x)))
    _, log = measure(fading.air(rng, x * turn + np.roll(x, 9) / turn, 25))
    assert log.delay_spread_ns == pytest.approx(4.5e9 / fading.SAMPLE_RATE, rel=0.05)
    assert log.doppler_spread_hz == pytest.approx(1500, rel=0.05)
    _, log = measure(through(rng, sent(2, mcs=3), 25, delay=0.5)[0])
    assert log.delay_spread_ns.max() < 0.1 * EVA_SPREAD_NS and log.doppler_spread_hz.max() < 30


@pytest.mark.parametrize(
    "mode",
    [
        {"scheme": "qam-64", "code": "3/4"},
        {"scheme": "hmim-2.5", "code": "1/2", "air_format": 2},
        {"scheme": "im-2.5", "code": "ldpc-0.8"},
        {"mcs": 10},
    ],
    ids=str,
)
def test_frames_are_known_where_their_decoder_fails_utterly(mode, rng):
    counts, log = measure(through(rng, sent(3, **mode), 0, delay=0)[0])
    assert log.frame.tolist() == [0, 1, 2] and counts["frames"] == 3
    assert counts["decoded_ber"] > 0.1 and counts["snr_db"] == pytest.approx(0, abs=0.3)


@pytest.mark.parametrize("mode", [{"code": "none"}, {"code": "ldpc-1/2"}], ids=str)
def test_a_table_is_measured_only_against_itself(mode, rng):
    table = oddm.Scheme.from_table(PSK8)
    stream, _ = through(rng, sent(3, scheme=table, **mode), 12, delay=0)
    counts, log = measure(stream, scheme=table)
    # Gray-coded 8-PSK: a third of the errors to the two nearest neighbours.
    expected = 2 / 3 * qpsk_ber(12 + 10 * np.log10(2 * np.sin(np.pi / 8) ** 2))
    assert counts["ber"] == pytest.approx(expected, rel=0.2) and set(log.scheme) == {table.name}
    assert (counts["decoded_errors"] == 0) == (mode["code"] != "none")
    near = oddm.Scheme.from_table(PSK8 * np.resize([1, 1.05], 8))
    assert measure(stream, scheme=near)[0]["frames"] == 0


class Wrapped:
    def __init__(self, frame, scheme):
        self.detector = oddm.Detector(frame, scheme, "lmmse")

    def detect(self, heard, taps, noise_var):
        return self.detector.detect(heard, taps, noise_var)


@pytest.mark.parametrize("air_format, antennas", [(1, 1), (2, 2)])
def test_a_users_detector_gets_the_frames_that_ours_get(air_format, antennas, rng):
    bursts = sent(4, SMALL, scheme="qam-4", code="1/2", air_format=air_format)
    streams = [through(rng, bursts, 9 - 3 * antennas, 2316)[0] for _ in range(antennas)]
    ours, _ = measure(streams, SMALL, detector="lmmse")
    theirs, log = measure(streams, SMALL, detector=Wrapped)
    assert ours["bit_errors"] > 300
    assert theirs["bit_errors"] == pytest.approx(ours["bit_errors"], rel=0.1)
    assert theirs["evm_db"] == pytest.approx(ours["evm_db"], abs=0.3)
    assert theirs["decoded_errors"] < theirs["bit_errors"] / 2
    assert log.detector[0].endswith(":Wrapped") and len(log.detector_sha256[0]) == 64


def test_a_users_detector_has_turbo_rounds_if_it_takes_priors(rng):
    calls = []

    class Turbo:
        def __init__(self, frame, scheme):
            self.detector = oddm.Detector(frame, scheme, "sic-mmse", iterations=1)

        def detect(self, heard, taps, noise_var, prior_llrs=None):
            calls.append(prior_llrs is not None)
            return self.detector.detect(heard, taps, noise_var, prior_llrs)

    stream, _ = through(rng, sent(3, SMALL, mcs=4), 8, 2316)
    counts, _ = measure(stream, SMALL, detector=Turbo)
    assert calls.count(False) == 3 and any(calls)
    assert counts["bit_errors"] > 100 and counts["decoded_errors"] == 0


def test_the_counts_are_those_of_the_users_detector_and_its_errors_come_through(rng):
    class Zeros:
        def __init__(self, frame, scheme):
            self.count = scheme.bits_per_frame(frame)

        def detect(self, heard, taps, noise_var):
            return np.zeros(self.count, np.uint8)

    stream, _ = through(rng, sent(2, SMALL, **UNCODED), 30)
    counts, _ = measure(stream, SMALL, detector=Zeros)
    assert counts["ber"] == pytest.approx(0.5, abs=0.03) and counts["evm_db"] is None
    with pytest.raises(oddm.sim.PluginError, match="ZeroDivisionError"):
        measure(stream, SMALL, detector=lambda frame, scheme: 1 / 0)
