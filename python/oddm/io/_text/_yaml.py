# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads YAML mappings."""

from __future__ import annotations

import difflib
import re
import warnings
from collections.abc import Callable, Collection, Iterator
from typing import Any

from ..._checks import brief
from ._decoding import blaming, key
from ._marks import Cell, Marks, decimal_marks

MAX_NESTING = 8
MAX_YAML_ITEMS = 20_000
# Under these keys, 4,5 may be a list or a name, and so does not show the decimal mark.
LISTS = re.compile(r"ebn0.*|snr.*|delay(?!_spread).*|power.*|doppler.*|line_of_sight")
TEXTS = re.compile(r"label|title|name|profile|source|notes?|comments?|remarks|out|plot")
FILE_NAME = re.compile(r"\w\.(csv|txt|ya?ml|npz|py|png|pdf|svg)\b", re.IGNORECASE)

Takes = Callable[[str, str], bool]


def _looks_like_a_value(name: str, rest: str, takes: Takes | None) -> bool:
    """Of what follows a key's name. Prose does not."""
    words = rest.split()
    if TEXTS.fullmatch(name):  # any word would do, but out and plot name one file
        return name in ("out", "plot") and (len(words) < 2 or bool(FILE_NAME.search(rest)))
    if not words or not words[0].isalpha() or FILE_NAME.search(rest):
        return True
    return takes(name, words[0]) if takes else len(words) == 1


def _is_title(line: str, keys: Collection[str], takes: Takes | None, given: set[str]) -> bool:
    """A first line that is a key's name and a value is a slip, such as a colon left out."""
    if re.search(r":(\s|$)|^\s*[-{%]|^\s*[\w-]+\s*[:=]", line):
        return False
    words = key(line).split("_")
    named = [name for name in keys if words[: name.count("_") + 1] == name.split("_")]
    name = max(named, key=len, default="")
    rest = re.sub(rf"^(?:[\W_]*[^\W_]+){{{name.count('_') + 1}}}[\s;,\uff1a]*", "", line)
    if not named and (len(line.split()) == 2 or "\uff1a" in line):  # perhaps a misspelt key
        first, rest = [*re.split(r"[\s\uff1a]+", line.strip(), maxsplit=1), ""][:2]
        name = "".join(difflib.get_close_matches(key(first)[:60], keys, n=1, cutoff=0.8))
    if name and name not in given and _looks_like_a_value(name, rest, takes):
        raise ValueError(
            f"{brief(line.strip())} is no setting; write '{name}: VALUE', or put # before a title"
        )
    if name:
        warnings.warn(
            f"{brief(line.strip())} is taken as a title, and does not set {name}; put # before it",
            stacklevel=1,
        )
    return True


def _cells(name: str, value: Any, in_path: bool = False) -> Iterator[tuple[Cell, list[str]]]:
    """Each scalar, and the parts of it that would be numbers if they look so."""
    if isinstance(value, dict):
        for inner, item in value.items():
            yield from _cells(inner, item, name == "paths")
    elif isinstance(value, list):
        is_cut = any(isinstance(item, str) and ";" in item for item in value)
        for item in value:
            yield from [(item, [])] if is_cut and isinstance(item, Cell) else _cells(name, item)
        if is_cut:  # YAML has cut [0,5; 1,5] at its commas
            yield Cell(), ",".join(map(str, value)).split(";")
    elif TEXTS.fullmatch(name):
        yield value, []
    elif LISTS.fullmatch(name) and not in_path and not re.search("[;:]", value):
        yield value, re.split(r"[\s,]+", value)
    else:
        yield value, re.split("[;:]", value)


def read_yaml(text: str, keys: Collection[str], takes: Takes | None = None) -> dict[str, Any]:
    """A mapping whose keys have been through `key`, and whose scalars are all still text.

    So YAML's own guesses, such as 4:2:16 in base 60, are never made. `keys` are those that the
    caller knows, which tell a title from a mistyped first line. So does `takes`, which says
    whether a word is one of a key's values, or near one.
    """
    import yaml

    lines = [
        re.sub(r"^\t+|(?<=:)\t+|\t+$", lambda m: "  " * len(m[0]), line)
        for line in re.sub(r"(?<!\d)\u00a0|\u00a0(?!\d)", " ", text).split("\n")
    ]
    first = next((i for i, line in enumerate(lines) if line.strip() and line.strip()[0] != "#"), 0)
    given = {key(line.partition(":")[0]) for line in lines[first + 1 :] if re.match(r"\w.*:", line)}
    with blaming(f"line {first + 1}"):
        if _is_title(lines[first], keys, takes, given):
            lines[first] = ""
    try:
        events = yaml.parse("\n".join(lines), yaml.BaseLoader)
        documents = _collect(_at_most(events, MAX_YAML_ITEMS), yaml.StreamEndEvent, 0)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise ValueError(f"line {mark.line + 1}: {problem}" if mark else problem) from None
    documents = [document for document in documents if document != ""]
    if len(documents) != 1 or not isinstance(documents[0], dict):
        raise ValueError("the file must hold one YAML mapping, of lines such as 'name: value'")
    cells = list(_cells("", documents[0]))
    marks = Marks(decimal_marks(part for _, parts in cells for part in parts))
    for scalar, _ in cells:
        scalar.marks = marks
    return documents[0]


def _at_most(events: Iterator[Any], limit: int) -> Iterator[Any]:
    for count, event in enumerate(events):
        if count > limit:
            raise ValueError(f"the file holds more than {limit} values")
        yield event


def _collect(events: Iterator[Any], end: type, depth: int) -> list[Any]:
    import yaml

    if depth > MAX_NESTING:
        raise ValueError(f"the file is nested more than {MAX_NESTING} deep")
    items: list[Any] = []
    last_end = -2
    for event in events:
        if isinstance(event, end):
            break
        if isinstance(event, yaml.AliasEvent):
            raise ValueError(
                f"line {event.start_mark.line + 1}: aliases are not read; write the value out"
            )
        if isinstance(event, yaml.ScalarEvent):
            items.append(scalar := Cell(event.value.strip()))
            scalar.is_tight, last_end = event.start_mark.index == last_end + 1, event.end_mark.index
        elif isinstance(event, yaml.SequenceStartEvent):
            items.append(_collect(events, yaml.SequenceEndEvent, depth + 1))
        elif isinstance(event, yaml.MappingStartEvent):
            flat, mapping = _collect(events, yaml.MappingEndEvent, depth + 1), {}
            for name, value in zip(flat[::2], flat[1::2]):
                if key(str(name)) in mapping:
                    raise ValueError(f"the key {brief(name)} appears twice")
                mapping[key(str(name))] = value
            items.append(mapping)
    return items
