# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads text as people and spreadsheets write it: files, numbers, tables and YAML."""

from ._booleans import truth
from ._decoding import blaming, decode, encode, key, read_text
from ._numbers import MAX_RANGE, check_option, number, numbers
from ._tables import Table, read_table
from ._yaml import read_yaml

__all__ = [
    "MAX_RANGE",
    "Table",
    "blaming",
    "check_option",
    "decode",
    "encode",
    "key",
    "number",
    "numbers",
    "read_table",
    "read_text",
    "read_yaml",
    "truth",
]
