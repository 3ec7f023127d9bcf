# SPDX-License-Identifier: GPL-3.0-or-later
"""Mappings from bits to grid symbols."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import math
import operator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._checks import Bits, Floats, Samples
from ..io import _text
from ._demapping import BlockTable
from ._waveform import Frame


@dataclass(frozen=True, eq=False)
class Estimate:
    """What `Scheme.estimate` finds for S symbols in B blocks."""

    bits: Bits
    """The likeliest mode of each block, then the nearest symbols within it."""
    llrs: Floats
    """ln P(1)/P(0) for each bit."""
    mean: Samples
    """The posterior mean of each symbol, shape (S,)."""
    symbol_probs: Floats
    """The probability of each of `Scheme.points` for each symbol, shape (S, q1, q2)."""
    mode_probs: Floats
    """The probability of each mode for each block, shape (B, modes)."""
    variance: Floats | None = None
    """The posterior variance of each symbol, shape (S,)."""


class Scheme(_checks.Value):
    """What all schemes can do. Each has unit mean energy per grid point."""

    _core: _core.Scheme

    if TYPE_CHECKING:

        @property
        def block_len(self) -> int: ...

    @staticmethod
    def named(name: str) -> Scheme:
        """A scheme of the paper's Table I, such as "hmim-2.5", or QAM, such as "qam-16".

        Any other is its kind and parameters: "hmim:Q1,Q2,BLOCK_LEN,RHO", "qam:ORDER" or
        "im:ORDER,BLOCK_LEN,ACTIVE".
        """
        kind, colon, rest = str(name).partition(":")
        if not colon:
            return NAMED[_checks.choice("scheme", name, NAMED)]
        make = KINDS[_checks.choice("kind of scheme", kind, KINDS)]
        values, fields = _text.numbers("scheme", rest), [f.name for f in dataclasses.fields(make)]
        if len(values) != len(fields):
            raise ValueError(
                f"scheme={_checks.brief(name)} must be {kind}:{','.join(fields).upper()}"
            )
        return make(*values)

    @staticmethod
    def from_table(blocks: ArrayLike) -> Scheme:
        """Any scheme, from an array of shape (2**bits, block_len), or a flat constellation.

        Row i is the block whose bits are i, most significant first. The table is scaled to unit
        mean energy. Its `points` are its distinct symbols, and each row counts as a mode.
        """
        return Table(blocks)

    @property
    def name(self) -> str:
        """What `Scheme.named` turns back into this scheme."""
        values = ",".join(map(repr, self.__reduce__()[1]))
        return next(
            (k for k, v in NAMED.items() if v == self), f"{type(self).__name__.lower()}:{values}"
        )

    @property
    def points(self) -> Samples:
        """The constellation, with a row for each symbol and a column for each mode.

        For `Im` it is the one column of active points.
        """
        return self._core.points().reshape(-1, getattr(self, "q2", 1))

    @property
    def bits_per_block(self) -> int:
        return self._core.bits_per_block()

    @property
    def spectral_efficiency(self) -> float:
        """Bits per grid point."""
        return self.bits_per_block / self.block_len

    def bits_per_frame(self, frame: Frame) -> int:
        """The bits that fill a frame's data rows. The block length must divide its n."""
        whole = self._core.bits_per_frame(_checks.instance("frame", frame, Frame)._core)
        return whole // frame._core.data_rows() * frame.data_rows

    def map(self, bits: ArrayLike) -> Samples:
        """Bits, one an element, to a flat array of symbols.

        In a block the symbols' bits come first and the mode's last, most significant first.
        """
        values = _checks.bits(bits)
        if values.size % self.bits_per_block:
            raise ValueError(
                f"{values.size} bits do not fill whole blocks of {self.bits_per_block} bits"
            )
        return self._core.map(values)

    def _probabilities_per_symbol(self) -> int:
        return self.points.size

    def estimate(self, observed: ArrayLike, noise_var: ArrayLike) -> Estimate:
        """The block-wise MAP estimate of symbols seen in complex Gaussian noise.

        `noise_var` is one number, or an array with a variance for each symbol.
        """
        symbols = _checks.samples("observed", observed)
        values = symbols.ravel()
        if values.size % self.block_len:
            raise ValueError(f"{values.size} symbols do not fill whole blocks of {self.block_len}")
        points = self.points
        if values.size * (each := self._probabilities_per_symbol()) > 2**28:
            raise ValueError(
                f"{values.size} symbols of {each} points each are over the limit of "
                f"{2**28} probabilities; estimate fewer at a time"
            )
        if values.size and isinstance(noise_var, (list, tuple, np.ndarray)) and np.ndim(noise_var):
            return self._estimate_each(values, _variances(noise_var, symbols.shape))
        bits, llrs, mean, probs, modes = self._core.estimate(
            values, _checks.real("noise_var", noise_var)
        )
        probs = probs.reshape(values.size, points.size)
        variance = np.maximum(probs @ abs(points.ravel()) ** 2 - abs(mean) ** 2, 0)
        return Estimate(bits, llrs, mean, probs.reshape(-1, *points.shape), modes, variance)

    @functools.cached_property
    def _block_table(self) -> BlockTable:
        one_block = self._core.estimate(np.zeros(self.block_len, np.complex64), 1)
        return BlockTable(self, one_block[4].shape[1])

    def _estimate_each(self, values: Samples, variances: Any) -> Estimate:
        from scipy.sparse import csr_matrix  # slow to import

        table, points = self._block_table, self.points
        # Which point each block has in each place. An empty place of `Im` has none.
        number = {point: at for at, point in enumerate(points.ravel().tolist())}
        which = np.array([number.get(x, -1) for x in table.blocks.ravel().tolist()])
        rows, places = np.divmod(used := np.flatnonzero(which >= 0), self.block_len)
        shape = len(table.blocks), self.block_len * points.size
        holds = csr_matrix((np.ones(len(used)), (rows, places * points.size + which[used])), shape)
        parts = (
            (*table.decisions(w, False), *table.moments(w), w @ holds, table.mode_probabilities(w))
            for w in table.probabilities(values, variances, None)
        )
        bits, llrs, mean, variance, probs, modes = map(np.concatenate, zip(*parts))
        return Estimate(
            bits.ravel().astype(np.uint8),
            llrs.ravel().astype(np.float32),
            mean.ravel().astype(np.complex64),
            probs.reshape(-1, *points.shape).astype(np.float32),
            modes.astype(np.float32),
            variance.ravel().astype(np.float32),
        )


