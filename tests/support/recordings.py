# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes samples as other programs do, with those programs' own libraries where there are any."""

import bz2
import gzip
import io
import json
import lzma
import re
import struct
import tarfile
import tempfile
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import pmt
import scipy.io
import scipy.io.wavfile
import soundfile
from gnuradio import blocks, gr
from gnuradio.oddm import cli
from gnuradio.oddm.recordings import Reading, open_recording

RATE = 9_600_000


def read(path, **options):
    """The samples, the recording and its notes."""
    reading = Reading(**options)
    with open_recording(Path(path), reading) as recording:
        chunks = [np.zeros((0, recording.channels), "c8"), *recording.chunks()]
    return np.concatenate(chunks), recording, "; ".join(reading.notes)


def command(capfd, *words, status=0):
    """Runs oddm in this process, and gives its `out` and `err`."""
    capfd.readouterr()
    got = cli.main([str(word) for word in words])
    said = capfd.readouterr()
    assert got == status, said.err
    return said


def pairs(x):
    """Columns of I and Q in turn."""
    return np.ascontiguousarray(x, "c8").reshape(len(x), -1).view("f4")


def shorts(x):
    return np.rint(pairs(x) * 32767).astype("<i2")


def meta(datatype="cf32_le", captures=(), **fields):
    about = {"datatype": datatype, "sample_rate": RATE, "version": "1.2.0"} | fields
    return json.dumps(
        {
            "global": {f"core:{name}": value for name, value in about.items()},
            "captures": [{f"core:{k}": v for k, v in capture.items()} for capture in captures],
        }
    ).encode()


def tar(members):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as archive:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return packed.getvalue()


class Unseekable(io.BytesIO):
    def seek(self, *_):
        raise OSError


