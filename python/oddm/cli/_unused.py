# SPDX-License-Identifier: GPL-3.0-or-later
"""Says so when an option of the radio's commands does nothing, or not what it seems to."""

from __future__ import annotations

import argparse
import warnings


def _given(args: argparse.Namespace, names: str) -> list[str]:
    values = {name: getattr(args, name.replace("-", "_"), None) for name in names.split()}
    return [
        f"--{name}" for name, value in values.items() if value is not None and value is not False
    ]


def refuse(args: argparse.Namespace, names: str, why: str) -> None:
    for option in _given(args, names):
        raise ValueError(f"{option} {why}")


def warn(args: argparse.Namespace, names: str, why: str) -> None:
    """For what an earlier release let pass."""
    for option in _given(args, names):
        warnings.warn(f"{option} is not used, because {why}", stacklevel=2)


def doubt_unit(option: str, hz: float | None, least: float, unit: str = "e6") -> None:
    if hz and abs(hz) < least:
        warnings.warn(
            f"{option} is in hertz, so this is {hz:g} Hz; did you mean {hz:g}{unit}?", stacklevel=2
        )
