# SPDX-License-Identifier: GPL-3.0-or-later
"""oddm tx and oddm rx, with recordings."""

import json
import shutil

import numpy as np
import pytest
import sigmf
from scipy import signal

import fading
from command import oddm, refusal
from radio import send

DATA = np.random.default_rng(3).bytes(5000)


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sent")
    (folder / "file").write_bytes(DATA)
    oddm("tx", folder / "file", "--out", folder / "burst.sigmf-meta")
    return folder


@pytest.fixture
def samples(recording, tmp_path, monkeypatch):
    """Also moves to a folder that holds a copy of the recording."""
    shutil.copytree(recording, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return np.fromfile("burst.sigmf-data", np.complex64)


def write_meta(name, datatype, rate=7.68e6):
    with open(f"{name}.sigmf-meta", "w") as file:
        json.dump({"global": {"core:datatype": datatype, "core:sample_rate": rate}}, file)


def received(*words):
    oddm("rx", *words, "--out", "got", "--force")
    with open("got", "rb") as file:
        return file.read()


def test_the_recording_is_valid_sigmf(samples):
    recording = sigmf.sigmffile.fromfile("burst.sigmf-meta")
    recording.validate()
    assert (
        recording.get_global_field("core:datatype"),
        recording.get_global_field("core:sample_rate"),
    ) == ("cf32_le", 7.68e6)
    assert np.array_equal(recording.read_samples(), samples)
    assert received("burst.sigmf-meta") == DATA


def test_the_defaults_carry_0_9_bits_a_symbol_period(tmp_path, rng):
    (tmp_path / "long").write_bytes(rng.bytes(300_000))
    oddm("tx", tmp_path / "long", "--out", tmp_path / "long.cu8")
    assert 8 * 300_000 / ((tmp_path / "long.cu8").stat().st_size / 2 / 2) >= 0.9


@pytest.mark.parametrize(
    "datatype, kind, scale, zero",
    [
        ("ci16_le", "<i2", 2e4, 0),
        ("ci16_be", ">i2", 2e4, 0),
        ("ci8", "i1", 100, 0),
        ("cu8", "u1", 100, 127.5),
        ("cf64_le", "<f8", 1e4, 0),
    ],
)
def test_each_datatype_is_read(datatype, kind, scale, zero, samples):
    np.rint(samples.view(np.float32) * scale + zero).astype(kind).tofile("other.sigmf-data")
    write_meta("other", datatype)
    assert received("other.sigmf-meta") == DATA


@pytest.mark.parametrize("name", ["a.sigmf", "a.cf32", "a.ci16", "a.ci8", "a.cu8"])
def test_archives_and_raw_iq_are_written_and_read(name, samples):
    oddm("tx", "file", "--out", name, "--scheme", "qam-16", "--code", "3/4")
    assert received(name) == DATA
    if name == "a.sigmf":
        assert sigmf.sigmffile.fromfile(name).sample_count % 17358 == 0


def test_an_archive_from_the_sigmf_package_is_read(samples):
    sigmf.sigmffile.fromfile("burst.sigmf-meta").archive("theirs.sigmf")
    assert received("theirs.sigmf") == DATA


@pytest.mark.parametrize(
    "up, down, offset_hz", [(125, 192, 0), (125, 96, 2e6), (4, 1, -9e6), (625, 192, 0)]
)
def test_recordings_at_another_rate_are_read(up, down, offset_hz, samples, rng):
    rate = 7.68e6 * up / down
    other = signal.resample_poly(fading.air(rng, samples, 18, 2316, 20e3)[:-2900], up, down)
    (other * np.exp(2j * np.pi * offset_hz / rate * np.arange(len(other)))).astype(
        np.complex64
    ).tofile("other.sigmf-data")
    write_meta("other", "cf32_le", rate)
    assert received("other.sigmf-meta", "--offset-hz", offset_hz) == DATA


@pytest.mark.parametrize("data", [b"", b"x"])
def test_tiny_files_arrive(data, samples, tmp_path):
    (tmp_path / "tiny").write_bytes(data)
    oddm("tx", "tiny", "--out", "tiny.cf32")
    assert received("tiny.cf32") == data


def test_a_truncated_recording_gives_a_partial_file_and_a_count(samples, tmp_path):
    (tmp_path / "burst.sigmf-data").write_bytes(samples.tobytes()[: 8 * 40_000 + 3])
    done = oddm("rx", "burst.sigmf-meta", "--out", "got", "--json", status=1)
    assert "4 of 6 packets are missing" in done.stderr
    assert json.loads(done.stdout)["packets_missing"] == 4
    assert (tmp_path / "got.partial").read_bytes() == DATA[: 2 * 985].ljust(5000, b"\0")
    assert not (tmp_path / "got").exists()


def test_a_repeat_fills_the_gaps(samples):
    oddm("tx", "file", "--out", "twice.cf32", "--repeat", 2)
    np.fromfile("twice.cf32", np.complex64)[50_000:-25_000].tofile("cut.cf32")
    assert received("cut.cf32") == DATA


def test_noise_gives_no_file(samples, tmp_path, rng):
    fading.noise(rng, 10**5).tofile("noise.cf32")
    assert "no packet" in oddm("rx", "noise.cf32", "--out", "got", status=1).stderr
    assert not list(tmp_path.glob("*got*"))


def test_received_text_cannot_control_the_terminal_or_choose_a_file(samples, tmp_path):
    oddm("tx", "--text", "../héllo\x1b[2J\x07\r\u202e\x9b", "--out", "text.cf32")
    send([b"\x1b]0;title\x07\xff"]).tofile("foreign.cf32")
    before = set(tmp_path.parent.rglob("*"))
    assert oddm("rx", "text.cf32").stdout == "../héllo\\x1b[2J\\x07\\r\\u202e\\x9b\n"
    assert oddm("rx", "foreign.cf32", status=1).stdout == "\\x1b]0;title\\x07\\xff\n"
    assert set(tmp_path.parent.rglob("*")) == before


def test_nothing_is_replaced_unasked(samples, tmp_path):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert "file exists" in refusal("rx", "burst.sigmf-meta", "--out", "file")
    assert "burst.sigmf-meta exists" in refusal("tx", "--text", "x", "--out", "burst.sigmf-meta")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    "meta, cause",
    [
        ('{"global": {"core:datatype": "rf32_le"}}', "unknown datatype 'rf32_le'"),
        (
            '{"global": {"core:datatype": "cf32_le", "core:sample_rate": 1e3}}',
            "a sample rate of 1000",
        ),
        (
            '{"global": {"core:datatype": "cf32_le", "core:sample_rate": "fast"}}',
            "core:sample_rate='fast'",
        ),
        ('{"global": {"core:datatype": "cf32_le", "core:num_channels": 5}}', "5 channels"),
        ('{"global": {"core:datatype": "cf32_le", "oddm:m": 1e9}}', "m=1000000000"),
        (
            '{"global": {"core:datatype": "cf32_le", "core:dataset": "gone.bin"}}',
            "data file gone.bin is missing",
        ),
        ('{"global": ', "not JSON"),
        ("[" * 10**5, "nested too deep"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_metadata_gives_one_line(meta, cause, samples, tmp_path):
    (tmp_path / "burst.sigmf-meta").write_text(meta)
    assert cause in refusal("rx", "burst.sigmf-meta", "--out", "got")


def test_missing_files_give_one_line(samples, tmp_path):
    (tmp_path / "burst.sigmf-data").unlink()
    assert "burst.sigmf-data is missing" in refusal("rx", "burst.sigmf-meta", "--out", "got")
    assert "gone: No such file" in refusal("tx", "gone", "--out", "new.cf32")
