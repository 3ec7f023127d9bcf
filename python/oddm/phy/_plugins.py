# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a user's own part, makes it, and notes which it was."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import importlib
import importlib.util
import inspect
import linecache
import os
import re
import sys
import threading
import traceback
import uuid
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from .. import _checks
from ._imports import imports_hash

SPEC = re.compile(r"(?P<where>.+\.py|[^\W\d][\w.]*):(?P<what>[^\W\d][\w.]*)")
OUR_FOLDER = str(Path(__file__).parents[1]) + os.sep
_loading = threading.RLock()
# For each kind of class: its arguments, and the methods of which it needs one from each group.
CONTRACTS = {
    "detector": ("frame, scheme", ["detect", "detect_batch"]),
    "estimator": ("frame, scheme", ["estimate"]),
    "waveform": ("frame", ["modulate"], ["demodulate"]),
}
METHODS = [name for _, *groups in CONTRACTS.values() for group in groups for name in group]


class PluginError(RuntimeError):
    """A user's own part raised an error. The text has its traceback."""


@contextlib.contextmanager
def running(name: str) -> Iterator[None]:
    """Round a user's code. The traceback goes into the text, so that it can cross a cluster."""
    try:
        yield
    except (Exception, SystemExit) as error:
        step = error.__traceback__
        while step and _is_ours(step.tb_frame.f_code.co_filename):
            step = step.tb_next
        lines = traceback.format_exception(type(error), error, step)
        raise PluginError(f"{name} failed:\n{''.join(lines).rstrip()}") from error


@contextlib.contextmanager
def blaming(name: str) -> Iterator[None]:
    """Round the checks of what a user's code gave."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"what {name} returned cannot be used: {error}") from None


def _is_ours(file: str) -> bool:
    return file.startswith((OUR_FOLDER, "<frozen")) or file in (
        contextlib.__file__,
        importlib.__file__,
    )


class Plugin(str):
    """The name of a user's own part, which also leads to the part.

    One that was read from a result file is only a record: nothing is imported until `get`.
    """

    sha256: str
    """Of its source."""
    imports_sha256 = ""
    """Of the user's own modules that it imports. Empty if there are none."""
    target: Any = None
    """The object, if it was given as one."""
    file: tuple[str, bytes] | None = None
    """The path and the text of its file, which go with it to workers."""
    is_record = False
    _token = ""

    @staticmethod
    def make(name: str, sha256: str, **attributes: Any) -> Plugin:
        plugin = Plugin(name)
        vars(plugin).update(attributes, sha256=sha256)
        return plugin

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Plugin):
            return str.__eq__(self, other)
        # Objects of one class differ in their state. A copy on a worker is known by its token.
        is_same = self.target is other.target or self._token == other._token
        return is_same and (str(self), self.sha256) == (str(other), other.sha256)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return str.__hash__(self)

    def __deepcopy__(self, _: object) -> Plugin:
        return self

    def namespace(self) -> dict[str, Any]:
        """The names that its code can see, from its module and its closure."""
        definition = _definition(self.get())
        names = dict(vars(sys.modules.get(definition.__module__, definition)))
        with contextlib.suppress(TypeError, ValueError):
            names |= inspect.getclosurevars(definition).nonlocals
        return names

    def get(self) -> Any:
        if self.target is not None:
            return self.target
        match = SPEC.fullmatch(self)
        if not match or match["where"] == "__main__":
            raise ValueError(
                f"{self} was given as an object, which a file cannot hold; give it again"
            )
        if self.file:
            return _member(_run_file(*self.file), match["what"], match["where"])
        now = named(str(self))
        if now.sha256 != self.sha256:
            raise ValueError(f"the source of {self} here is not the one that was noted")
        return (
            now.get()
            if now.file
            else _member(_import(match["where"]), match["what"], match["where"])
        )


def is_spec(value: object) -> bool:
    """Whether text has the form file.py:name or package.module:name."""
    return (
        isinstance(value, str) and bool(SPEC.fullmatch(value.strip())) and not os.path.exists(value)
    )


def is_own(value: object) -> bool:
    """Whether it names or is a class, a function or an object of the user's."""
    return (
        isinstance(value, Plugin)
        or is_spec(value)
        or callable(value)
        or any(hasattr(value, name) for name in METHODS)
    )


def instance(plugin: Plugin, kind: str, *arguments: Any) -> Any:
    """The object of a class or a factory. One that was given as an object is used as it is."""
    takes, *groups = CONTRACTS[kind]

    def fits(thing: Any) -> bool:
        return all(any(callable(getattr(thing, name, 0)) for name in group) for group in groups)

    made = plugin.get()
    if callable(made) and (inspect.isclass(made) or not fits(made)):
        with running(plugin):
            made = made(*arguments)
    if not fits(made):
        needs = " and ".join(" or ".join(group) for group in groups)
        raise ValueError(
            f"{plugin} is no {kind}; give a class with __init__(self, {takes}) and {needs}"
        )
    return made


