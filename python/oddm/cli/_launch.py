# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the GRC definitions and the examples, and starts programs that can see them."""

from __future__ import annotations

import argparse
import os
import shutil
import sys
from pathlib import Path

from gnuradio import gr

LANDMARK = "oddm_frame.block.yml"


def shared_folders() -> tuple[Path, Path] | None:
    """The block definitions and the examples of this very installation, or of the checkout."""
    for folder in Path(__file__).resolve().parents:
        for blocks, examples in (
            ("grc", "examples"),
            ("share/gnuradio/grc/blocks", "share/gnuradio/examples/oddm"),
        ):
            if (folder / blocks / LANDMARK).is_file():
                return folder / blocks, folder / examples
    return None


def _script(program: str) -> str:
    script = shutil.which(
        program, path=os.pathsep.join([f"{gr.prefix()}/bin", *os.get_exec_path()])
    )
    if script is None:
        raise ValueError(f"{program} is not installed; it comes with GNU Radio")
    return script


def _start_python(arguments: list[str]) -> int:
    folders = shared_folders()
    paths = {
        "GRC_BLOCKS_PATH": [folders[0]] if folders else [],
        # GRC runs flowgraphs with the Python that it finds, which must see this package.
        "PYTHONPATH": [Path(__file__).parents[3]],
    }
    for name, first in paths.items():
        os.environ[name] = os.pathsep.join(filter(None, [*map(str, first), os.environ.get(name)]))
    os.execv(sys.executable, [sys.executable, *arguments])


def run_companion(args: argparse.Namespace) -> int:
    return _start_python([_script("gnuradio-companion"), *args.arguments])


def run_compiler(args: argparse.Namespace) -> int:
    return _start_python([_script("grcc"), *args.arguments])


def run_python(args: argparse.Namespace) -> int:
    return _start_python(args.arguments)
