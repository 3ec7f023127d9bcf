# SPDX-License-Identifier: GPL-3.0-or-later
"""Pickles that outlive the package's layout: they name only what is public."""

from __future__ import annotations

import contextlib
import functools
import sys
import typing
from collections.abc import Iterator, MappingView
from types import ModuleType
from typing import Any, TypeVar, cast

import numpy as np

T = TypeVar("T")

# The private modules that the pickles of 1.0.0 name, by the package that exports their classes.
RELEASED_MODULES = {
    "": "_channel _counts _detector _estimator _profiles _radio _schemes _waveform",
    ".sim": "_experiment _frames _results",
    ".analysis": "_bounds",
}


def publish(top: str) -> None:
    """Makes each exported class a member of the package that exports it."""
    for suffix, private in RELEASED_MODULES.items():
        package = sys.modules[top + suffix]
        _adopt_classes(package, top)
        for name in private.split():
            sys.modules.setdefault(f"{package.__name__}.{name}", package)


def _adopt_classes(package: ModuleType, top: str) -> None:
    for name in package.__all__:
        kind = getattr(package, name)
        if isinstance(kind, type) and kind.__module__.startswith(top + "."):
            # Annotations are looked up in a class's module, so resolve them while that works.
            with contextlib.suppress(NameError):
                hints = typing.get_type_hints(kind)
                kind.__annotations__ = {key: hints[key] for key in kind.__annotations__}
            kind.__module__ = package.__name__


def _kept(argument: Any) -> Any:
    """Safe from being used up, or from being changed by the caller later."""
    if isinstance(argument, (list, set, Iterator, MappingView)):
        return [_kept(item) for item in cast("Iterator[Any]", argument)]
    return argument.copy() if isinstance(argument, np.ndarray) else argument


def by_arguments(kind: type[T]) -> type[T]:
    """Pickles and copies a class that holds core objects as the arguments that made it."""
    initialize: Any = kind.__init__

    @functools.wraps(initialize)
    def remember(self: Any, *arguments: Any, **named: Any) -> None:
        made_with = [_kept(a) for a in arguments], {key: _kept(a) for key, a in named.items()}
        earlier = set(vars(self))
        initialize(self, *made_with[0], **made_with[1])
        self._made_with = made_with
        self._rebuilt = {*vars(self), "_rebuilt"} - earlier

    def get_state(self: Any) -> Any:
        return self._made_with, {k: v for k, v in vars(self).items() if k not in self._rebuilt}

    def set_state(self: Any, state: Any) -> None:
        (arguments, named), attributes = state
        remember(self, *arguments, **named)
        vars(self).update(attributes)

    for name, method in (("init", remember), ("getstate", get_state), ("setstate", set_state)):
        setattr(kind, f"__{name}__", method)
    return kind