def _variances(noise_var: ArrayLike, shape: tuple[int, ...]) -> Any:
    """Flat, from an array of the symbols' size, or one that broadcasts to their shape."""
    variances = _checks.numeric("noise_var", noise_var, "iuf").astype(float)
    if not (np.isfinite(variances) & (variances >= 0)).all():
        raise ValueError("every noise_var must be finite and 0 or more")
    try:
        is_flat = variances.shape == (math.prod(shape),) or len(shape) == 1 < variances.size
        full = variances.reshape(shape) if is_flat else np.broadcast_to(variances, shape)
    except ValueError:
        raise ValueError(
            f"noise_var has shape {variances.shape}; give one number, or one for each of the "
            f"symbols, which have shape {shape}"
        ) from None
    return np.maximum(full.ravel(), 1e-12)


@dataclass(frozen=True)
class Hmim(Scheme):
    """Hierarchical mode-based index modulation.

    Each block of `block_len` symbols of `q1`-QAM is shifted by one of `q2` modes.
    `rho` is d1/d2: the least distance between points of different symbols, across all
    modes, over the least distance between modes.
    """

    q1: int = 4
    q2: int = 4
    block_len: int = 4
    rho: float = 1.1

    def __post_init__(self) -> None:
        self._set_integers("q1", "q2", "block_len")
        self._set(rho=_checks.real("rho", self.rho))
        self._set(_core=_core.Scheme.hmim(self.q1, self.q2, self.block_len, self.rho))


@dataclass(frozen=True)
class Qam(Scheme):
    """Gray-coded QAM. An odd number of bits gives a rectangle, so 8-QAM is 4 by 2."""

    order: int = 4

    def __post_init__(self) -> None:
        self._set_integers("order")
        self._set(_core=_core.Scheme.qam(self.order))

    @property
    def block_len(self) -> int:
        return 1


@dataclass(frozen=True)
class Im(Scheme):
    """Conventional index modulation: `active` of each block's places carry `order`-QAM.

    A block's last k bits choose among the first 2^k patterns in lexicographic order.
    """

    order: int = 4
    block_len: int = 4
    active: int = 3

    def __post_init__(self) -> None:
        self._set_integers("order", "block_len", "active")
        self._set(_core=_core.Scheme.im(self.order, self.block_len, self.active))


class Table(Scheme):
    """What `Scheme.from_table` makes."""

    def __init__(self, blocks: ArrayLike) -> None:
        table = _checks.samples("the table", blocks)
        table = (table[:, None] if table.ndim == 1 else table).copy()
        if table.ndim != 2:
            raise ValueError(f"the table has shape {table.shape}; give (2**bits, block_len)")
        self._core = _core.Scheme.from_table(table, table.shape[1])
        self._table = table
        self._sha256 = hashlib.sha256(
            repr(table.shape).encode() + (table + 0).tobytes()
        ).hexdigest()

    @property
    def block_len(self) -> int:
        return int(self._table.shape[1])

    @property
    def name(self) -> str:
        """Tells tables apart. `Scheme.named` cannot turn it back."""
        return f"table-{self._sha256[:8]}"

    def _probabilities_per_symbol(self) -> int:
        return max(self.points.size, len(self._table) // self.block_len)

    def __repr__(self) -> str:
        return f"Scheme.from_table(<{len(self._table)} blocks of {self.block_len}>)"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and np.array_equal(self._table, other._table)

    def __hash__(self) -> int:
        return hash(self._sha256)

    def __reduce__(self) -> Any:
        # As getattr(Scheme, "from_table")(table), which names nothing private.
        return operator.methodcaller("from_table", self._table), (Scheme,)


KINDS: dict[str, Any] = {"hmim": Hmim, "qam": Qam, "im": Im}
NAMED: dict[str, Scheme] = {
    "hmim-2": Hmim(2, 2, 1, 1.0),
    "hmim-2.5": Hmim(4, 4, 4, 1.1),
    "hmim-3": Hmim(4, 4, 2, 1.1),
    "im-2": Im(4, 4, 3),
    "im-2.5": Im(16, 4, 2),
    **{f"qam-{order}": Qam(order) for order in (4, 8, 16, 64)},
}


def as_scheme(scheme: Scheme | str) -> Scheme:
    return (
        Scheme.named(scheme)
        if isinstance(scheme, str)
        else _checks.instance("scheme", scheme, Scheme)
    )
