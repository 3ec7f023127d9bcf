# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the random generators that a user's parts can reach, and that no frame's number sets.

Forked workers start with copies of them, and so would all draw the same numbers.
"""

from __future__ import annotations

import pickle
import random
import types
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..phy._plugins import Plugin

METHODS = types.MethodType, types.BuiltinMethodType


def _state(thing: Any) -> Any:
    if isinstance(thing, np.random.Generator):
        return thing.bit_generator.state
    if thing is np.random or isinstance(thing, np.random.RandomState):
        return thing.get_state(legacy=False)
    if thing is random or type(thing) is random.Random:
        return thing.getstate()
    return None


def generator_states(plugins: Sequence[Plugin], parts: Iterable[Any] = ()) -> dict[int, bytes]:
    things = [np.random] * bool(plugins)
    things += [thing for plugin in plugins for thing in plugin.namespace().values()]
    for part in parts:
        things += [*getattr(part, "__dict__", {}).values(), *vars(type(part)).values()]
    # `from random import gauss` gives a method of the global generator.
    things += [thing.__self__ for thing in things if isinstance(thing, METHODS)]
    states = {id(thing): _state(thing) for thing in things}
    return {key: pickle.dumps(state) for key, state in states.items() if state is not None}
