# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends packets through the radio's own transmitter and receiver.

Each packet is a stream of its own, so that its fate depends on the seed and its number alone. The
receiver is given nothing but samples.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .. import _core
from .._checks import Bits, Samples
from ..phy._channel import Channel
from ..phy._waveform import Pulse
from ..radio import Receiver, Transmitter
from ._runner import Replay, Runner, antenna_seeds

# In symbols. The burst begins between one and two of these into the noise, which then runs on.
GAP = 400


class RadioLink(Runner):
    """A packet that is lost counts all its bits as wrong."""

    def __init__(
        self,
        transmitter: Transmitter,
        receiver: Receiver,
        channel: Channel,
        packet_bytes: int,
        pulse: Pulse,
        antennas: int,
        most_cfo: float,
    ) -> None:
        """`most_cfo` is in cycles a symbol."""
        self._transmitter, self._receiver, self._channel = transmitter, receiver, channel
        self._packet_bytes, self._sps, self._antennas = packet_bytes, pulse.sps, antennas
        self._most_cfo, self._tail = most_cfo, pulse.half_span * pulse.sps

    def message_bits(self) -> int:
        return 8 * self._packet_bytes

    def send(self, seed: int, index: int) -> tuple[Bits, Samples]:
        """A packet's bits, and its burst at unit power."""
        bits = _core.seeded_bits(seed, index, self.message_bits())
        self._transmitter.restart()
        (burst,) = self._transmitter.bursts(np.packbits(bits).tobytes())
        return bits, burst / np.sqrt(np.mean(abs(burst) ** 2))

    def waveform(self, seed: int, index: int, sps: int) -> tuple[Any, int, int]:
        return self.send(seed, index)[1], self._sps, self._tail

    def _run_frame(self, seed: int, index: int, snr_db: float) -> tuple[int, float, float]:
        (bits, burst), noise_var = self.send(seed, index), _core.noise_var_at(snr_db)
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index, 1)))
        start, cfo = GAP * (1 + rng.random()), self._most_cfo * (2 * rng.random() - 1)
        seeds = antenna_seeds(seed, self._antennas)
        count = len(burst) + (3 * GAP + self._channel._frame.cp_len) * self._sps
        arrival = burst, (self._sps, start, cfo, count)
        samples = np.array(
            [_core.fade_burst(self._channel._core, k, index, *arrival) for k in seeds]
        )
        # White over the sample rate, so that noise_var lies within the symbol rate.
        deviation = math.sqrt(noise_var * self._sps)
        samples += [deviation * _core.seeded_noise(own, index, samples.shape[1]) for own in seeds]
        packets = self._receiver.push(samples) + self._receiver.finish()
        delivered = b"".join(packet.data for packet in packets)
        decided = np.unpackbits(np.frombuffer(delivered, np.uint8))
        self._last = bits, decided, seeds, index, samples, noise_var
        return 0 if np.array_equal(bits, decided) else len(bits), 0, 0

    def last_frame(self) -> Replay:
        bits, decided, seeds, index, samples, noise_var = self._last
        paths = [self._channel._core.draw(own, index) for own in seeds]
        return Replay(bits, decided, paths, samples, samples[:, :0], [noise_var] * len(seeds))
