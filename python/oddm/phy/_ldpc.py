# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC code of 5G NR, on arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._checks import Bits, Floats

RULES = ("sum-product", "min-sum")


@dataclass(frozen=True, eq=False)
class Decoding:
    """What `Ldpc.decode` finds."""

    bits: Bits
    """The k message bits."""
    llrs: Floats
    """The posterior ln P(1)/P(0) of each of the n sent bits."""
    iterations: int
    """Those of the code block that took most."""
    converged: bool
    """Every parity check and code block CRC holds, and no bit is undecided."""
    extrinsic: Floats
    """What the other bits say about each sent bit: `llrs` without that bit's own input."""


def _llrs(values: ArrayLike) -> Floats:
    """Flat float32, in which infinity is a sure bit. Unsigned values would be bits, not LLRs."""
    with np.errstate(over="ignore"):
        array = np.ascontiguousarray(
            _checks.numeric("llrs", values, "if"), dtype=np.float32
        ).ravel()
    unknown = np.isnan(array)
    if unknown.any():
        raise ValueError(f"llrs[{int(unknown.argmax())}] is NaN; use 0 for an erased bit")
    return array


def core_options(iterations: int, rule: str) -> _core.LdpcOptions:
    return _core.LdpcOptions(
        _checks.integer("iterations", iterations), _checks.choice("rule", rule, RULES)
    )


@dataclass(frozen=True)
class Ldpc(_checks.Value):
    """The LDPC code of 3GPP TS 38.212: k message bits, with any CRC of theirs, sent as n.

    It is one code block of up to 8448 bits, with redundancy version 0 and no bit interleaver.
    With `segmented`, the standard's segmentation cuts a longer message into several, each with
    a CRC-24B. Threads may share one object, and the GIL is released while it works.
    """

    k: int
    n: int
    segmented: bool = False

    if TYPE_CHECKING:

        @property
        def _core(self) -> _core.Ldpc: ...

    def __post_init__(self) -> None:
        self._set_integers("k", "n")
        self._set(segmented=_checks.flag("segmented", self.segmented))
        self._set(_core=_core.Ldpc(self.k, self.n, self.segmented))

    @property
    def base_graph(self) -> int:
        """1 or 2."""
        return self._core.base_graph()

    @property
    def lifting(self) -> int:
        """The lifting size Zc."""
        return self._core.lifting()

    @property
    def code_blocks(self) -> int:
        return self._core.code_blocks()

    def encode(self, bits: ArrayLike) -> Bits:
        """The n bits that are sent for k message bits."""
        message = _checks.bits(bits)
        if message.size != self.k:
            raise ValueError(f"bits has {message.size} values; this code takes k={self.k}")
        return self._core.encode(message)

    def decode(self, llrs: ArrayLike, iterations: int = 20, rule: str = "sum-product") -> Decoding:
        """Decodes n LLRs, ln P(1)/P(0). Zero marks an erased bit, and infinity a sure one.

        It stops early once every parity check holds. The `rule` "min-sum" is faster, and
        needs 0.1 to 0.4 dB more.
        """
        values = _llrs(llrs)
        if values.size != self.n:
            raise ValueError(f"llrs has {values.size} values; this code takes n={self.n}")
        return Decoding(*self._core.decode(values, core_options(iterations, rule)))
