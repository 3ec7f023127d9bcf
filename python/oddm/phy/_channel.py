# SPDX-License-Identifier: GPL-3.0-or-later
"""The delay-Doppler channel, on arrays."""

from __future__ import annotations

import functools
import numbers
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core, _pickling
from .._checks import Samples
from ..io._channel_files import is_channel_file
from ._measured import channels_of
from ._plugins import as_plugin, blaming, is_own, running
from ._profiles import Profile, channel_names
from ._railway import SPEED_OF_LIGHT, Railway
from ._shaped import make_cyclic
from ._waveform import DEFAULT_PULSE, Frame, Pulse, core_pulse

FADINGS = ("shift", "jakes")


class Path(NamedTuple):
    """One path. `delay` is in symbols, and `doppler` in bins, which are cycles per frame."""

    gain: complex
    delay: float
    doppler: float


Paths = Iterable[tuple[complex, float, float]]
OwnChannel = Callable[[np.random.Generator, Frame], Paths]


@dataclass(frozen=True, eq=False)
class Reception:
    """A frame after `Channel.transmit`, with all that a detector needs."""

    received: Samples
    taps: Samples
    noise_var: float
    tap_offset: int = 0
    """The tap at which a delay of 0 lies. Off the grid, those before it hold the pulse's tail."""


def _core_paths(paths: Paths) -> list[_core.Path]:
    try:
        triples = [Path(*_with_real_places(path)) for path in paths]
    except TypeError:
        raise ValueError("paths must be a list of (gain, delay, doppler)") from None
    for path in triples:
        if not isinstance(path.gain, numbers.Complex):
            raise ValueError(f"gain={_checks.brief(path.gain)} must be a number")
    return [
        _core.Path(
            complex(p.gain), _checks.real("delay", p.delay), _checks.real("doppler", p.doppler)
        )
        for p in triples
    ]


def is_railway(channel: object) -> bool:
    return isinstance(channel, str) and channel.strip().lower() == "railway"


def has_own_shifts(channel: object) -> bool:
    """Whether it gives its paths' Doppler shifts itself, and so has no Jakes spectrum."""
    return is_own(channel) or is_channel_file(channel) or is_railway(channel)


def path_source(channel: Any, frame: Frame) -> Callable[[int, int], list[_core.Path]]:
    """A user's own channel, as a function of the seed and the frame's number."""
    plugin = as_plugin(channel)
    function = plugin.get()
    if not callable(function):
        raise ValueError(f"{plugin} is no channel; give a function of (rng, frame)")

    def draw(seed: int, index: int) -> list[_core.Path]:
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,)))
        with running(plugin):
            paths = function(rng, frame)
            paths = list(paths) if isinstance(paths, Iterable) else paths
        with blaming(plugin):
            return _core_paths(paths)

    return draw


def _with_real_places(path: Any) -> Any:
    """A complex array's rows have complex delays."""
    if isinstance(path, np.ndarray) and path.shape == (3,) and np.isreal(path[1:]).all():
        return path[0], path[1].real, path[2].real
    return path


def as_profile(profile: Profile | str) -> Profile | None:
    """None for "awgn" and "railway", which have no profile."""
    if not isinstance(profile, str):
        return _checks.instance("profile", profile, Profile)
    name = _checks.choice("channel", profile, channel_names())
    return None if name in ("awgn", "railway") else Profile.named(name)


def delays_in_symbols(profile: Profile, symbol_rate: float, delay_spread_ns: float) -> list[float]:
    per_ns = symbol_rate * 1e-9
    scale = {
        "symbols": 1.0,
        "ns": per_ns,
        "delay_spread": per_ns * _checks.positive("delay_spread_ns", delay_spread_ns),
    }[profile.delay_unit]
    return [round(delay * scale, 9) for delay in profile.delays]


