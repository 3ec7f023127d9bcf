# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads YAML mappings."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from ..._checks import brief
from ._decoding import key

MAX_NESTING = 8
MAX_YAML_ITEMS = 20_000


def read_yaml(text: str) -> dict[str, Any]:
    """A mapping whose keys have been through `key`, and whose scalars are all still text.

    So YAML's own guesses, such as 4:2:16 in base 60, are never made.
    """
    import yaml

    lines = [
        re.sub(r"^\t+|(?<=:)\t+|\t+$", lambda m: "  " * len(m[0]), line)
        for line in text.replace("\u00a0", " ").split("\n")
    ]
    first = next((i for i, line in enumerate(lines) if line.strip() and line.strip()[0] != "#"), 0)
    if not re.search(r":(\s|$)|^\s*[-{%]|^\s*[\w-]+\s*[:=]", lines[first]):
        lines[first] = ""  # a title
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
    for event in events:
        if isinstance(event, end):
            break
        if isinstance(event, yaml.AliasEvent):
            raise ValueError(
                f"line {event.start_mark.line + 1}: aliases are not read; write the value out"
            )
        if isinstance(event, yaml.ScalarEvent):
            items.append(event.value.strip())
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
