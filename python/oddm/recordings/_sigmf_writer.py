# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes a SigMF pair or archive in one pass, so that nothing is left to do at the end."""

from __future__ import annotations

import contextlib
import hashlib
import importlib
import json
import sys
import tarfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from .. import _core
from ..io import _output
from ._datatypes import Datatype
from ._sigmf import DATA, FORMAT_VERSION, META

Write = Callable[[bytes], object]
Annotations = Sequence[dict[str, Any]]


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


def _metadata(
    datatype: Datatype,
    about: dict[str, Any],
    frequency: float | None,
    sha512: str,
    annotations: Annotations = (),
) -> bytes:
    if (datatype.kind, datatype.size) == ("f", 2):
        raise ValueError("SigMF has no datatype cf16; use cf32 or ci16")
    meta = import_sigmf().SigMFFile(
        global_info={
            "core:datatype": str(datatype),
            "core:recorder": f"gr-oddm {_core.version}",
            "core:sha512": sha512,
            "core:extensions": [
                {"name": "oddm", "version": f"{FORMAT_VERSION}.0.0", "optional": True}
            ],
            "oddm:format_version": FORMAT_VERSION,
            **about,
        },
    )
    meta.add_capture(0, {} if frequency is None else {"core:frequency": frequency})
    try:
        meta.validate()
    except importlib.import_module("jsonschema").ValidationError as error:
        raise ValueError(f"SigMF does not allow this rate or frequency: {error.message}") from None
    if not annotations:
        return f"{meta.dumps()}\n".encode()
    # The package sorts all annotations again for each that it is given.
    document = json.loads(meta.dumps()) | {"annotations": list(annotations)}
    return f"{json.dumps(document, indent=4)}\n".encode()


def _member_header(name: str, size: int) -> bytes:
    """Of the same length for any size, so that it can be written again once that is known."""
    member = tarfile.TarInfo(name)
    member.size, member.pax_headers = size, {"size": f"{size:020d}"}
    return member.tobuf(tarfile.PAX_FORMAT)


def _archive_head(name: str, meta: bytes, size: int) -> bytes:
    """With the metadata first, so that an archive that is cut short can still be read."""
    return (
        _member_header(f"{name}/{name}{META}", len(meta))
        + meta
        + bytes(-len(meta) % tarfile.BLOCKSIZE)
        + _member_header(f"{name}/{name}{DATA}", size)
    )


@contextlib.contextmanager
def writing(
    path: Path,
    datatype: Datatype,
    about: dict[str, Any],
    frequency: float | None,
    force: bool,
    annotations: Annotations = (),
) -> Iterator[Write]:
    """A pair also gets the annotations that there are at the end, which must be in order."""
    digest, is_pair = hashlib.sha512(), path.suffix.lower() in (META, DATA)
    meta = _metadata(datatype, about, frequency, digest.hexdigest())
    targets = [path.with_suffix(META), path.with_suffix(DATA)] if is_pair else [path]
    for target in targets:
        _output.check_free(target, force)
    with contextlib.ExitStack() as stack:
        scratches = [stack.enter_context(_output.replacing(target)) for target in targets]
        file = stack.enter_context(scratches[-1].open("wb"))
        start = 0 if is_pair else file.write(_archive_head(path.stem, meta, 0))
        append = _output.steadily(file)

        def write(data: bytes) -> None:
            digest.update(data)
            append(data)

        yield write
        size, annotations = file.tell() - start, annotations if is_pair else ()
        meta = _metadata(datatype, about, frequency, digest.hexdigest(), annotations)
        if is_pair:
            scratches[0].write_bytes(meta)
        else:
            file.write(bytes(-size % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE))
            file.write(bytes(-file.tell() % tarfile.RECORDSIZE))
            file.seek(0)
            file.write(_archive_head(path.stem, meta, size))
