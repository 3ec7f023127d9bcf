# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio with no flowgraph gives what the blocks give."""

import ast
import dataclasses
import pickle
import re
import tracemalloc

import numpy as np
import pytest
import scipy.io.wavfile
from gnuradio import oddm
from gnuradio.oddm import cli, radio
from gnuradio.oddm.recordings import open as open_recording

import fading
import recordings
from helpers import ROOT
from radio import receive, send

MODES = [
    {"mcs": 0, "backoff_db": "auto", "lead_in": 50},
    {"mcs": 6, "backoff_db": 20},
    {"air_format": 1},
    {"scheme": "qam-16", "code": None},
    {"scheme": "im-2", "code": "ldpc-1/2"},
    {"mcs": 4, "frame": oddm.Frame(128, 16), "pulse": oddm.Pulse(4, 0.35, 6)},
]


def data(packets):
    return [packet.data for packet in packets]


def as_message(report):
    """With the keys that the block's reports have."""
    taps = [] if report.taps is None else report.taps.ravel().tolist()
    fields = dataclasses.asdict(report) | {"taps": taps, "equalized": None}
    return {key: value for key, value in fields.items() if value is not None}


@pytest.mark.parametrize("seed", range(len(MODES)))
def test_the_library_is_the_blocks_however_the_stream_is_cut(seed):
    rng, mode = np.random.default_rng(seed), MODES[seed]
    packets = [rng.bytes(int(size)) for size in np.exp(rng.uniform(0, 7.5, 5))]
    sent = radio.transmit(packets, **mode)
    assert sent.dtype == np.complex64
    assert np.array_equal(sent, send(packets, oddm.transmitter(**mode)))

    # Strong bursts, a cut one, and the same again so weakly that some fail.
    stream = np.concatenate([sent, sent[:2000], np.zeros(5000), sent / 5, np.zeros(3000)])
    shape = antennas, _ = 1 + seed % 2, len(stream)
    noise = fading.noise(rng, antennas * len(stream)).reshape(shape)
    air = (stream + 0.12 * sent.std() * noise).astype(np.complex64)
    options = {key: mode[key] for key in ("frame", "pulse") if key in mode} | {"antennas": antennas}
    expected = receive(air, oddm.receiver(**options))
    assert expected.packets[: len(packets)] == packets
    assert not all(report["good"] for report in expected.reports)

    got = radio.receive(air, arrays=True, **options)
    assert (data(got.packets), got.counts) == (expected.packets, expected.counts)
    for report, message in zip(got.frames, expected.reports, strict=True):
        theirs = {key: np.asarray(value).tolist() for key, value in message.items()}
        assert theirs == {key: np.asarray(as_message(report)[key]).tolist() for key in theirs}

    frames = []
    receiver = radio.Receiver(threads=1 + seed % 3, on_frame=frames.append, **options)
    cuts = np.sort(np.r_[rng.integers(len(stream), size=20), 0, 1, 2])
    pieces = [p for piece in np.split(air, cuts, axis=1) for p in receiver.push(piece)]
    assert (pieces + receiver.finish(), frames) == (got.packets, got.frames)


def test_the_readmes_five_lines_print_the_packets_with_their_snr(capsys):
    (lines,) = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"))
    assert len(list(filter(None, lines.splitlines()))) == 5
    exec(lines, {})
    printed = ast.literal_eval(capsys.readouterr().out)
    # Bursts at -12 dB gain 1.25 from the echo, and half of the noise is in their band.
    snr_db = pytest.approx(-12 + 10 * np.log10(1.25 / 0.03**2), abs=1.5)
    assert printed == [(b"Hello", snr_db), (b"world", snr_db)]


def test_auto_and_the_lead_in_reach_the_command(tmp_path):
    words = ["tx", "--text", "x", "--backoff-db", "auto", "--lead-in-us", "25", "--out"]
    assert cli.main([*words, str(tmp_path / "a.cf32")]) == 0
    sent, usual = np.fromfile(tmp_path / "a.cf32", "c8"), radio.transmit(radio.file_packets(b"x"))
    assert len(sent) == len(usual) + 192 and not sent[:192].any()
    assert np.abs(sent).max() <= 1 and sent[192:].std() > 2 * usual.std()


def test_flush_gives_the_last_burst_and_loses_none_that_is_under_way():
    first, second = radio.transmit([b"one"]), radio.transmit([b"two" * 300])
    receiver = radio.Receiver()
    assert data(receiver.push(first) + receiver.flush()) == [b"one"]
    assert receiver.push(second[:5000]) + receiver.flush() == []
    (packet,) = receiver.push(second[5000:]) + receiver.flush()
    assert (packet.data, packet.mcs) == (b"two" * 300, 3)
    assert packet.sample == pytest.approx(len(first), abs=1)


def test_a_packet_has_the_channels_figures_and_shows_them(rng):
    got = radio.receive(fading.air(rng, radio.transmit([bytes(900)], mcs=5), 17, cfo_hz=-40e3))
    (packet,) = pickle.loads(pickle.dumps(got)).packets
    assert packet.snr_db == pytest.approx(17, abs=0.4) and got.diagnosis is None
    assert packet.cfo_hz == pytest.approx(-40e3, abs=50)
    assert f"(900 bytes) at sample {packet.sample}, MCS 5, SNR {packet.snr_db:.1f} dB" in repr(got)


