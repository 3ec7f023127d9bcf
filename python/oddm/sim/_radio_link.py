# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends packets through the radio's own transmitter and receiver blocks.

Each packet has new blocks, so that its fate depends on the seed and its number alone. The
receiver is given nothing but samples.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from .. import _core
from .._checks import Bits, Samples
from ..phy._channel import Channel
from ._ofdm_link import antenna_seeds

# In symbols. The burst begins between one and two of these into the noise, which then runs on.
GAP = 400


def _run(graph: Any) -> None:
    graph.start()
    try:
        graph.wait()
    finally:
        graph.stop()


def burst_of(transmitter: Any, packet: bytes) -> Samples:
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(transmitter, sink)
    pdu = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(packet), list(packet)))
    transmitter._post(pmt.intern("pdus"), pdu)
    transmitter._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    _run(graph)
    return np.array(sink.data(), np.complex64)


def packets_in(receiver: Any, antennas: Samples) -> list[bytes]:
    graph, store = gr.top_block(), blocks.message_debug()
    sources = [blocks.vector_source_c(samples.tolist()) for samples in antennas]
    for port, source in enumerate(sources):
        # All at once, or a busy machine could look like a stream that has stalled.
        source.set_min_output_buffer(0, 2 * antennas.shape[1])
        graph.connect(source, (receiver, port))
    graph.msg_connect(receiver, "pdus", store, "store")
    _run(graph)
    messages = [store.get_message(i) for i in range(store.num_messages())]
    while store.nmsgs(pmt.intern("store")):  # still queued when the flowgraph ended
        messages.append(store.delete_head_nowait(pmt.intern("store")))
    return [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in messages]


def _tones(gains: Any, cycles: Any, count: int) -> Samples:
    """Σ gain·exp(j2π·cycles·t) for t below `count`, as a product of coarse and fine steps."""
    steps = np.arange(width := math.isqrt(count) + 1)
    coarse = gains * np.exp(2j * np.pi * np.outer(width * steps, cycles))
    fine = np.exp(2j * np.pi * np.outer(cycles, steps))
    product: Samples = coarse.astype(np.complex64).dot(fine.astype(np.complex64))
    return product.ravel()[:count]


def through_paths(
    burst: Samples, gains: Any, delays: Any, shifts: Any, start: float, count: int
) -> Samples:
    """y(t) = Σ gain·exp(j2π·shift·u)·burst(u), with u = t - start - delay, all in samples.

    The burst is band-limited, so a phase ramp on its spectrum delays it exactly.
    """
    from scipy import fft  # slow to import

    size = fft.next_fast_len(count)
    spectrum, received = fft.fft(burst, size), np.zeros(count, np.complex64)
    for delay in np.unique(delays):
        at, lag = delays == delay, start + delay
        ramp = _tones(np.exp(2j * np.pi * (size // 2) * lag / size), [-lag / size], size)
        fading = _tones(gains[at] * np.exp(-2j * np.pi * shifts[at] * lag), shifts[at], count)
        received += fading * fft.ifft(spectrum * fft.ifftshift(ramp))[:count]
    return received


class RadioLink:
    """Has the methods of the core's link. A packet that is lost counts all its bits as wrong."""

    def __init__(
        self,
        transmitter: Callable[[], Any],
        receiver: Callable[[], Any],
        channel: Channel,
        packet_bytes: int,
        sps: int,
        antennas: int,
        most_cfo: float,
    ) -> None:
        """`most_cfo` is in cycles a symbol."""
        self._transmitter, self._receiver, self._channel = transmitter, receiver, channel
        self._packet_bytes, self._sps, self._antennas = packet_bytes, sps, antennas
        self._most_cfo = most_cfo

    def message_bits(self) -> int:
        return 8 * self._packet_bytes

    def send(self, seed: int, index: int) -> tuple[Bits, Samples]:
        """A packet's bits, and its burst at unit power."""
        bits = _core.seeded_bits(seed, index, self.message_bits())
        burst = burst_of(self._transmitter(), np.packbits(bits).tobytes())
        return bits, burst / np.sqrt(np.mean(abs(burst) ** 2))

    def _fade(
        self, burst: Samples, paths: Sequence[_core.Path], start: float, cfo: float
    ) -> Samples:
        frame, sps = self._channel._frame, self._sps
        gains, delays, bins = map(np.array, zip(*((p.gain, p.delay, p.doppler) for p in paths)))
        count = len(burst) + (3 * GAP + frame.cp_len) * sps
        shifts = bins / (frame.m * frame.n * sps)
        faded = through_paths(burst, gains, delays * sps, shifts, start * sps, count)
        return faded * _tones(1, [cfo / sps], count)

    def _run_packet(self, seed: int, index: int, noise_var: float) -> int:
        bits, burst = self.send(seed, index)
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index, 1)))
        start, cfo = GAP * (1 + rng.random()), self._most_cfo * (2 * rng.random() - 1)
        seeds = antenna_seeds(seed, self._antennas)
        paths = [self._channel._core.draw(own, index) for own in seeds]
        samples = np.array([self._fade(burst, own, start, cfo) for own in paths])
        # White over the sample rate, so that noise_var lies within the symbol rate.
        deviation = math.sqrt(noise_var * self._sps)
        samples += [deviation * _core.seeded_noise(own, index, samples.shape[1]) for own in seeds]
        delivered = b"".join(packets_in(self._receiver(), samples))
        decided = np.unpackbits(np.frombuffer(delivered, np.uint8))
        self._last = bits, decided, samples, samples[:, :0], [noise_var] * len(seeds), paths
        return 0 if np.array_equal(bits, decided) else len(bits)

    def run(self, seed: int, first: int, count: int, snr_db: float) -> tuple[Any, Bits]:
        noise_var = _core.noise_var_at(snr_db)
        errors = [self._run_packet(seed, first + i, noise_var) for i in range(count)]
        return np.array(errors, np.int32), np.ones(count, np.uint8)

    def last_frame(self) -> Any:
        return self._last
