# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks of the paper's link. docs/blocks.md describes their ports and tags."""

from __future__ import annotations

import os

from .. import _checks, _core
from ..io._channel_files import is_channel_file
from ..phy._channel import Channel, OwnChannel, Paths
from ..phy._counts import ErrorCounts
from ..phy._detector import core_options
from ..phy._estimator import estimator_arguments
from ..phy._own_detector import OwnDetector, is_own, own_options
from ..phy._profiles import Profile
from ..phy._schemes import Scheme, as_scheme
from ..phy._waveform import Frame, Pulse, core_frame, core_pulse


class hmim_mapper(_core.hmim_mapper):
    """Bits, one a byte, to grid symbols row by row. Zeros complete a last, short frame."""

    def __init__(self, frame: Frame, scheme: Scheme | str) -> None:
        super().__init__(core_frame(frame), as_scheme(scheme)._core)


class modulator(_core.modulator):
    """Grid symbols to a waveform of (cp_len + m·n + 2·half_span)·sps samples a frame.

    Without a pulse it is cp_len + m·n samples, unfiltered.
    """

    def __init__(self, frame: Frame, pulse: Pulse | None = None) -> None:
        super().__init__(core_frame(frame), core_pulse(pulse))


class dd_channel(_core.dd_channel):
    """Fading and noise on the modulator's waveform, at Es/N0 = `snr_db`.

    `Channel` explains the paths. With `tag_channel`, each frame's first sample carries the
    true channel as a tag. Without `redraw`, the first frame's paths last for ever, and drawn
    ones are scaled to a total power of 1. That suits a waveform that is not cut into these frames.
    """

    def __init__(
        self,
        frame: Frame,
        pulse: Pulse | None = None,
        profile: Profile | str | os.PathLike[str] | OwnChannel = "eva",
        snr_db: float = 20.0,
        seed: int = 1,
        *,
        paths: Paths | None = None,
        on_grid: bool = True,
        speed_kmh: float = 500.0,
        carrier_hz: float = 5e9,
        spacing_hz: float = 15e3,
        delay_spread_ns: float = 300.0,
        redraw: bool = True,
        tag_channel: bool = True,
        fading: str = "shift",
    ) -> None:
        if is_channel_file(profile) and not redraw:
            raise ValueError("a measured channel lasts one frame, so it needs redraw=True")
        channel = Channel(
            frame,
            profile,
            paths=paths,
            on_grid=on_grid,
            pulse=pulse,
            speed_kmh=speed_kmh,
            carrier_hz=carrier_hz,
            spacing_hz=spacing_hz,
            delay_spread_ns=delay_spread_ns,
            fading=fading,
        )
        super().__init__(
            channel._core,
            _checks.real("snr_db", snr_db),
            _checks.unsigned("seed", seed),
            _checks.flag("redraw", redraw),
            _checks.flag("tag_channel", tag_channel),
        )
        self._channel = channel

    def set_snr_db(self, snr_db: float) -> None:
        """Takes effect from the next frame."""
        self._set_snr_db(_checks.real("snr_db", snr_db))

    def set_speed_kmh(self, speed_kmh: float) -> None:
        """Takes effect from the next frame. Explicit paths keep their Doppler shifts."""
        self._set_max_doppler(self._channel._set_speed(speed_kmh))


class demodulator(_core.demodulator):
    """A waveform to the received grid, row by row: matched filter, CP removal and DFT."""

    def __init__(self, frame: Frame, pulse: Pulse | None = None) -> None:
        super().__init__(core_frame(frame), core_pulse(pulse))


class estimator(_core.estimator):
    """Passes the received grid on, with a channel tag estimated from the frame's pilots.

    It replaces a channel tag that is already there. `ChannelEstimator` explains the rest.
    """

    def __init__(
        self, frame: Frame, scheme: Scheme | str | None = None, refinements: int = 2
    ) -> None:
        super().__init__(*estimator_arguments(frame, scheme, refinements))


class sic_mmse_demapper(_core.sic_mmse_demapper):
    """The received grid and its channel tag to bits on port 0.

    The optional ports 1 and 2 give LLRs and the equalized data rows. `Detector` explains the rest.
    `detector` may also be a class of your own, or its name as "mine.py:Mine".
    """

    def __init__(
        self,
        frame: Frame,
        scheme: Scheme | str,
        iterations: int = 10,
        early_stop: bool | None = None,
        detector: str | OwnDetector = "sic-mmse",
    ) -> None:
        super().__init__(
            core_frame(frame),
            as_scheme(scheme)._core,
            own_options(detector, frame, as_scheme(scheme))
            if is_own(detector)
            else core_options(str(detector), iterations, early_stop),
        )


class channel_map(_core.channel_map):
    """Each channel tag as a PDU on port "channel": cp_len + 1 delays by n Doppler bins, in dB."""

    def __init__(self, frame: Frame) -> None:
        super().__init__(core_frame(frame))


class ber_counter(_core.ber_counter):
    """Compares two bit streams frame by frame. Its optional output is the BER so far.

    It queues the stream that is ahead, so it cannot stall the link. It ends the flowgraph at
    `max_frames`, or once `min_frames` and `min_frame_errors` are both met; zeros mean never.
    """

    def __init__(
        self,
        frame: Frame,
        scheme: Scheme | str,
        min_frames: int = 0,
        min_frame_errors: int = 0,
        max_frames: int = 0,
    ) -> None:
        bits = as_scheme(scheme).bits_per_frame(frame)
        super().__init__(
            bits,
            _checks.unsigned("min_frames", min_frames),
            _checks.unsigned("min_frame_errors", min_frame_errors),
            _checks.unsigned("max_frames", max_frames),
        )
        self._bits = bits

    def counts(self) -> ErrorCounts:
        """The counts since the start, or since `reset()`."""
        return ErrorCounts(self._bits, *self._counts())
