# SPDX-License-Identifier: GPL-3.0-or-later
"""Each format gives the samples that were put into it, or is refused with its cause."""

import gzip
import json
import os
import pickle
import re
import struct
import threading
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import sigmf

import recordings as r
from recordings import CONTAINERS, RATE, read

# Longer than one chunk, and of odd length.
FOUR = np.random.default_rng(5).uniform(-0.9, 0.9, (70_001, 8)).astype("f4").view("c8")
X = FOUR[:, 0].copy()
SHORT = X[:3000]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, data):
    Path(name).write_bytes(data)
    return name


def same(got, expected, tolerance=1e-4):
    expected = expected.reshape(len(expected), -1)
    return got.shape == expected.shape and np.abs(got - expected).max() < tolerance


@pytest.mark.parametrize("form", CONTAINERS)
def test_a_container_is_known_by_its_content_in_a_file_and_in_a_pipe(form):
    CONTAINERS[form]("capture.dat", X)
    os.mkfifo("pipe")
    threading.Thread(target=write, args=("pipe", Path("capture.dat").read_bytes())).start()
    for name in ("capture.dat", "pipe"):
        got, recording, notes = read(name)
        assert same(got, X)
        assert (recording.sample_rate, notes) == (RATE, "")


# A MAT-file's imaginary parts follow all its real ones, and HDF5 cannot be opened once it is cut.
@pytest.mark.parametrize("form", [f for f in CONTAINERS if f not in ("mat 7.3", "sdriq")])
def test_a_cut_container_gives_what_it_has_and_says_so(form):
    CONTAINERS[form]("whole", X)
    data = Path("whole").read_bytes()
    got, _, notes = read(write("cut", data[: len(data) * (4 if form == "npz" else 7) // 10]))
    assert len(X) / 4 < len(got) < len(X)
    assert same(got, X[: len(got)])
    assert "cut short" in notes


@pytest.mark.parametrize("form", CONTAINERS)
def test_damage_anywhere_near_a_header_gives_samples_or_a_refusal(form, rng):
    CONTAINERS[form]("whole", SHORT[:300])
    data, refused = Path("whole").read_bytes(), 0
    for trial in range(40):
        harmed = bytearray(data[: rng.integers(12, 700)] if trial % 4 == 0 else data)
        for at in rng.integers(-min(200, len(harmed)), min(700, len(harmed)), 3):
            harmed[at] = rng.choice([0, 255, rng.integers(256)])
        try:
            got, _, _ = read(write("harmed", harmed))
            assert len(got) <= len(data)
        except ValueError:
            refused += 1
    assert refused < 40


ARRAYS = {
    "a row": (X[None].astype(">c16"), X),
    "a column": (X[:, None], X),
    "I and Q as columns": (r.shorts(X), X),
    "I and Q as rows": (r.pairs(X).T.copy(), X),
    "I and Q in turn": (r.shorts(X).ravel(), X),
    "antennas as columns": (FOUR, FOUR),
    "antennas as rows": (FOUR[:, :3].T.copy(), FOUR[:, :3]),
    "antennas in Fortran's order": (np.asfortranarray(FOUR), FOUR),
}


@pytest.mark.parametrize("layout", ARRAYS)
def test_time_is_the_long_axis_of_an_array(layout):
    array, expected = ARRAYS[layout]
    np.save("a.npy", array)
    scipy.io.savemat("a.mat", {"x": array})

    with h5py.File("a.h5", "w") as file:
        file["run/iq"] = array
    for name in ("a.npy", "a.mat", "a.h5"):
        assert same(read(name)[0], expected), name


def test_uhds_pairs_of_shorts_in_numpy():
    np.save("a.npy", r.shorts(X).view([("re", "<i2"), ("im", "<i2")]))
    assert same(read("a.npy")[0], X)


def test_matlab_may_store_a_double_array_as_small_integers():
    def element(kind, data):
        return struct.pack(">II", kind, len(data)) + data + bytes(-len(data) % 8)

    real, imaginary = np.arange(-300, 300), np.arange(600) % 200
    body = element(6, struct.pack(">II", 0x806, 0)) + element(5, struct.pack(">ii", 600, 1))
    body += struct.pack(">HH4s", 1, 1, b"x")
    body += element(3, real.astype(">i2").tobytes()) + element(2, imaginary.astype("u1").tobytes())
    write("a.mat", b"MATLAB 5.0 MAT-file".ljust(124) + b"\1\0MI" + element(14, body))
    assert np.array_equal(scipy.io.loadmat("a.mat")["x"][:, 0], real + 1j * imaginary)
    assert same(read("a.mat")[0], real + 1j * imaginary)


def test_one_of_several_arrays_or_recordings_must_be_chosen():
    scipy.io.savemat("a.mat", {"sent": SHORT, "received": -SHORT, "fc": 2.4e9})
    members = {f"{n}.sigmf-meta": r.meta() for n in ("sent", "received")}
    members |= {"sent.sigmf-data": SHORT.tobytes(), "received.sigmf-data": (-SHORT).tobytes()}
    for name in ("a.mat", write("a.sigmf", r.tar(members))):
        with pytest.raises(ValueError, match=r"\(sent, received\); choose with --select"):
            read(name)
        assert same(read(name, select="received")[0], -SHORT)
    assert read("a.mat", select="sent")[1].frequencies == (2.4e9,)


@pytest.mark.parametrize("stated", [0, 2**32 - 1, 0x7FFFFFFF, 800])
def test_a_wav_whose_length_was_never_written_or_has_wrapped(stated):
    x = np.tile(X, 2)
    data = bytearray(r.wav(x))
    struct.pack_into("<I", data, data.index(b"data") + 4, stated)
    assert same(read(write("a.wav", data))[0], x)


def test_chunks_around_a_wavs_samples():
    data = r.wav(SHORT, "PCM_U8")
    auxi = b"auxi" + struct.pack("<IH30xIx", 37, 2024, 433_920_000) + b"\0"
    got, recording, _ = read(write("a.wav", data[:36] + auxi + data[36:] + b"LIST\4\0\0\0INFO"))
    assert same(got, SHORT, 0.02)
    assert recording.frequencies == (433.92e6,)


def test_file_meta_with_detached_headers_tags_and_a_killed_flowgraph():
    r.file_meta("a.dat", SHORT, True, tags=[(0, "rx_freq", 868e6), (1234, "burst", "start")])
    for name in ("a.dat", "a.dat.hdr"):
        got, recording, notes = read(name)
        assert same(got, SHORT)
        assert (recording.sample_rate, recording.frequencies, notes) == (RATE, (868e6,), "")
    r.file_meta("b.dat", SHORT, segment=10**6)
    unfinished = Path("b.dat").read_bytes().replace(struct.pack(">Q", 8 * len(SHORT)), bytes(8), 1)
    assert same(read(write("b.dat", unfinished))[0], SHORT)
    r.file_meta("c.dat", SHORT, tags=[(1500, "rx_rate", 1e6)])
    got, _, notes = read("c.dat")
    assert same(got, SHORT[:1500])
    assert "rate or type changes" in notes


SIGMF = {
    "two real channels": (r.meta("ri16_le", num_channels=2), r.shorts(X).tobytes(), X),
    "four real channels": (r.meta("rf32_le", num_channels=4), FOUR[:, :2].tobytes(), FOUR[:, :2]),
    "four antennas": (r.meta(num_channels=4), FOUR.tobytes(), FOUR),
    "quoted numbers": (
        r.meta("SC16", sample_rate="9.6e6", num_channels="1"),
        r.shorts(X).tobytes(),
        X,
    ),
    "headers between captures": (
        r.meta(
            captures=[{"sample_start": s, "header_bytes": 3} for s in (0, 500)], trailing_bytes=9
        ),
        b"abc" + X[:500].tobytes() + b"def" + X[500:].tobytes() + bytes(9),
        X,
    ),
    "extensions that do not matter": (
        r.meta(
            extensions=[{"name": "x", "optional": True}, {"name": "antenna", "optional": False}]
        ),
        X.tobytes(),
        X,
    ),
    "UTF-16": (r.meta().decode().encode("utf-16"), X.tobytes(), X),
}


@pytest.mark.parametrize("form", SIGMF)
def test_sigmf_as_a_pair_and_as_an_archive(form):
    meta, data, expected = SIGMF[form]
    members = {write("a.sigmf-data", data): data, write("a.sigmf-meta", meta): meta}
    for name in (*members, "a", write("b.sigmf", r.tar(members))):
        got, recording, notes = read(name)
        assert same(got, expected)
        assert (recording.sample_rate, recording.length, notes) == (RATE, len(X), "")


def test_a_dataset_under_a_name_of_its_own():
    members = {"a.sigmf-meta": r.meta("ci16_le", dataset="a.bin"), "a.bin": r.shorts(X).tobytes()}
    names = [write(name, data) for name, data in members.items()]
    for name in (*names, write("b.zip", r.zipped(members, zipfile.ZIP_LZMA))):
        assert same(read(name)[0], X)


def test_a_collection_of_the_sigmf_package_gives_a_channel_for_each_stream():
    for name, datatype, data in (("a", "cf32_le", X), ("b", "ci16_le", r.shorts(FOUR[:-9, 1]))):
        write(f"{name}.sigmf-meta", r.meta(datatype))
        data.tofile(f"{name}.sigmf-data")
    sigmf.SigMFCollection(["a.sigmf-meta", "b.sigmf-meta"]).tofile("both.sigmf-collection")
    members = {f"both/{path.name}": path.read_bytes() for path in Path().iterdir()}
    for name in ("both.sigmf-collection", write("c.sigmf.gz", gzip.compress(r.tar(members), 1))):
        got, _, notes = read(name)
        assert same(got, FOUR[:-9, :2])
        assert "differ in length" in notes
    write("b.sigmf-meta", r.meta("ci16_le", sample_rate=1e6))
    with pytest.raises(ValueError, match="b and a differ in sample rate"):
        read("both.sigmf-collection")
    assert same(read("both.sigmf-collection", select="a")[0], X)


def test_an_archive_that_lost_its_metadata_to_a_cut_is_read_as_raw_iq():
    data = r.tar({"a.sigmf-data": r.shorts(X).tobytes(), "a.sigmf-meta": r.meta("ci16_le")})
    got, _, notes = read(write("a.sigmf", data[:200_512]), datatype="ci16")
    assert same(got, X[:50_000])
    assert "cut short" in notes
    assert "no .sigmf-meta" in notes


def test_gzip_files_that_were_joined():
    halves = gzip.compress(X[:999].tobytes(), 1) + gzip.compress(X[999:].tobytes(), 1)
    assert same(read(write("a.cf32.gz", halves))[0], X)


@pytest.mark.parametrize(
    "name, datatype, rate, frequencies",
    [
        ("a.sc16", "ci16_le", None, ()),
        ("a.CS8", "ci8", None, ()),
        ("a.fc64", "cf64_le", None, ()),
        ("a.ci32", "ci32_le", None, ()),
        ("a.complex32s", "ci16_le", None, ()),
        ("a_10k.bin", "cf32_le", None, ()),
        ("a_5MHz.cf32", "cf32_le", None, ()),
        ("gqrx_20240101_120000_433000000_9600000_fc.raw", "cf32_le", 9.6e6, (433e6,)),
        ("g001_868.3M_10000k.cu8", "cu8", 1e7, (868.3e6,)),
        ("HackRF-20240101_120000-433_92MHz-12_5MSps-8MHz.complex16s", "ci8", 12.5e6, (433.92e6,)),
        ("SDRSharp_20240101_120000Z_403000kHz_IQ.raw", "cf32_le", None, (403e6,)),
        ("run_2_7.68Msps.dat", "cf32_le", 7.68e6, ()),
    ],
)
def test_what_a_name_says(name, datatype, rate, frequencies):
    _, got, _ = read(write(name, r.shorts(SHORT).tobytes()))
    assert (str(got.datatype), got.sample_rate or got.rate_hint) == (datatype, rate)
    assert got.frequencies == frequencies


@pytest.mark.parametrize("name", ["a.wav", "a.npy", "a.mat", "a.cf64", "a.ci32", "a.gz", "a.cs12"])
def test_raw_cf32_that_the_first_release_wrote_under_any_suffix(name):
    data = (Path(__file__).parents[1] / "data/version_1/hello.sigmf-data").read_bytes()
    kind = json.loads((Path(__file__).parents[1] / "data/version_1/hello.sigmf-meta").read_text())
    x = read(write("hello", data), datatype=kind["global"]["core:datatype"])[0]
    got, _, notes = read(write(name, x.tobytes()))
    assert same(got, x)
    assert "in spite of its name" in notes


class Trap:
    def __reduce__(self):
        return open, ("unpickled", "w")


REFUSED = {
    "1 real channel": lambda: r.saved(scipy.io.wavfile.write, RATE, r.shorts(SHORT)[:, 0]),
    "coded as U-Law": lambda: r.wav(SHORT, "ULAW"),
    "coded audio": lambda: r.saved(r.soundfile.write, r.pairs(SHORT), 48000, format="FLAC"),
    "never unpickled": lambda: r.saved(np.save, np.array([Trap()] * 300)),
    "holds Python objects": lambda: r.saved(np.savez, x=np.array([Trap()] * 300)),
    "a Python pickle": lambda: pickle.dumps(Trap(), 4),
    "has dtype <U1": lambda: r.saved(np.save, np.array(["a"] * 300)),
    "save -struct": lambda: r.saved(scipy.io.savemat, {"s": {"x": SHORT}}),
    "Octave's text": lambda: b"# Created by Octave 7.3.0\n# name: x\n",
    "it is text": lambda: r.saved(np.savetxt, r.pairs(SHORT), delimiter=","),
    "zstd -dc": lambda: b"\x28\xb5\x2f\xfd" + bytes(100),
    "extension 'lab'": lambda: r.meta(extensions=[{"name": "lab", "optional": False}]),
    "extension 'old'": lambda: r.meta(extensions={"old": "v0.0.1"}),
    "3 real channels": lambda: r.meta("ri16_le", num_channels=3),
    "core:sample_rate=7,680 is ambiguous": lambda: r.tar(
        {"a.sigmf-meta": r.meta(sample_rate="7,680"), "a.sigmf-data": b""}
    ),
    **r.OVER_LIMITS,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_the_file_and_the_cause(cause):
    with pytest.raises(ValueError, match=f"^capture: .*{re.escape(cause)}"):
        read(write("capture", REFUSED[cause]()))
    assert os.listdir() == ["capture"]


def test_hdf5_is_not_followed_into_other_files():

    with h5py.File("a.h5", "w") as file:
        file.create_dataset("x", SHORT.shape, "c8", external=write("other", SHORT.tobytes()))
        file["y"] = h5py.ExternalLink("b.h5", "x")
    with pytest.raises(ValueError, match="x lies in other files"):
        read("a.h5")
