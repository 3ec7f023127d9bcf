# SPDX-License-Identifier: GPL-3.0-or-later
"""What oddm tx sends for each choice of MCS, scheme, code and format, and rx on many antennas."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import oddm as module

import fading
import recordings
from radio import receive


@pytest.fixture
def oddm(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words, **options: recordings.command(capfd, *words, **options)


@pytest.mark.parametrize(
    "words, expected",
    [
        ("", {"air_format": 2, "mcs": 3}),
        ("--air-format 2", {"air_format": 2, "mcs": 3}),
        ("--mcs 0", {"air_format": 2, "mcs": 0}),
        ("--air-format 1", {"air_format": 1, "code": "1/2"}),
        ("--scheme qam-4", {"air_format": 1, "code": "1/2"}),
        ("--code 3/4", {"air_format": 1, "code": "3/4"}),
        ("--code LDPC-0.53", {"air_format": 2, "code": "ldpc-0.53"}),
        ("--scheme im-2 --code none --air-format 2", {"air_format": 2, "code": "none"}),
    ],
)
def test_the_air_the_metadata_and_the_last_line_agree(words, expected, oddm, rng):
    Path("file").write_bytes(rng.bytes(1100))
    said = oddm("tx", "file", "--out", "a.sigmf-meta", *words.split()).err
    samples = np.fromfile("a.sigmf-data", "c8")
    reports, noted = receive(samples).reports, json.loads(Path("a.sigmf-meta").read_text())
    assert all(report["good"] and expected.items() <= report.items() for report in reports)
    assert {key: noted["global"][f"oddm:{key}"] for key in expected} == expected
    packets, frames, seconds = re.search(r"(\d+) packets: (\d+) frames, (\S+) s on", said).groups()
    assert int(packets) == int(frames) == len(reports)
    assert float(seconds) == pytest.approx(len(samples) / 7.68e6, rel=1e-3)
    oddm("rx", "a.sigmf-meta", "--out", "copy")
    assert Path("copy").read_bytes() == Path("file").read_bytes()


def test_the_default_is_the_first_step_of_0_94_bit():
    assert module.MCS[2].bits_per_period < 0.94 <= module.MCS[3].bits_per_period


@pytest.mark.parametrize(
    "words, cause",
    [
        ("--mcs 11", "--mcs=11 must be at most 10"),
        ("--mcs 2.5", "whole number"),
        ("--mcs 3 --scheme hmim-2.5", "leave out --scheme and --code"),
        ("--mcs 3 --air-format 1", "air format 1 has no MCS"),
        ("--air-format 0", "--air-format=0 must be"),
        ("--code ldpc-1/2 --air-format 1", "air format 1 cannot carry ldpc-1/2"),
        ("--code ldpc-2", "as in ldpc-1/2"),
        ("--air-format 2 --m 24 --pilot-taps 4", "no room for a packet"),
    ],
)
def test_choices_that_conflict_are_refused(words, cause, oddm):
    assert cause in oddm("tx", "--text", "x", "--out", "a.cf32", *words.split(), status=2).err
    assert not Path("a.cf32").exists()


def test_a_frame_too_small_for_format_2_still_sends_by_default(oddm):
    frame = "--m", 24, "--pilot-taps", 4
    assert "sent in format 1" in oddm("tx", "--text", "Hi", "--out", "a.cf32", *frame).err
    assert oddm("rx", "a.cf32", *frame).out == "Hi\n"


def test_a_recording_of_a_later_air_format_is_named(oddm):
    oddm("tx", "--text", "x", "--out", "a.sigmf-meta")
    meta = Path("a.sigmf-meta")
    meta.write_text(meta.read_text().replace('air_format": 2', 'air_format": 3'))
    assert "oddm:air_format 3, and this gr-oddm receives 1 and 2" in oddm("rx", meta, status=2).err


def test_the_channels_of_a_recording_are_antennas_and_add_up(oddm, rng):
    # 4-QAM at rate 0.535 cannot work below 0.6 dB, and four antennas gain 6 dB.
    Path("file").write_bytes(rng.bytes(2000))
    oddm("tx", "file", "--out", "sent.cf32")
    sent = np.pad(np.fromfile("sent.cf32", "c8"), 2000)
    noise = fading.noise(rng, 4 * len(sent)).reshape(-1, 4) * np.sqrt(2 * 10**-1.2 * 10**0.1)
    (np.outer(sent, [1, 1j, -1, -1j]) + noise).astype("c8").tofile("a.sigmf-data")
    Path("a.sigmf-meta").write_bytes(recordings.meta(num_channels=4, sample_rate=7.68e6))
    assert "oddm rx:" not in oddm("rx", "a.sigmf-meta", "--out", "copy").err
    assert Path("copy").read_bytes() == Path("file").read_bytes()
    oddm("rx", "a.sigmf-meta", "--channels", 2, status=1)