@_pickling.by_arguments
class Channel:
    """A doubly selective channel. Each frame draws new paths from a profile.

    A fading path has a Rayleigh gain and a Doppler shift of ν·cos θ, where ν follows from
    `speed_kmh` and `carrier_hz`. The symbol rate is m·`spacing_hz`. `delay_spread_ns` scales
    the TDL profiles. Given `paths`, every frame has those instead. With `fading="jakes"` a path
    has a Jakes spectrum, and is drawn as several sinusoids of one delay.

    `profile` may also be a function of (rng, frame) that returns each frame's paths, or the name
    of a file of taps (.npy, .npz or .mat), whose frames are then replayed in their order.

    With `on_grid`, delays and Doppler shifts are rounded, as in the paper. Without it, `pulse`
    spreads each path over neighbouring taps, and the cyclic prefix must be 5 symbols longer.
    """

    def __init__(
        self,
        frame: Frame,
        profile: Profile | str | os.PathLike[str] | OwnChannel = "eva",
        *,
        paths: Paths | None = None,
        on_grid: bool = True,
        pulse: Pulse | None = DEFAULT_PULSE,
        speed_kmh: float = 500.0,
        carrier_hz: float = 5e9,
        spacing_hz: float = 15e3,
        delay_spread_ns: float = 300.0,
        fading: str = "shift",
    ) -> None:
        link = _checks.instance("frame", frame, Frame)._core, core_pulse(pulse)
        on_grid = _checks.flag("on_grid", on_grid)
        spacing_hz = _checks.positive("spacing_hz", spacing_hz)
        self._frame = frame
        self._bins_per_kmh = (
            _checks.positive("carrier_hz", carrier_hz) / SPEED_OF_LIGHT / 3.6 * frame.n / spacing_hz
        )
        self._railway = Railway(frame.m * spacing_hz, 0)
        max_doppler = self._set_speed(speed_kmh)
        is_jakes = _checks.choice("fading", fading, FADINGS) == "jakes"
        if is_jakes and (paths is not None or has_own_shifts(profile)):
            raise ValueError("fading=jakes needs a profile; these paths keep their Doppler shifts")
        if is_channel_file(profile) and paths is None:
            measured = channels_of(profile, frame.m * frame.n)
            measured.check(frame, frame.m * spacing_hz)
            source = functools.partial(measured.paths, frame)
            self._core = _core.measured_channel(*link, source, measured.num_taps)
            return
        if is_own(profile) and paths is None:
            self._core = _core.own_channel(*link, path_source(profile, frame), on_grid)
            return
        if is_railway(profile) and paths is None:
            self._core = _core.own_channel(*link, self._railway, on_grid)
            return
        table = as_profile(cast("Profile | str", profile))
        if paths is not None or table is None:
            fixed = _core_paths([(1, 0, 0)] if paths is None else paths)
            self._core = _core.Channel(*link, fixed, on_grid)
            return
        delays = delays_in_symbols(table, frame.m * spacing_hz, delay_spread_ns)
        taps = [
            _core.ProfileTap(
                delay,
                10 ** (power_db / 10),
                i in table.line_of_sight,
                table.dopplers[i] if table.dopplers else None,
            )
            for i, (delay, power_db) in enumerate(zip(delays, table.powers_db))
        ]
        self._core = _core.Channel(*link, taps, max_doppler, on_grid)
        self._core.set_jakes(is_jakes)

    def _set_speed(self, speed_kmh: float) -> float:
        """Returns the largest Doppler shift in bins, which a profile's core must be given."""
        bins = _checks.positive("speed_kmh", speed_kmh, or_zero=True) * self._bins_per_kmh
        self._railway.max_doppler = bins
        return bins

    def draw(self, seed: int = 1, index: int = 0) -> list[Path]:
        """The paths of frame number `index`: those of a `dd_channel` with the same seed.

        Their delays count from the first tap, and so include `Reception.tap_offset`.
        """
        paths = self._core.draw(_checks.unsigned("seed", seed), _checks.unsigned("index", index))
        return [Path(p.gain, p.delay, p.doppler) for p in paths]

    def taps(self, paths: Paths) -> Samples:
        """Shape (l_max + 1, m·n), where taps[l, q] multiplies sent[(q - l) % (m·n)]."""
        return self._taps(_core_paths(paths))[0]

    def _taps(self, paths: list[_core.Path]) -> tuple[Samples, float]:
        """Also the power that the pulse spreads beyond them."""
        taps, leaked = self._core.taps(paths)
        return make_cyclic(self._frame, taps), leaked

    def transmit(self, sent: ArrayLike, snr_db: float, seed: int = 1, index: int = 0) -> Reception:
        """Passes m·n samples through the taps of frame `index`, with noise at Es/N0 = `snr_db`."""
        values = _checks.samples("sent", sent, (self._frame.m * self._frame.n,))
        noise_var = _core.noise_var_at(_checks.real("snr_db", snr_db))
        taps, leaked = self._taps(_core_paths(self.draw(seed, index)))
        received = self._core.apply(taps, values, noise_var + leaked, int(seed), int(index))
        return Reception(received, taps, noise_var + leaked, self._core.lead())