def zipped(members, method=zipfile.ZIP_DEFLATED, packed=None):
    with zipfile.ZipFile(packed := packed or io.BytesIO(), "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return packed.getvalue()


def saved(save, *arguments, **options):
    save(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def wav(x, subtype="FLOAT", container="WAV", **options):
    return saved(soundfile.write, pairs(x), RATE, subtype, format=container, **options)


def sigmf_members(x):
    return {"a/a.sigmf-meta": meta(), "a/a.sigmf-data": x.tobytes()}


def matlab_73(path, x, **options):
    """MATLAB stores the transpose, with the fields real and imag, behind 512 bytes of its own."""
    values = np.ascontiguousarray(x.reshape(len(x), -1).T, "c16")
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("x", data=values.view([("real", "f8"), ("imag", "f8")]), **options)
        file["Fs"] = [[float(RATE)]]
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def file_meta(path, x, detached=False, segment=1000, tags=()):
    tags = [gr.python_to_tag((at, pmt.intern(k), pmt.to_pmt(v), pmt.PMT_F)) for at, k, v in tags]
    sink = blocks.file_meta_sink(
        8, str(path), RATE, 1, blocks.GR_FILE_FLOAT, True, segment, pmt.make_dict(), detached
    )
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(x, False, 1, tags), sink)
    graph.run()
    sink.close()


def sdriq(x):
    header = struct.pack("<IQQII", RATE, 433_000_000, 0, 16, 0)
    return header + struct.pack("<I", zlib.crc32(header)) + shorts(x).tobytes()


def _bytes(make):
    return lambda path, x: Path(path).write_bytes(make(x))


# Each writes one channel at RATE, in a form that is known by its content.
CONTAINERS = {
    "wav by SciPy": lambda path, x: scipy.io.wavfile.write(path, RATE, shorts(x)),
    "wav float": _bytes(wav),
    "wav 24 bits": _bytes(lambda x: wav(x, "PCM_24", "WAVEX")),
    "wav big-endian": _bytes(lambda x: wav(x, "PCM_24", endian="BIG")),
    "rf64": _bytes(lambda x: wav(x, "PCM_16", "RF64")),
    "wave64": _bytes(lambda x: wav(x, "DOUBLE", "W64")),
    "wav.gz": _bytes(lambda x: gzip.compress(wav(x), 1)),
    "wav in zip": _bytes(lambda x: zipped({"a.wav": wav(x), "notes.txt": b"at noon"})),
    "npz": _bytes(lambda x: saved(np.savez, iq=x, fs=RATE, t=np.arange(len(x)))),
    "npz packed": _bytes(lambda x: saved(np.savez_compressed, iq=x, sample_rate=RATE)),
    "mat": _bytes(lambda x: saved(scipy.io.savemat, {"x": x, "fs": RATE, "s": {"a": 1}})),
    "mat packed": _bytes(
        lambda x: saved(
            scipy.io.savemat, {"Fs": RATE, "n": "note", "x": x.astype("c16")}, do_compression=True
        )
    ),
    "mat 7.3": matlab_73,
    "file meta": file_meta,
    "sdriq": _bytes(sdriq),
    "sigmf": _bytes(lambda x: tar(sigmf_members(x))),
    "sigmf.gz": _bytes(lambda x: gzip.compress(tar(sigmf_members(x)), 1)),
    "sigmf.xz": _bytes(lambda x: lzma.compress(tar(sigmf_members(x)), preset=0)),
    "sigmf.bz2": _bytes(lambda x: bz2.compress(tar(sigmf_members(x)), 1)),
    "sigmf.zip": _bytes(lambda x: zipped(sigmf_members(x))),
    "sigmf.zip stored": _bytes(lambda x: zipped(sigmf_members(x), zipfile.ZIP_STORED)),
    "sigmf.zip streamed": _bytes(lambda x: zipped(sigmf_members(x), packed=Unseekable())),
}


def _npy(shape):
    fields = {"descr": "<c8", "fortran_order": False, "shape": shape}
    return saved(np.lib.format.write_array_header_1_0, fields)


def _nested(data, depth):
    return _nested(gzip.compress(data), depth - 1) if depth else data


def _hdf5(count, **options):
    with h5py.File(packed := io.BytesIO(), "w") as file:
        for index in range(count):
            file.create_dataset(f"x{index}", dtype="c8", **options)
    return packed.getvalue()


def _xz_with_a_dictionary_of_3_gb():
    data = bytearray(lzma.compress(bytes(1000), preset=0))
    data[16] = 39
    data[20:24] = struct.pack("<I", zlib.crc32(data[12:20]))
    return data


def _file_meta_with_a_header_of_4_gb():
    with tempfile.NamedTemporaryFile() as file:
        file_meta(file.name, np.ones(10, "c8"))
        return re.sub(rb"(?s)(?<=strt\x0b).{8}", struct.pack(">Q", 2**32), file.read())


def _matlab_with_a_name_of_4_gb():
    data = saved(scipy.io.savemat, {"samples": np.ones(300)})
    return data.replace(b"\7\0\0\0samples", b"\xf0\xff\xff\xffsamples")


# Files past each limit of docs/limits.md, under words of their refusals.
OVER_LIMITS = {
    "17 channels": lambda: _npy((1000, 17)),
    "shape (1000000, 1000000)": lambda: _npy((10**6, 10**6)),
    "limit of 10000 bytes": lambda: b"\x93NUMPY\2\0" + struct.pack("<I", 2**32 - 1),
    "limit of 1 MB or 1000 chunks": lambda: b"RIFF\0\0\0\0WAVEJUNK" + struct.pack("<I", 2**31),
    "limit of 1000 variables": lambda: saved(scipy.io.savemat, {f"v{i}": 0 for i in range(1001)}),
    "MATLAB name or shape is over": _matlab_with_a_name_of_4_gb,
    "variables; save the samples alone": lambda: _hdf5(1001, shape=(1,)),
    "HDF5 chunk is over": lambda: _hdf5(1, shape=(2**28,), chunks=(2**28,), compression="gzip"),
    "File Meta Sink header is over": _file_meta_with_a_header_of_4_gb,
    "xz dictionary is over": _xz_with_a_dictionary_of_3_gb,
    "limit of 1000 members": lambda: zipped({str(i): b"" for i in range(1001)}),
    "zip directory is over": lambda: zipped({f"{i:060000d}": b"" for i in range(20)}),
    "tar header is over": lambda: tar({"a" * 70_000: b""}),
    "limit of 16 MB": lambda: zipped({"a.sigmf-meta": bytes(2**24 + 1)}),
    "more than 4 deep": lambda: _nested(bytes(1000), 5),
}
