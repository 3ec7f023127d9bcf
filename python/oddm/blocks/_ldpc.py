# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC code on streams. `Ldpc` explains the parameters."""

from __future__ import annotations

from .. import _core
from ..phy._ldpc import Ldpc, core_options


class ldpc_encoder(_core.ldpc_encoder):
    """k bits to n, one a byte. Zeros complete a last, short message."""

    def __init__(self, k: int, n: int, segmented: bool = False) -> None:
        super().__init__(Ldpc(k, n, segmented)._core)


class ldpc_decoder(_core.ldpc_decoder):
    """n LLRs to k bits on port 0, and to n posterior LLRs on the optional port 1.

    Each codeword starts with a tag "oddm_ldpc", a dict of "converged" and "iterations".
    NaN counts as an erased bit.
    """

    def __init__(
        self,
        k: int,
        n: int,
        segmented: bool = False,
        iterations: int = 20,
        rule: str = "sum-product",
    ) -> None:
        super().__init__(Ldpc(k, n, segmented)._core, core_options(iterations, rule))
