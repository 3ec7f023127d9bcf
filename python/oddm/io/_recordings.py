# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads and writes recordings: SigMF, SigMF archives and raw IQ."""

from __future__ import annotations

import contextlib
import importlib
import io
import json
import lzma
import re
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np

from .. import _checks, _core
from .._checks import Samples
from . import _output, _text

FORMAT_VERSION = 1
MAX_META_BYTES = 16 << 20
MAX_MEMBERS = 1000
CHUNK_SAMPLES = 1 << 16
META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
RAW_SUFFIXES = {
    **dict.fromkeys((".cf32", ".fc32", ".cfile"), "cf32"),
    **dict.fromkeys((".ci16", ".cs16", ".sc16"), "ci16"),
    **dict.fromkeys((".ci8", ".cs8", ".sc8"), "ci8"),
    ".cu8": "cu8",
}
DAMAGE = (tarfile.TarError, zipfile.BadZipFile, lzma.LZMAError, zlib.error, EOFError)


def import_sigmf() -> Any:
    # Where GNU Radio's Python has no sigmf, the installer puts one beside this package.
    bundled = str(Path(__file__).parents[1] / "_bundled")
    if bundled not in sys.path:
        sys.path.append(bundled)
    try:
        return importlib.import_module("sigmf")
    except ImportError as error:
        raise ValueError(
            f"SigMF needs the sigmf package ({error}); run: pip install sigmf, or use raw IQ"
        ) from None


def component_type(datatype: object) -> np.dtype[Any]:
    """The type of I and of Q. Without a byte order, a datatype is little-endian."""
    match = re.fullmatch(r"c(f32|f64|[iu]8|[iu]16|[iu]32)(?:_([lb])e)?", str(datatype).lower())
    if not match:
        raise ValueError(
            f"unknown datatype {_checks.brief(datatype)}; use a complex one, such as cf32_le, "
            "ci16_le, ci8 or cu8"
        )
    return np.dtype(f"{'>' if match[2] == 'b' else '<'}{match[1][0]}{int(match[1][1:]) // 8}")


def raw_datatype(path: Path) -> str:
    return RAW_SUFFIXES.get(path.suffix.lower(), "cf32")


def _scale(kind: np.dtype[Any]) -> tuple[float, float]:
    """The value that stands for zero, and the distance from it to full scale."""
    if kind.kind == "f":
        return 0.0, 1.0
    full = 2.0 ** (8 * kind.itemsize - 1)
    return (full - 0.5, full - 0.5) if kind.kind == "u" else (0.0, full - 1)


@dataclass
class Recording:
    file: IO[bytes]
    size: int
    """In bytes, from the file's present place."""
    kind: np.dtype[Any]
    sample_rate: float | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    """What `oddm tx` noted of its frame and pulse."""
    read: int = 0

    def chunks(self) -> Iterator[Samples]:
        """Ends quietly where the data is cut short, also within a sample."""
        step, (zero, full) = 2 * self.kind.itemsize, _scale(self.kind)
        while self.size - self.read >= step:
            try:
                data = self.file.read(min(CHUNK_SAMPLES * step, self.size - self.read))
            except DAMAGE:
                return
            if not data:
                return
            self.read += len(data)
            with np.errstate(all="ignore"):
                parts = np.frombuffer(data, self.kind, len(data) // step * 2).astype(
                    np.float32, copy=False
                )
            yield (parts if full == 1 else (parts - np.float32(zero)) * np.float32(1 / full)).view(
                np.complex64
            )


