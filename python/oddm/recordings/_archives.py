# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the recording inside a compressed file or an archive."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePosixPath

from . import _file_meta, _numpy, _raw, _sigmf, _tar, _zip
from ._recording import Recording, choose
from ._source import Reading, Source, stored
from ._streams import Decompressed, Read, skip

MAX_MEMBERS = 1000
SIGNATURES = {
    "gzip": rb"\x1f\x8b\x08[\x00-\x1f].{4}[\x00\x02\x04]",
    "xz": rb"\xfd7zXZ\x00",
    "bzip2": rb"BZh[1-9]1AY&SY",
}
# What people pack beside a recording.
BESIDE = (_file_meta.SUFFIX, ".txt", ".md", ".pdf", ".png", ".jpg", ".log", ".json", ".grc", ".py")


def compression_of(head: bytes) -> str | None:
    return next(
        (name for name, mark in SIGNATURES.items() if re.match(mark, head, re.DOTALL)), None
    )


def read_compressed(source: Source, reading: Reading) -> Source:
    method = compression_of(source.head(16))
    assert method

    def open_at(offset: int) -> Read:
        read = Decompressed(source.open(0), method, reading.note, concatenated=True)
        skip(read, offset)
        return read

    name = re.sub(r"(?i)\.(gz|xz|bz2)$", "", source.name)
    return Source(name, open_at, once=source.once, sibling=source.sibling)


def read_tar(source: Source, reading: Reading) -> Recording | Source:
    source = stored(source, reading) if source.once else source
    return _content(_tar.members(source, reading), reading)


def read_zip(source: Source, reading: Reading) -> Recording | Source:
    source = source if source.seekable else stored(source, reading)
    return _content(_zip.members(source, reading), reading)


def _files(entries: Iterator[Source | None]) -> dict[str, Source]:
    """By their paths, and each able to find its siblings."""
    files: dict[str, Source] = {}

    def add(path: str, member: Source) -> None:
        folder, name = posixpath.split(path)
        if not name.startswith("."):  # macOS adds ._NAME and .DS_Store
            files[path] = replace(
                member, name=name, sibling=lambda other: files.get(posixpath.join(folder, other))
            )

    for count, entry in enumerate(entries):
        if count == MAX_MEMBERS:
            raise ValueError(f"the archive is over the limit of {MAX_MEMBERS} members; unpack it")
        if entry:
            add(posixpath.normpath(entry.name.replace("\\", "/")), entry)
    return files


def _content(entries: Iterator[Source | None], reading: Reading) -> Recording | Source:
    files = _files(entries)

    def ending(*suffixes: str) -> dict[str, Source]:
        return {path: file for path, file in files.items() if path.lower().endswith(suffixes)}

    def chosen(found: dict[str, Source], by_stem: bool = True) -> Source:
        short = {PurePosixPath(p).stem if by_stem else f.name: f for p, f in found.items()}
        select, reading.select = reading.select, None
        return choose("recording", short if len(short) == len(found) else found, select)

    metas, datasets = ending(_sigmf.META), ending(_sigmf.DATA)
    if len(collections := ending(_sigmf.COLLECTION)) == 1:
        return next(iter(collections.values()))
    if len(metas) == len(datasets) == 1:  # they belong together, whatever their names
        meta, data = chosen(metas), next(iter(datasets.values()))
        return replace(meta, sibling=lambda name: meta.sibling(name) or data)
    if metas:
        return chosen(metas)
    if datasets:  # the sigmf package packs the metadata last, so a cut loses it
        reading.note(f"the archive has no {_sigmf.META} file, so its samples are read as raw IQ")
        return _raw.read(chosen(datasets), reading)
    if files and len(ending(".npy")) == len(files):
        return _numpy.read_members(files, reading)
    others = {path: file for path, file in files.items() if path not in ending(*BESIDE)}
    return chosen(others, by_stem=False)
