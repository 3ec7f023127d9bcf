# SPDX-License-Identifier: GPL-3.0-or-later
"""For ./run: prints each MODULE:REQUIREMENT whose module is missing or of too old a version."""

import importlib
import re
import sys


def _is_there(module: str, requirement: str) -> bool:
    try:
        version = str(getattr(importlib.import_module(module), "__version__", ""))
    except Exception:  # a broken package may raise anything
        return False
    least = re.search(r">=([\d.]+)", requirement)
    return not least or _numbers(version) >= _numbers(least[1])


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]


if __name__ == "__main__":
    for entry in sys.argv[1:]:
        module, requirement = entry.split(":")
        if not _is_there(module, requirement):
            print(requirement)
