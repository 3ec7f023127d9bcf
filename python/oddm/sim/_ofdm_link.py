# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulates OFDM frames, in the band and on the paths that ODDM has under the same seed."""

from __future__ import annotations

import functools
import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._checks import Bits
from ..phy._channel import Channel
from ..phy._ldpc import Ldpc
from ..phy._ofdm import Complex, OfdmGrid, Rays, Real, WienerEstimator
from ..phy._schemes import Qam, Scheme

MAX_BLOCK_BITS = 16
METRICS_AT_ONCE = 1 << 17
LDPC_ITERATIONS = 20
CRC_BITS = 24
ANTENNA_SEED_STEP = 0xD1B54A32D192ED03
# The estimator's statistics are those of this many rays, from draws that no sweep reaches.
STATISTICS_RAYS = 5000
STATISTICS_FRAMES = range(2**63, 2**63 + 1000)


def antenna_seeds(seed: int, antennas: int) -> list[int]:
    """As in lib/sim/link.cc, so that every link meets the same paths."""
    return [(seed + antenna * ANTENNA_SEED_STEP) % 2**64 for antenna in range(antennas)]


def subcarriers_at(spacing_hz: float, bandwidth_hz: float, samples: int) -> int:
    count = bandwidth_hz / spacing_hz
    if not (1.5 < count < samples + 0.5 and math.isclose(count, round(count), rel_tol=1e-6)):
        raise ValueError(
            f"ofdm_spacing_hz={spacing_hz:g} must divide the band, m·spacing_hz = "
            f"{bandwidth_hz:g} Hz, into a whole number of subcarriers, from 2 to m·n"
        )
    return round(count)


class _LdpcCodec:
    """With the bit interleaver of TS 38.212: the first bits of a code block, which are its
    message, take the most reliable places of the symbols. Code blocks take symbols in turn, so
    that each meets all of the frame's fading."""

    def __init__(self, bits: int, scheme: Scheme, blocks: int) -> None:
        width = scheme.bits_per_block
        if bits < 1:
            raise ValueError(f"a frame of {blocks * width} bits is too small for this LDPC rate")
        self._code = Ldpc(bits, blocks * width, segmented=True)
        ranks = np.arange(width)
        if isinstance(scheme, Qam):  # whose bits are those of I, then those of Q
            ranks = ranks // 2 + ranks % 2 * ((width + 1) // 2)
        count = self._code.code_blocks
        parts = [width * np.arange(first, blocks, count) for first in range(count)]
        self._places = np.concatenate([np.add.outer(ranks, part).ravel() for part in parts])

    def max_bits(self) -> int:
        return self._code.k

    def encode(self, message: Bits) -> Bits:
        coded = np.empty(self._code.n, np.uint8)
        coded[self._places] = self._code.encode(message)
        return coded

    def decode(self, llrs: Any) -> Bits:
        return self._code.decode(llrs[self._places], LDPC_ITERATIONS).bits


