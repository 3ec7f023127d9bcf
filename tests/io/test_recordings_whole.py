# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples that lie in several chunks or variables are all read, or what is left out is named."""

import gzip
import struct
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

import recordings as r
from recordings import RATE

TWO = np.random.default_rng(7).uniform(-0.9, 0.9, (3001, 4)).astype("f4").view("c8")
X = TWO[:, 0].copy()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(data, expected, **options):
    """Checks the samples, and gives the recording and its notes."""
    Path("a").write_bytes(data)
    got, recording, notes = r.read("a", **options)
    np.testing.assert_allclose(got, expected.reshape(len(expected), -1), atol=1e-4)
    return recording, notes


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def riff(*chunks, rate=RATE):
    form = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, rate, 4 * rate, 4, 16))
    return chunk(b"RIFF", b"WAVE" + form + b"".join(chunks))


def in_chunks(size, between):
    data = r.shorts(X).tobytes()
    return riff(*(between + chunk(b"data", data[i : i + size]) for i in range(0, len(data), size)))


def stating(size):
    data = bytearray(in_chunks(10**6, b""))
    struct.pack_into("<I", data, 40, size)
    return data


WAVS = {
    "KiwiSDR": in_chunks(2048, chunk(b"kiwi", bytes(10))),
    "over 1000 chunks": in_chunks(8, b""),
    "chunks that end within a sample": in_chunks(333, chunk(b"LIST", b"odd")),
    "empty chunks": in_chunks(4000, chunk(b"data", b"")),
    "joined with cat": r.wav(X[:700]) + r.wav(X[700:]),
    "Wave64 joined with cat": r.wav(X[:701], container="W64") + r.wav(X[701:], container="W64"),
    "a length that is out of date": stating(8000),
    "an ID3 tag behind it": r.wav(X) + b"TAGa title".ljust(128, b"\0"),
    "a chunk of 2 MB behind it": r.wav(X) + chunk(b"id3 ", b"\1" * 2**21),
}


@pytest.mark.parametrize("form", WAVS)
def test_a_wav_is_read_to_its_last_sample_and_no_further(form):
    recording, notes = read(WAVS[form], X)
    assert (recording.length, notes) == (len(X), "")
    assert read(gzip.compress(WAVS[form], 1), X)[1] == ""


FIRST = chunk(b"data", r.shorts(X[:500]).tobytes())
PARTS = {
    "another rate or type": riff(FIRST) + riff(FIRST, rate=48000),
    "is no chunk": riff(FIRST, chunk(b"kiwi", bytes(10)), b"\xff" * 3, FIRST),
    "cut short": in_chunks(1200, b"")[: 44 + 8 + 2000],
    "more arrays follow": r.saved(np.save, X[:500]) + r.saved(np.save, X[500:]),
}


@pytest.mark.parametrize("cause", PARTS)
def test_what_is_left_unread_is_named(cause):
    assert cause in read(PARTS[cause], X[:500])[1]


def hdf5(variables):
    with h5py.File("saved.h5", "w") as file:
        file.update(variables)
    return Path("saved.h5").read_bytes()


SAVERS = {
    "mat": lambda variables: r.saved(scipy.io.savemat, variables),
    "mat -v7": lambda variables: r.saved(scipy.io.savemat, variables, do_compression=True),
    "npz": lambda variables: r.saved(np.savez, **variables),
    "hdf5": hdf5,
}


@pytest.mark.parametrize("saver", SAVERS)
@pytest.mark.parametrize("x", [X, TWO, TWO.T.copy()], ids=["vector", "columns", "rows"])
def test_i_and_q_in_two_variables_are_joined(saver, x):
    data = SAVERS[saver]({"Q": x.imag, "t": np.arange(3001.0), "I": x.real, "fs": RATE})
    for select in (None, "I", "I,Q"):
        recording, notes = read(data, X if x is X else TWO, select=select)
        assert (recording.sample_rate, notes) == (RATE, "")


@pytest.mark.parametrize(
    "names", ["i q", "re im", "Real Imag", "rx_I rx_Q", "idata qdata", "sigI sigQ", "inPhase quad"]
)
def test_the_usual_names_of_i_and_q(names):
    read(SAVERS["mat"](dict(zip(names.split(), (X.real, X.imag)))), X)


def test_arrays_under_other_names_are_joined_only_when_asked():
    data = SAVERS["mat"]({"ch1": r.shorts(X)[:, 1], "ch2": r.shorts(X)[:, 0]})
    with pytest.raises(ValueError, match="join two as I and Q with --select ch1,ch2"):
        read(data, X)
    read(data, X, select="ch2, ch1")


@pytest.mark.parametrize(
    "variables, cause",
    [
        ({"I": X.real, "Q": X.imag[:-1]}, "so are not I and Q"),
        ({"I": r.shorts(X)[:, 0], "Q": X.imag}, "differ in their type"),
        (dict.fromkeys(("txI", "txQ", "rxI", "rxQ"), X.real), "choose with --select"),
    ],
)
def test_parts_that_do_not_go_together_are_refused(variables, cause):
    with pytest.raises(ValueError, match=cause):
        read(SAVERS["mat"](variables), X)


def test_sample_rates_that_disagree_are_named():
    recording, notes = read(SAVERS["mat"]({"x": X, "fs": 1e6, "sample_rate": 2e6}), X)
    assert recording.sample_rate is None and "fs and sample_rate differ" in notes
