# SPDX-License-Identifier: GPL-3.0-or-later
"""Messages name the commands' options. A caller in Python is told of arguments instead."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator


def as_keywords(text: str) -> str:
    return re.sub(r"(?<![^\s(])--([a-z][a-z-]*)", lambda flag: flag[1].replace("-", "_"), text)


@contextlib.contextmanager
def in_errors() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        if type(error) is ValueError:
            error.args = (as_keywords(str(error)),)
        raise