@contextlib.contextmanager
def open_recording(path: Path, datatype: str | None) -> Iterator[Recording]:
    """`datatype`, if given, overrides what the recording or its name says."""
    with contextlib.ExitStack() as files:
        with _text.blaming(path):
            if not path.exists() and path.with_name(path.name + META).exists():
                path = path.with_name(path.name + META)
            if path.name.lower().endswith(ARCHIVES):
                recording = _open_archive(path, files, datatype)
            elif path.suffix.lower() in (META, DATA):
                recording = _open_pair(path, files, datatype)
            else:
                size = path.stat().st_size if path.is_file() else sys.maxsize  # a pipe
                recording = Recording(
                    files.enter_context(path.open("rb")),
                    size,
                    component_type(datatype or raw_datatype(path)),
                )
        yield recording


def _parse(text: str | bytes) -> dict[str, Any]:
    try:
        meta = json.loads(text)
    except RecursionError:
        raise ValueError("the metadata is nested too deep") from None
    except ValueError as error:
        raise ValueError(f"the metadata is not JSON: {error}") from None
    if not isinstance(meta, dict) or not isinstance(meta.get("global"), dict):
        raise ValueError('the metadata is not SigMF: it has no "global" object')
    return meta


def _described(meta: dict[str, Any], file: IO[bytes], size: int, datatype: str | None) -> Recording:
    about = meta["global"]
    if about.get("core:num_channels", 1) != 1:
        raise ValueError(f"it has {_checks.brief(about['core:num_channels'])} channels; record one")
    if about.get("oddm:format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise ValueError(
            f"it has oddm:format_version {_checks.brief(about['oddm:format_version'])}, and "
            f"this gr-oddm reads {FORMAT_VERSION}"
        )
    captures = meta.get("captures") if isinstance(meta.get("captures"), list) else None
    headers = [c.get("core:header_bytes", 0) for c in captures or [] if isinstance(c, dict)] or [0]
    if any(headers[1:]):
        raise ValueError("it has headers between its captures; convert it to a plain SigMF dataset")
    skipped = len(file.read(_checks.integer("core:header_bytes", headers[0], 0, MAX_META_BYTES)))
    size -= skipped + _checks.integer("core:trailing_bytes", about.get("core:trailing_bytes", 0), 0)
    rate = about.get("core:sample_rate")
    return Recording(
        file,
        size,
        component_type(datatype or about.get("core:datatype")),
        None if rate is None else _checks.positive("core:sample_rate", rate),
        {
            key.removeprefix("oddm:"): value
            for key, value in about.items()
            if key.startswith("oddm:")
        },
    )


def _open_pair(path: Path, files: contextlib.ExitStack, datatype: str | None) -> Recording:
    meta_path = path if path.suffix.lower() == META else path.with_suffix(META)
    if path.exists() and not meta_path.exists():
        raise ValueError(f"its metadata file {meta_path.name} is missing")
    meta = _parse(_text.read_text(meta_path, MAX_META_BYTES))
    named = meta["global"].get("core:dataset")
    usual = import_sigmf().sigmffile.get_sigmf_filenames(meta_path.with_suffix(META))["data_fn"]
    data_path = meta_path.parent / Path(str(named)).name if named else Path(usual)
    if not data_path.is_file():
        raise ValueError(f"its data file {data_path.name} is missing")
    return _described(
        meta, files.enter_context(data_path.open("rb")), data_path.stat().st_size, datatype
    )


def _open_archive(path: Path, files: contextlib.ExitStack, datatype: str | None) -> Recording:
    # Members are streamed: sigmf's own reader would unpack a compressed archive into memory.
    members: dict[str, list[tuple[Any, int]]] = {META: [], DATA: []}
    extract: Callable[[Any], Any]
    damage = ""
    try:
        if path.suffix.lower() == ".zip":
            zipped = files.enter_context(zipfile.ZipFile(path))
            entries: Any = ((m.filename, m, m.file_size) for m in zipped.infolist())
            extract = zipped.open
        else:
            tar = files.enter_context(tarfile.open(path))  # noqa: SIM115
            entries, extract = (
                ((m.name if m.isfile() else "", m, m.size) for m in tar),
                tar.extractfile,
            )
        for _, (name, member, size) in zip(range(MAX_MEMBERS), entries):
            if not Path(name).name.startswith("._"):  # macOS adds these
                members.get(Path(name).suffix, []).append((member, size))
    except DAMAGE:
        damage = "; it is damaged or cut short"
    for suffix, found in members.items():
        if len(found) != 1:
            raise ValueError(f"the archive must hold one {suffix} file, not {len(found)}{damage}")
    (meta, meta_size), (data, size) = members[META][0], members[DATA][0]
    if meta_size > MAX_META_BYTES:
        raise ValueError(f"the metadata is over the limit of {MAX_META_BYTES >> 20} MB")
    try:
        return _described(_parse(extract(meta).read(MAX_META_BYTES)), extract(data), size, datatype)
    except (*DAMAGE, RuntimeError) as error:
        raise ValueError(f"the archive cannot be read: {error}") from None


