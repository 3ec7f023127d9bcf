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
from ..phy._ofdm_equalizer import OfdmEqualizer
from ..phy._own_detector import OwnDetection
from ..phy._propagation import Propagation
from ..phy._schemes import Qam, Scheme
from ..phy._shaped import ShapedFrame
from ..phy._transforms import OfdmSymbol
from ..phy._waveform import Frame
from ._runner import Replay, Runner, Transmission, alike, antenna_seeds, tap_energies

LDPC_ITERATIONS = 20
CRC_BITS = 24
# The estimator's statistics are those of this many rays, from draws that no sweep reaches.
STATISTICS_RAYS = 5000
STATISTICS_FRAMES = range(2**63, 2**63 + 1000)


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
        found = self._code.decode(llrs[self._places], LDPC_ITERATIONS)
        self.converged, self.extrinsic = found.converged, np.empty_like(llrs)
        self.extrinsic[self._places] = found.extrinsic
        return found.bits


class OfdmLink(Runner):
    """Has a one-tap equalizer and maximal-ratio combining, until it is given a detector.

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
        self._table = scheme._block_table
        self._detector: Propagation | None = None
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

    def use(self, detector: str, iterations: int, early_stop: bool) -> None:
        shape = self.data_symbols // self._scheme.block_len, self._scheme.block_len
        equalizer = OfdmEqualizer(self.grid, *shape)
        self._detector = Propagation(equalizer, self._scheme, detector, iterations, early_stop)
        self._rounds, self._early_stop = 2 * iterations, early_stop

    def use_own(self, detector: Any) -> None:
        """It is given each OFDM symbol as a frame, with a block of the scheme in each row."""
        rows, spare = divmod(self.grid.subcarriers, self._scheme.block_len)
        if spare or self.grid.pilot_rows.size:
            raise ValueError(
                "an own detector is given one OFDM symbol at a time, so that must hold whole "
                "blocks and no pilots; give no estimate or ofdm_pilots"
            )
        sizes = rows, self._scheme.block_len, self.grid.cp_len, 0
        frame = ShapedFrame(*sizes, transform=OfdmSymbol(Frame(*sizes)))
        self.own = OwnDetection(detector, frame, self._scheme)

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

    def _one_tap(self, received: Complex, gains: Complex, variances: Real) -> NDArray[Any]:
        """Exact LLRs for a decoder, or else the bits of the nearest blocks."""
        precision = np.maximum((abs(gains) ** 2 / variances).sum(axis=0), 1e-100)
        parts = (received * gains.conj() / variances).sum(axis=0) / precision, 1 / precision
        observed, noise = (part[self.grid.is_data][: self.data_symbols] for part in parts)
        if self._codec:
            return self._table.decide(observed, noise, None, True)[1]
        return self._table.nearest(observed, noise)

    def _decode(self, found: Any) -> Bits:
        return self._codec.decode(found) if self._codec else found

    def _equalize(self, received: Complex, paths: Any, noise_var: float) -> Bits:
        taps, intruding = zip(*(self.grid.taps(self._rays(own)) for own in paths))
        noise_vars, soft = noise_var + np.array(intruding), self._codec is not None
        if self.own:
            by_symbol = zip(received.swapaxes(0, 1), np.stack(alike(*taps), axis=1))
            found = [
                self.own.detect(y.astype("c8"), g, noise_vars, soft, False) for y, g in by_symbol
            ]
            return self._decode(np.concatenate([own[soft] for own in found]))
        detector, codec = self._detector, self._codec
        assert detector
        if not (isinstance(codec, _LdpcCodec) and detector.takes_priors):
            return self._decode(detector.detect(received, taps, noise_vars, None)[soft])
        detector.start(received, taps, noise_vars)
        decided = codec.decode(detector.decide(None)[1])
        for _ in range(self._rounds - 1):
            if codec.converged or not detector.iterate(codec.extrinsic, self._early_stop):
                break
            decided = codec.decode(detector.decide(codec.extrinsic)[1])
        return decided

    def _receive(
        self, sent: Complex, paths: list[_core.Path], seed: int, index: int, noise_var: float
    ) -> tuple[Complex, Complex, Real]:
        received, gains, interference = self.grid.receive(sent, self._rays(paths))
        noise = _core.seeded_noise(seed, index, sent.size).reshape(sent.shape)
        received += math.sqrt(noise_var) * noise
        return received, gains, np.maximum(noise_var + interference[:, None], 1e-12)

    def send(self, seed: int, index: int) -> tuple[Bits, Complex]:
        """A frame's bits, and its grid."""
        bits = _core.seeded_bits(seed, index, self._uncoded_bits())
        coded = self._codec.encode(bits) if self._codec else bits
        return bits, self.grid.fill(self._scheme.map(coded))

    def waveform(self, seed: int, index: int, sps: int) -> tuple[Any, int, int]:
        return self.grid.waveform(self.send(seed, index)[1], sps), sps, 0

    def _pass(self, sent: Complex, seed: int, index: int, noise_var: float) -> Any:
        seeds = antenna_seeds(seed, self._antennas)
        paths = [self._channel._core.draw(own, index) for own in seeds]
        branches = (self._receive(sent, *own, index, noise_var) for own in zip(paths, seeds))
        return paths, *map(np.array, zip(*branches))

    def transmit(self, seed: int, index: int, snr_db: float) -> Transmission:
        sent = self.send(seed, index)[1]
        paths, received, gains, variances = self._pass(
            sent, seed, index, _core.noise_var_at(snr_db)
        )
        noise_vars = variances.mean(axis=(1, 2)).tolist()
        return Transmission(_shown(sent), paths, _shown(received), _shown(gains), noise_vars)

    def _run_frame(self, seed: int, index: int, snr_db: float) -> tuple[int, float, float]:
        (bits, sent), noise_var = self.send(seed, index), _core.noise_var_at(snr_db)
        paths, received, true, variances = self._pass(sent, seed, index, noise_var)
        gains, energies = true, (0.0, 0.0)
        if self._estimate:
            found = (self._estimator.estimate(own, noise_var) for own in received)
            gains, variances = map(np.array, zip(*found))
            energies = energies if self._packet_bits else tap_energies(gains, true)
        if self.own or self._detector:
            decided = self._equalize(received, paths, noise_var)
        else:
            decided = self._decode(self._one_tap(received, gains, variances))
        self._last = bits, decided, paths, received, gains, variances, true
        errors = int(np.count_nonzero(bits != decided))
        return errors and (self._packet_bits or errors), *energies

    def last_frame(self) -> Replay:
        bits, decided, paths, received, gains, variances, true = self._last
        noise_vars = variances.mean(axis=(1, 2)).tolist()
        return Replay(
            bits, decided, paths, _shown(received), _shown(gains), noise_vars, _shown(true)
        )


def _shown(grid: Complex) -> Any:
    """To a user, with a row for each subcarrier."""
    return grid.swapaxes(-1, -2).astype(np.complex64)