def as_plugin(value: Any) -> Plugin:
    if isinstance(value, Plugin):
        return value
    return named(value.strip()) if isinstance(value, str) else _of_object(value)


def from_folder(spec: str, folder: Path) -> str:
    """The spec with its file, if it has one, counted from a folder."""
    where, _, what = spec.strip().rpartition(":")
    return f"{folder / os.path.expanduser(where)}:{what}" if where.endswith(".py") else spec


def named(spec: str) -> Plugin:
    where, _, what = spec.rpartition(":")
    if where.endswith(".py"):
        path = Path(where).expanduser()
        if not path.is_file():
            raise ValueError(f"{spec}: there is no file {where}")
        file = str(path.resolve()), path.read_bytes()
        _member(_run_file(*file), what, where)
        return Plugin.make(spec, _hash(file[1]), file=file, imports_sha256=imports_hash(path))
    module = _import(where)
    source = _source_of(_member(module, what, where), module)
    return Plugin.make(spec, _hash(source), imports_sha256=_imports_of(module))


def _imports_of(module: ModuleType | None) -> str:
    file = getattr(module, "__file__", None)
    return imports_hash(Path(file)) if file else ""


def _hash(source: bytes) -> str:
    return hashlib.sha256(source).hexdigest()


def _import(name: str) -> ModuleType:
    if not {"", os.getcwd()} & set(sys.path):  # as python -m would have it
        sys.path.append(os.getcwd())
    with running(name):
        try:
            return importlib.import_module(name)
        except ModuleNotFoundError as error:
            if not f"{name}.".startswith(f"{error.name}."):
                raise
    raise ValueError(f"there is no module {name}; install it, or give a file as FILE.py:NAME")


def _run_file(path: str, source: bytes) -> ModuleType:
    """Runs this very text, once in a process, so that its hash is that of what ran."""
    name = f"oddm_plugin_{_hash(os.fsencode(path) + source)[:16]}"
    with _loading:
        if name not in sys.modules:
            if os.path.dirname(path) not in sys.path:  # for the modules beside it
                sys.path.append(os.path.dirname(path))
            module = sys.modules[name] = ModuleType(name)  # dataclasses look themselves up
            module.__file__ = path
            try:
                with running(path):
                    code = compile(source, path, "exec", dont_inherit=True)
                    lines = importlib.util.decode_source(source).splitlines(keepends=True)
                    linecache.cache[path] = len(source), None, lines, path
                    exec(code, vars(module))
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]


def _member(module: ModuleType, dotted: str, where: str) -> Any:
    try:
        return functools.reduce(getattr, dotted.split("."), module)
    except AttributeError:
        public = [k for k, v in vars(module).items() if k[0] != "_" and not inspect.ismodule(v)]
        raise ValueError(f"{where} has no {dotted}; it has {_checks.brief(public)}") from None


def _definition(thing: Any) -> Any:
    while isinstance(thing, functools.partial):
        thing = thing.func
    return thing if inspect.isclass(thing) or inspect.isroutine(thing) else type(thing)


def _source_of(thing: Any, module: ModuleType | None) -> bytes:
    """Its module's file. In a script or a notebook, which also hold the sweep, its own text."""
    definition = _definition(thing)
    with contextlib.suppress(OSError, TypeError):
        if module and module.__name__ != "__main__":
            return Path(getattr(module, "__file__", None)).read_bytes()  # type: ignore[arg-type]
    members = vars(definition).values() if inspect.isclass(definition) else [definition]
    functions = [member for member in members if inspect.isfunction(member)]
    for parts in ([definition], functions):
        with contextlib.suppress(OSError, TypeError):
            return "".join(map(inspect.getsource, parts)).encode()
    return b"".join(_compiled(function.__code__) for function in functions)


def _compiled(code: Any) -> bytes:
    constants = (_compiled(c) if inspect.iscode(c) else repr(c).encode() for c in code.co_consts)
    return b"".join([code.co_code, repr(code.co_names).encode(), *constants])


def _of_object(thing: Any) -> Plugin:
    definition = _definition(thing)
    name = f"{definition.__module__}:{definition.__qualname__}"
    if definition is not thing:  # its state is not in its name, so the name must not lead to it
        name += "(...)"
    module = sys.modules.get(definition.__module__)
    more = {"target": thing, "_token": uuid.uuid4().hex, "imports_sha256": _imports_of(module)}
    return Plugin.make(name, _hash(_source_of(thing, module)), **more)