def test_each_antenna_is_brought_from_another_rate_and_centre_however_it_is_cut(rng):
    sent = fading.carried(radio.transmit([b"far"]), 7.68e6, 20e6, shift_hz=-5e6)
    air = np.outer([1, 10], sent) + 0.1 * fading.noise(rng, 2 * len(sent)).reshape(2, -1)
    place = {"sample_rate": 20e6, "offset_hz": -5e6}
    (packet,) = radio.receive(air, **place).packets
    assert packet.sample == pytest.approx(500 * 20 / 7.68, abs=4) and abs(packet.cfo_hz) < 100
    assert np.diff(packet.antenna_snr_db) == pytest.approx(20, abs=1)
    receiver = radio.Receiver(antennas=2, **place)
    pieces = [p for piece in np.array_split(air, 37, axis=1) for p in receiver.push(piece)]
    assert pieces + receiver.finish() == [packet]


def test_an_empty_result_says_why(rng):
    assert radio.receive([]).diagnosis == "no signal: there are no samples"
    assert "no signal" in repr(radio.receive(fading.noise(rng, 30_000)))
    far = fading.air(rng, radio.transmit([bytes(500)]), 20, cfo_hz=9e5)
    assert radio.receive(far).diagnosis.endswith("--offset-hz 900000")
    assert radio.receive(radio.transmit([bytes(3000)])[:17000]).diagnosis.startswith("no whole")


@pytest.mark.parametrize(
    "call, cause",
    [
        (lambda: radio.receive(np.ones((5000, 2), complex)), "give samples.T"),
        (lambda: radio.receive(np.ones((2, 2, 9), complex)), r"\(n,\) or \(antennas, n\)"),
        (lambda: radio.receive(np.ones(5000, np.int16)), "real dtype int16"),
        (lambda: radio.receive([1j, np.nan]), "NaN or infinity, first at sample 1"),
        (lambda: radio.receive([1e300j]), "NaN or infinity"),
        (lambda: radio.receive(None), "cannot have dtype object"),
        (lambda: radio.receive([[1j], [1j, 2j]]), "rectangular"),
        (lambda: radio.receive([1j], antennas=2), "samples are of 1"),
        (lambda: radio.receive([1j], sample_rate=1e6), "or give symbol_rate"),
        (lambda: radio.Receiver().push(np.ones((2, 9), complex)), "has antennas=1"),
        (lambda: radio.transmit(["text"]), r"packets\[0\]='text' must be bytes; encode"),
        (lambda: radio.transmit([5]), "must be bytes"),
        (lambda: radio.transmit(np.arange(5)), "array of int64"),
        (lambda: radio.transmit([b"x", b""]), "packet 1 has 0 bytes"),
        (lambda: radio.transmit(bytes(70_000)), "file_packets"),
        (lambda: radio.transmit(b"x", backoff_db="best"), 'a number, or "auto"'),
        (lambda: radio.transmit(b"x", backoff_db=-np.inf), "from 0 to 100"),
        (lambda: radio.transmit(b"x", mcs=11), "^mcs=11 must be at most 10"),
        (lambda: radio.transmit(b"x", mcs=3, code="1/2"), "leave out scheme and code"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_files_cross_between_the_library_and_the_commands(tmp_path, rng):
    file, names = (
        rng.bytes(2500),
        [str(tmp_path / name) for name in ("a", "a.sigmf", "b.cf32", "b")],
    )
    (tmp_path / "a").write_bytes(file)
    assert cli.main(["tx", names[0], "--out", names[1], "--m", "128", "--symbol-rate", "1e6"]) == 0
    assert radio.receive(names[1]).file() == file
    sent = radio.transmit(radio.file_packets(file, mcs=4), mcs=4)
    sent.tofile(names[2])
    assert cli.main(["rx", names[2], "--out", names[3]]) == 0
    assert (tmp_path / "b").read_bytes() == file
    with pytest.raises(ValueError, match="1 of 2 packets are missing"):
        radio.receive(sent[:17_000]).file()


def test_a_recording_is_read_in_pieces_with_time_last(tmp_path, rng):
    x = 0.2 * fading.noise(rng, 300_000).reshape(2, -1)
    x.T.tofile(tmp_path / "a.sigmf-data")
    about = recordings.meta(captures=[{"frequency": 433e6}], num_channels=2)
    (tmp_path / "a.sigmf-meta").write_bytes(about)
    with open_recording(tmp_path / "a.sigmf-meta") as recording:
        assert (recording.sample_rate, recording.center_hz, recording.channels) == (9.6e6, 433e6, 2)
        pieces = [recording.read(count) for count in (0, 1, 70_000, None, 5)]
    assert [piece.shape for piece in pieces] == [(2, n) for n in (0, 1, 70_000, 79_999, 0)]
    assert np.array_equal(np.hstack(pieces), x)
    with pytest.raises(ValueError, match="is closed"):
        recording.read()

    recordings.shorts(x[0]).tofile(tmp_path / "raw.bin")
    with open_recording(str(tmp_path / "raw.bin"), datatype="ci16", sample_rate=1e6) as recording:
        assert (recording.sample_rate, recording.center_hz) == (1e6, None)
        samples = recording.read()
    assert samples.dtype == np.complex64 and np.abs(samples - x[0]).max() < 1e-4

    scipy.io.wavfile.write(wav := tmp_path / "cut.wav", 48_000, recordings.shorts(x[0]))
    wav.write_bytes(wav.read_bytes()[:4044])
    with pytest.warns(UserWarning, match="cut short"), open_recording(wav) as recording:
        assert recording.read().shape == (1000,)


def test_a_long_recording_is_received_in_bounded_memory(tmp_path):
    with (tmp_path / "long.cf32").open("wb") as file:
        file.seek(80 << 20)
        radio.transmit(b"late").tofile(file)
    tracemalloc.start()
    (packet,) = radio.receive(tmp_path / "long.cf32").packets
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert packet.sample == pytest.approx(10 << 20, abs=1) and peak < 16 << 20