class OfdmLink:
    """Has the methods of the core's link. Antennas are combined by maximal ratio.

    With `packet_bits`, LDPC fills the frame with a packet and its CRC, whatever `code` is. As
    with the radio, a packet that has an error then counts all its bits as wrong.
    """

    def __init__(
        self,
        grid: OfdmGrid,
        channel: Channel,
        scheme: Scheme,
        code: str,
        estimate: bool,
        antennas: int,
        packet_bits: int = 0,
    ) -> None:
        width, blocks = scheme.bits_per_block, int(grid.is_data.sum()) // scheme.block_len
        if width > MAX_BLOCK_BITS:
            raise ValueError(
                f"OFDM tries every block, so it takes blocks of at most {MAX_BLOCK_BITS} bits, "
                f"not {width}; use a shorter block"
            )
        if estimate and not grid.pilot_rows.size:
            raise ValueError("an estimate needs pilots; use ofdm_pilots=1 or more")
        self.grid, self._channel, self._scheme, self._estimate = grid, channel, scheme, estimate
        self.data_symbols, self._capacity = blocks * scheme.block_len, blocks * width
        self._codec: _LdpcCodec | _core.Codec | None = None
        self._antennas, self._packet_bits = antennas, packet_bits
        if packet_bits + CRC_BITS > self._capacity and packet_bits:
            raise ValueError(
                f"OFDM with {scheme.name} has room for {self._capacity} coded bits, and the packet "
                f"has {packet_bits + CRC_BITS}; use a larger ofdm_scheme"
            )
        if packet_bits:
            self._codec = _LdpcCodec(packet_bits + CRC_BITS, scheme, blocks)
        elif code.startswith("ldpc-"):
            rate = Fraction(code.removeprefix("ldpc-"))
            self._codec = _LdpcCodec(int(rate * self._capacity), scheme, blocks)
        elif code != "none" and blocks:
            self._codec = _core.Codec(code, self._capacity)
        if not self.message_bits():
            raise ValueError(f"an OFDM frame of {self._capacity} bits is too small; use a larger n")
        self._labels = (np.arange(1 << width)[:, None] >> np.arange(width)[::-1]) & 1
        table = scheme.map(self._labels).reshape(1 << width, -1).astype(complex)
        self._table = np.hstack([2 * table.real, 2 * table.imag, -(abs(table) ** 2)]).T

    def message_bits(self) -> int:
        return self._packet_bits or self._uncoded_bits()

    def _uncoded_bits(self) -> int:
        return self._codec.max_bits() if self._codec else self._capacity

    def _rays(self, paths: list[_core.Path]) -> Rays:
        gains, delays, bins = map(np.array, zip(*((p.gain, p.delay, p.doppler) for p in paths)))
        return Rays(gains, delays, bins / (self._channel._frame.m * self._channel._frame.n))

    @functools.cached_property
    def _estimator(self) -> WienerEstimator:
        paths: list[_core.Path] = []
        draws = 0
        while draws < len(STATISTICS_FRAMES) and len(paths) < STATISTICS_RAYS:
            paths += self._channel._core.draw(0, STATISTICS_FRAMES[draws])
            draws += 1
        return WienerEstimator(self.grid, self._rays(paths), draws)

    def _demap(self, received: Complex, gains: Complex, variances: Real) -> NDArray[Any]:
        """Exact LLRs for a decoder, or else the bits of the nearest blocks."""
        matched = (received * gains.conj() / variances).sum(axis=0)
        parts = (matched.real, matched.imag, (abs(gains) ** 2 / variances).sum(axis=0))
        rows = (part[self.grid.is_data][: self.data_symbols] for part in parts)
        evidence = np.hstack([row.reshape(-1, self._scheme.block_len) for row in rows])
        step, found = max(1, METRICS_AT_ONCE // len(self._labels)), []
        for first in range(0, len(evidence), step):
            metrics = evidence[first : first + step] @ self._table
            if self._codec:
                weights = np.exp(np.maximum(metrics - metrics.max(axis=1, keepdims=True), -200))
                found.append(np.log(weights @ self._labels / (weights @ (1 - self._labels))))
            else:
                found.append(self._labels[metrics.argmax(axis=1)])
        return np.concatenate(found).ravel().astype(np.float32 if self._codec else np.uint8)

    def _receive(
        self, sent: Complex, paths: list[_core.Path], seed: int, index: int, noise_var: float
    ) -> tuple[Complex, Complex, Real]:
        received, gains, interference = self.grid.receive(sent, self._rays(paths))
        noise = _core.seeded_noise(seed, index, sent.size).reshape(sent.shape)
        received += math.sqrt(noise_var) * noise
        variances = np.maximum(noise_var + interference[:, None], 1e-12)
        if self._estimate:
            gains, variances = self._estimator.estimate(received, noise_var)
        return received, gains, variances

    def send(self, seed: int, index: int) -> tuple[Bits, Complex]:
        """A frame's bits, and its grid."""
        bits = _core.seeded_bits(seed, index, self._uncoded_bits())
        coded = self._codec.encode(bits) if self._codec else bits
        return bits, self.grid.fill(self._scheme.map(coded))

    def _run_frame(self, seed: int, index: int, noise_var: float) -> int:
        (bits, sent), seeds = self.send(seed, index), antenna_seeds(seed, self._antennas)
        paths = [self._channel._core.draw(own, index) for own in seeds]
        branches = (self._receive(sent, *own, index, noise_var) for own in zip(paths, seeds))
        received, gains, variances = map(np.array, zip(*branches))
        found = self._demap(received, gains, variances)
        decided = self._codec.decode(found) if self._codec else found
        self._last = bits, decided, received, gains, variances.mean(axis=(1, 2)).tolist(), paths
        errors = int(np.count_nonzero(bits != decided))
        return errors and (self._packet_bits or errors)

    def run(self, seed: int, first: int, count: int, snr_db: float) -> tuple[Any, Bits]:
        noise_var = _core.noise_var_at(snr_db)
        errors = [self._run_frame(seed, first + i, noise_var) for i in range(count)]
        return np.array(errors, np.int32), np.ones(count, np.uint8)

    def last_frame(self) -> Any:
        """The received grid and its gains have a row for each subcarrier."""
        bits, decided, received, gains, noise_vars, paths = self._last
        grids = (grid.swapaxes(1, 2).astype("c8") for grid in (received, gains))
        return bits, decided, *grids, noise_vars, paths