@contextlib.contextmanager
def write_recording(
    path: Path, datatype: str | None, about: dict[str, Any], frequency: float | None, force: bool
) -> Iterator[Callable[[Samples], None]]:
    """Gives a function that appends samples. The files appear only once they are whole."""
    is_pair, is_archive = path.suffix.lower() in (META, DATA), path.name.lower().endswith(ARCHIVES)
    if is_archive and path.suffix != ".sigmf":
        raise ValueError(f"{path}: compressed archives are only read; use .sigmf or {META}")
    kind = component_type(datatype or raw_datatype(path))
    zero, full = _scale(kind)
    sigmf = import_sigmf() if is_pair or is_archive else None
    targets = [path.with_suffix(META), path.with_suffix(DATA)] if is_pair else [path]
    for target in targets:
        _output.check_free(target, force)
    with contextlib.ExitStack() as stack:
        scratches = [stack.enter_context(_output.replacing(target)) for target in targets]
        data_path = _output.scratch_beside(path.with_suffix(DATA)) if is_archive else scratches[-1]
        stack.callback(lambda: data_path.unlink(missing_ok=True) if is_archive else None)
        with data_path.open("wb") as file:

            def write(samples: Samples) -> None:
                parts = samples.view(np.float32)
                file.write(
                    (parts if kind.kind == "f" else np.rint(parts * np.float64(full) + zero))
                    .astype(kind)
                    .tobytes()
                )

            yield write
        if sigmf:
            text = _metadata(sigmf, data_path, kind, about, frequency)
            if is_pair:
                scratches[0].write_text(text, encoding="utf-8")
            else:
                _pack(scratches[0], path.stem, text.encode(), data_path)


def _metadata(
    sigmf: Any, data_path: Path, kind: np.dtype[Any], about: dict[str, Any], frequency: float | None
) -> str:
    order = "" if kind.itemsize == 1 else "_be" if kind.str[0] == ">" else "_le"
    meta = sigmf.SigMFFile(
        data_file=str(data_path),
        global_info={
            "core:datatype": f"c{kind.kind}{8 * kind.itemsize}{order}",
            "core:recorder": f"gr-oddm {_core.version}",
            "core:extensions": [
                {"name": "oddm", "version": f"{FORMAT_VERSION}.0.0", "optional": True}
            ],
            "oddm:format_version": FORMAT_VERSION,
            **about,
        },
    )
    meta.add_capture(0, {} if frequency is None else {"core:frequency": frequency})
    meta.validate()
    return f"{meta.dumps()}\n"


def _pack(archive: Path, name: str, meta: bytes, data_path: Path) -> None:
    """With the metadata first, so that an archive that is cut short can still be read."""
    with tarfile.open(archive, "w", format=tarfile.PAX_FORMAT) as tar, data_path.open("rb") as data:
        for suffix, file, size in (
            (META, io.BytesIO(meta), len(meta)),
            (DATA, data, data_path.stat().st_size),
        ):
            member = tarfile.TarInfo(f"{name}/{name}{suffix}")
            member.size = size
            tar.addfile(member, file)
