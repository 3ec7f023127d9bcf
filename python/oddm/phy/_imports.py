# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the user's own modules that a file imports, without running any."""

from __future__ import annotations

import ast
import hashlib
import site
import sys
from collections.abc import Iterator
from pathlib import Path

MOST_FILES = 500


def _is_installed(path: Path) -> bool:
    """Libraries change with every upgrade, and a replay of frames shows whether that matters."""
    homes = (*site.getsitepackages(), site.getusersitepackages(), str(Path(ast.__file__).parent))
    return any(path.is_relative_to(home) for home in homes) or "gnuradio" in path.parts[-4:-1]


def _named_in(path: Path, folders: list[Path]) -> Iterator[Path]:
    """Imports inside functions count too."""
    try:
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
    except (OSError, SyntaxError, ValueError):
        return
    for node in nodes:
        names, roots = [], folders
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names = [f"{node.module or ''}.{alias.name}".lstrip(".") for alias in node.names]
            roots = list(path.parents)[node.level - 1 : node.level] if node.level else folders
        for parts in (name.split(".") for name in names if not name.startswith("gnuradio")):
            for count in range(1, len(parts) + 1):
                places = (root.joinpath(*parts[:count]) for root in roots)
                files = (f for p in places for f in (p / "__init__.py", Path(f"{p}.py")))
                if found := next(filter(Path.is_file, files), None):
                    yield found


def imports_hash(path: Path) -> str:
    """Empty if it imports nothing but what is installed."""
    path = path.absolute()
    if _is_installed(path):
        return ""
    folders = [path.parent, *(Path(entry).absolute() for entry in sys.path)]
    files = [path]
    for file in files:
        for found in _named_in(file, folders):
            if found not in files and not _is_installed(found) and len(files) < MOST_FILES:
                files.append(found)
    hashes = sorted({hashlib.sha256(file.read_bytes()).hexdigest() for file in files[1:]})
    return hashlib.sha256("".join(hashes).encode()).hexdigest()[:32] if hashes else ""
