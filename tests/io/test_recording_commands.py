# SPDX-License-Identifier: GPL-3.0-or-later
"""What oddm tx writes under each name, and what oddm rx says of a recording that gives nothing."""

import os
import tarfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io.wavfile
import sigmf
import soundfile
from gnuradio.oddm import cli
from scipy import signal

import fading
import recordings as r
from recordings import command


@pytest.fixture(scope="module")
def burst(tmp_path_factory):
    path = tmp_path_factory.mktemp("sent") / "a.cf32"
    assert cli.main(["tx", "--text", "Hello", "--out", str(path)]) == 0
    return np.fromfile(path, "c8")


@pytest.fixture
def oddm(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words, **options: command(capfd, *words, **options)


def at_rate(burst, up, down, offset_hz=0, snr_db=20):
    """Between stretches of noise, as a radio would record it."""
    x = signal.resample_poly(np.pad(burst, 30_000), up, down)
    x = x * np.exp(2j * np.pi * offset_hz / (7.68e6 * up / down) * np.arange(len(x)))
    noise = fading.noise(np.random.default_rng(1), len(x))
    return (x + noise / noise.std() * burst.std() * 10 ** (-snr_db / 20)).astype("c8")


def from_pairs(values, full_scale=1, zero=0):
    return ((np.asarray(values, "f8") - zero) / full_scale).ravel().view("c16")


WRITTEN = {
    "a.wav": lambda name: from_pairs(scipy.io.wavfile.read(name)[1]),
    "a.WAV --datatype sc16": lambda name: from_pairs(scipy.io.wavfile.read(name)[1], 32767),
    "a.wav --datatype cu8": lambda name: from_pairs(scipy.io.wavfile.read(name)[1], 127.5, 127.5),
    "a.rf64": lambda name: from_pairs(soundfile.read(name)[0]),
    "a.npy": np.load,
    "a.npy --datatype ci16": lambda name: from_pairs(np.load(name), 32767),
    "a.cf64": lambda name: np.fromfile(name, "<c16"),
    "a.ci32": lambda name: from_pairs(np.fromfile(name, "<i4"), 2**31 - 1),
    "a.sigmf": lambda name: sigmf.sigmffile.fromfile(name).read_samples(),
}


@pytest.mark.filterwarnings("ignore:Chunk")  # libsndfile adds the peak value
@pytest.mark.parametrize("words", WRITTEN)
def test_other_programs_read_what_the_suffix_promises(words, oddm, burst):
    name = words.split()[0]
    oddm("tx", "--text", "Hello", "--out", *words.split())
    assert np.abs(WRITTEN[words](name) - burst).max() < (0.01 if "cu8" in words else 1e-4)
    said = oddm("rx", name)
    assert said.out == "Hello\n"
    assert "oddm rx:" not in said.err


def test_an_archive_is_a_whole_tar_file_with_the_datas_checksum(oddm):
    oddm("tx", "--text", "Hello", "--out", "tunnel-隧道.sigmf", "--datatype", "ci8")
    with tarfile.open("tunnel-隧道.sigmf") as archive:
        for member in archive:
            Path(Path(member.name).name).write_bytes(archive.extractfile(member).read())
    sigmf.sigmffile.fromfile("tunnel-隧道.sigmf-meta", skip_checksum=False).validate()


@pytest.mark.parametrize(
    "words, cause",
    [
        ("a.mat", ".mat files are not written"),
        ("a.cf32.gz", ".gz files are not written"),
        ("a.sigmf.zip", ".zip files are not written"),
        ("a.csv", ".csv files are not written"),
        ("a.cs12", ".cs12 files are not written"),
        ("a.wav --datatype ci8", "WAV cannot hold ci8"),
        ("a.wav --symbol-rate 1000.3", "cannot state a sample rate of 2000.6"),
        ("gqrx_20240101_120000_433000000_9600000_fc.raw", "promises 9600000 samples"),
        ("a.sigmf --freq 1e15", "SigMF does not allow"),
    ],
)
def test_a_promise_that_cannot_be_kept_is_refused(words, cause, oddm):
    assert cause in oddm("tx", "--text", "x", "--out", *words.split(), status=2).err
    assert os.listdir() == []


def test_freq_finds_the_signal_in_a_wider_recording(oddm, burst):
    at_rate(burst, 5, 2, -6e6).tofile("a.sigmf-data")
    captures = [{"sample_start": 0, "frequency": 2.45e9}]
    Path("a.sigmf-meta").write_bytes(r.meta(sample_rate=19.2e6, captures=captures))
    for words in (
        "--freq 2.444e9",
        "--freq 2.445e9 --offset-hz -1e6",
        "--freq 2.444e9 --offset-hz -6e6",
    ):
        assert oddm("rx", "a", *words.split()).out == "Hello\n"
    assert "outside its band" in oddm("rx", "a", "--freq", "2.4e9", status=2).err
    Path("a.sigmf-meta").write_bytes(r.meta(captures=[*captures, {"frequency": 2.46e9}]))
    assert "2450000000 and 2460000000" in oddm("rx", "a", "--freq", "2.45e9", status=2).err
    burst.tofile("b.cf32")
    assert "--freq is not used" in oddm("rx", "b.cf32", "--freq", "2.45e9").err


def test_channels_are_chosen_from_many(oddm, burst):
    np.save("a.npy", np.outer(burst, [0, 0, 0, 0, 1, 0]).astype("c8"))
    assert "choose with --channels" in oddm("rx", "a.npy", status=2).err
    assert oddm("rx", "a.npy", "--channels", 4).out == "Hello\n"


MISREAD = {
    "--datatype ci16_le": lambda b: r.shorts(at_rate(b, 1, 1) / 16),
    "--datatype ci16_be": lambda b: r.shorts(at_rate(b, 1, 1)).astype(">i2"),
    "--datatype cf64_le": lambda b: at_rate(b, 1, 1).astype("c16") / 3,
    "--datatype cu8 --sample-rate 10000000": lambda b: np.rint(
        r.pairs(at_rate(b, 125, 96)) * 100 + 127.5
    ).astype("u1"),
    "--sample-rate 5000000": lambda b: at_rate(b, 125, 192),
    "--sample-rate 30720000": lambda b: at_rate(b, 4, 1, snr_db=8),
    "--sample-rate 15360000 --offset-hz -4000000": lambda b: at_rate(b, 2, 1, -4e6),
}


@pytest.mark.parametrize("cure", MISREAD)
def test_an_empty_result_names_what_was_assumed_and_the_cure(cure, oddm, burst):
    MISREAD[cure](burst).tofile("a.dat")
    *_, assumed, advice = oddm("rx", "a.dat", status=1).err.splitlines()
    samples = os.path.getsize("a.dat") // 8
    assert f"datatype cf32_le, sample rate 7680000 (assumed), {samples} samples" in assumed
    assert advice == f"oddm rx: other settings: an excerpt decodes with {cure}"
    assert oddm("rx", "a.dat", *cure.split()).out == "Hello\n"


def test_an_inverted_spectrum_is_decoded_and_reported(oddm, burst):
    r.pairs(at_rate(burst, 1, 1))[:, ::-1].tofile("a.cf32")
    said = oddm("rx", "a.cf32")
    assert said.out == "Hello\n" and "the spectrum is inverted" in said.err
    assert "inverted" not in oddm("rx", "a.cf32", "--swap-iq").err


def test_a_datatype_against_the_suffix_is_obeyed_with_a_warning(oddm, burst):
    said = oddm("tx", "--text", "Hello", "--out", "a.cf32", "--datatype", "ci16").err
    assert "warning: a.cf32 is written as ci16_le, though its suffix promises cf32_le" in said
    assert np.abs(from_pairs(np.fromfile("a.cf32", "<i2"), 32767) - burst).max() < 1e-4
