# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads booleans, also as spreadsheets translate them."""

from __future__ import annotations

import contextlib
import functools

from ..._checks import brief
from ._decoding import from_legacy

# Each pair is true and false, under the code page in which Windows saves that language.
WORDS = {
    "cp1252": (
        "TRUE FALSE  YES NO  ON OFF  1 0  =TRUE() =FALSE()  WAHR FALSCH  VRAI FAUX  VERDADERO FALSO"
        "  VERO FALSO  VERDADEIRO FALSO  CERT FALS  WAAR ONWAAR  SANT FALSKT  SAND FALSK"
        "  SANN USANN  TOSI EPÄTOSI"
    ),
    "cp1250": "PRAWDA FAŁSZ  PRAVDA NEPRAVDA  IGAZ HAMIS  ADEVĂRAT FALS",
    "cp1251": "ИСТИНА ЛОЖЬ  ІСТИНА ХИБНІСТЬ",
    "cp1253": "ΑΛΗΘΕΣ ΨΕΥΔΕΣ  ΑΛΗΘΗΣ ΨΕΥΔΗΣ",
    "cp1254": "DOĞRU YANLIŞ",
}


@functools.cache
def _meanings() -> dict[str, bool]:
    """Text that is not Unicode is read as Windows-1252, so each word is also listed as that."""
    meanings = {}
    for page, words in WORDS.items():
        for index, word in enumerate(words.split()):
            meanings[word] = index % 2 == 0
            with contextlib.suppress(UnicodeError):
                meanings[from_legacy(word.encode(page)).upper()] = index % 2 == 0
    return meanings


def truth(name: str, text: object) -> bool:
    if (meaning := _meanings().get(str(text).strip().upper())) is None:
        raise ValueError(f"{name}={brief(text)} must be true or false")
    return meaning
