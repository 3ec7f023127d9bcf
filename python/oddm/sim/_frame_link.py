# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames of one prefix. The core runs ODDM with our pilots alone.

For any other waveform or estimator it still makes the grid, and detects and decodes, so that all
have the same bits, code, paths and noise.
"""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from .. import _core
from .._checks import Samples
from ..phy._channel import Channel
from ..phy._pilot_estimators import Estimation
from ..phy._propagation import Propagation
from ..phy._schemes import Scheme
from ..phy._shaped import ShapedFrame, through_taps, with_prefix
from ..phy._waveform import Frame, Pulse
from ._runner import Outcomes, Replay, Runner, Transmission, alike, antenna_seeds, tap_energies

# What stands for an estimate that found no path, so that the detector guesses.
NO_PATH = 1e-4


def general_options(
    detector: Propagation, frame: Frame, bits: int, is_turbo: bool
) -> tuple[_core.DetectorOptions, Any]:
    """Also what hands it a decoder's priors. A turbo round is one iteration, as for ODDM."""
    waiting: list[Any] = []

    def detect(received: Samples, taps: Samples, noise_vars: Any, *_: bool) -> Any:
        first = len(noise_vars)
        arrays = (
            received.reshape(first, frame.m, frame.n),
            taps.reshape(first, -1, frame.m * frame.n),
        )
        if not is_turbo:
            return *detector.detect(*arrays, noise_vars, None)[:2], None
        if priors := waiting and waiting.pop():
            detector.iterate(priors := np.array(priors, np.float32))
            return *detector.decide(priors), None
        detector.start(*arrays, noise_vars)
        return *detector.decide(None), None

    return _core.own_detector(frame._core, bits, detect), waiting.append if is_turbo else None


class FrameLink(Runner):
    def __init__(
        self,
        core: _core.Link,
        channel: Channel,
        scheme: Scheme,
        pulse: Pulse | None,
        on_grid: bool,
        antennas: int,
        estimation: Estimation | None,
    ) -> None:
        self._core, self._channel, self._frame = core, channel, channel._frame
        self._scheme, self._pulse, self._antennas = scheme, pulse, antennas
        self._estimation, self.tap_offset = estimation, channel._core.lead()
        self._is_native = not isinstance(self._frame, ShapedFrame)
        self._pilots = getattr(self._frame, "pilots", None)
        self._needs_pulse = not on_grid or self._frame.pilot_taps > 0

    def message_bits(self) -> int:
        return self._core.message_bits()

    def waveform(self, seed: int, index: int, sps: int) -> tuple[Any, int, int]:
        bits = _core.seeded_bits(seed, index, self._scheme.bits_per_frame(self._frame))
        return self.waveform_of(self._frame.with_pilots(self._scheme.map(bits)), sps)

    def waveform_of(self, grid: Any, sps: int) -> tuple[Any, int, int]:
        from scipy.signal import upfirdn  # slow to import

        sent = with_prefix(self._frame, self._frame.modulate(grid))
        if self._pulse is None:
            return sent, 1, 0
        taps = dataclasses.replace(self._pulse, sps=sps).taps
        return upfirdn(taps, sent, sps), sps, (len(taps) - sps + 1) // 2

    def transmit(self, seed: int, index: int, snr_db: float) -> Transmission:
        frame, channel, noise_var = self._frame, self._channel._core, _core.noise_var_at(snr_db)
        grid = self._core.send(seed, index).reshape(frame.m, frame.n)
        if self._pilots is not None:
            grid += self._pilots
        sent, branches = frame._modulate(grid), []
        for own in antenna_seeds(seed, self._antennas):
            taps, leaked = self._channel._taps(paths := channel.draw(own, index))
            if self._needs_pulse:
                samples = _core.through_waveform(
                    channel, with_prefix(frame, sent), own, index, snr_db
                )
            else:
                samples = channel.apply(taps, sent, noise_var, own, index)
            branches.append((paths, frame._demodulate(samples), taps, noise_var + leaked))
        all_paths, received, all_taps, noise_vars = zip(*branches)
        stacked = all_taps[0][None] if self._antennas == 1 else np.array(all_taps)
        return Transmission(grid, all_paths, np.array(received), stacked, noise_vars)

    def _run(self, seed: int, first: int, count: int, snr_db: float) -> Outcomes:
        if self._is_native:
            return Outcomes(*self._core.run(seed, first, count, snr_db))
        return super()._run(seed, first, count, snr_db)

    def _run_frame(self, seed: int, index: int, snr_db: float) -> tuple[int, float, float]:
        _, paths, received, taps, noise_vars = self.transmit(seed, index, snr_db)
        energies = 0.0, 0.0
        if self._estimation:
            found = [self._estimation.estimate(x, _core.noise_var_at(snr_db)) for x in received]
            true, taps = taps, np.array(alike(*(own.taps for own in found)))
            energies, noise_vars = tap_energies(taps, true), [own.noise_var for own in found]
            if not taps.any():
                taps[:, 0] = NO_PATH
        if self._pilots is not None:
            pilots = self._frame._modulate(self._pilots)
            received = received - [self._frame._demodulate(through_taps(g, pilots)) for g in taps]
        self._last = received, taps, list(noise_vars), paths
        return self._core.receive(*self._last[:3]), *energies

    def last_frame(self) -> Replay:
        record: Any = self._core.last_frame()
        bits, decided = record[:2]
        received, taps, noise_vars, paths = record[2:] if self._is_native else self._last
        m, n = self._frame.m, self._frame.n
        taps = np.reshape(taps, (self._antennas, np.size(taps) // np.size(received), m * n))
        true = np.array([self._channel._taps(own)[0] for own in paths])
        if taps.size:
            taps, true = alike(taps, true)
        grids = np.reshape(received, (-1, m, n))
        return Replay(bits, decided, list(paths), grids, taps, noise_vars, true, self.tap_offset)
