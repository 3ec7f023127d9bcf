# SPDX-License-Identifier: GPL-3.0-or-later
"""Values that nobody gave.

Each equals a plain value. But another option may choose otherwise, and may do so again when
`dataclasses.replace` hands every field back.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any


class Unset:
    _kind: Callable[[Any], Any]

    def plain(self) -> Any:
        return type(self)._kind(self)

    def __deepcopy__(self, _: object) -> Any:
        return self.plain()  # for `dataclasses.asdict`, and JSON or YAML after it


class UnsetText(Unset, str):
    _kind = str


class UnsetCount(Unset, int):
    _kind = int


class UnsetFlag(Unset, int):
    _kind = bool

    def __repr__(self) -> str:
        return repr(bool(self))
