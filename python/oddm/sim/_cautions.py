# SPDX-License-Identifier: GPL-3.0-or-later
"""What is told before a sweep: options that do nothing, or something else than was meant."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection, Iterator, Sequence

import numpy as np

from ..io._channel_files import is_channel_file
from ..phy._channel import as_profile
from ..phy._measured import channels_of
from ..phy._plugins import Plugin
from ..phy._profiles import Profile
from ..radio._air import air_frame
from ._defaults import Unset
from ._experiment import Experiment
from ._links import afdm_step, pulse_shape
from ._options import OPTIONS, RADIO_DEFAULTS
from ._own_parts import scheme_of
from ._survey import survey

# Values that say what happens anyway where their option does nothing.
TRUTHFUL = {
    "speed_kmh": 0,
    "fading": "shift",
    "on_grid": False,
    "iterations": 1,
    "early_stop": False,
    "refinements": 0,
    "pulse": "none",
    "sps": 1,
    "pilot_taps": 0,
    "cfo_hz": 0,
}
PULSE_OPTIONS = ("pulse", "sps", "rolloff", "half_span")
NO_PULSE = "on the grid every pulse gives the same samples; give --no-on-grid"
ONE_PASS = ("lmmse", "lmmse-map", "ml", "genie", "ofdm")
# In cycles a slot: how far from their centre our estimator follows Doppler shifts.
PILOT_REACH = 0.4
# A mean power this close to 1 is taken for it: 0.1 dB for a function, and 0.6 dB for a
# measurement, whose power and taps are estimated apart and differ by up to half of that.
POWER_TOLERANCES = 0.025, 0.15

Idle = Iterator[tuple[Sequence[str], str]]
"""Options, and why they do nothing."""


def _profile(e: Experiment) -> Profile | None:
    return None if isinstance(e.channel, Plugin) else as_profile(e.channel)  # type: ignore[arg-type]


def _moves(e: Experiment) -> bool:
    """Whether the speed sets the channel's Doppler shifts."""
    profile = _profile(e)
    return e.channel == "railway" or bool(profile and not profile.dopplers)


def _idle_in_channel(e: Experiment) -> Idle:
    profile, name = _profile(e), e.channel if isinstance(e.channel, str) else "the profile"
    sets_ofdm = e.waveform == "ofdm" and e.channel != "awgn" and (e.estimate or e._sends_packets)
    if not _moves(e) and not sets_ofdm:
        yield ("speed_kmh", "carrier_hz"), f"it does not set the Doppler shifts of {name}"
    if not e.speed_kmh:
        yield ("carrier_hz", "fading"), "at rest there is no Doppler shift"
    if not (_moves(e) and profile and len(profile.line_of_sight) < len(profile.delays)):
        yield ("fading",), f"{name} has no path that a Jakes spectrum could spread"
    if not profile or profile.delay_unit != "delay_spread":
        yield ("delay_spread_ns",), f"it scales the delay spread of TDL profiles, and not of {name}"
    if is_channel_file(e.channel):
        yield ("on_grid",), "a file's taps are replayed as they are"
    in_seconds = e.channel == "railway" or (profile and profile.delay_unit != "symbols")
    in_seconds = in_seconds or (
        is_channel_file(e.channel) and channels_of(e.channel, e.m * e.n).symbol_rate > 0
    )
    has_time = e.snr or e.cfo_hz or e.ofdm_spacing_hz or sets_ofdm
    if not (in_seconds or has_time or (_moves(e) and e.speed_kmh)):
        yield ("spacing_hz",), f"{name} is given in symbols and bins"


def idle_in_waveform(e: Experiment) -> Idle:
    if e.waveform == "ofdm" and not e._sends_packets:
        yield PULSE_OPTIONS, "OFDM has no pulse"
    if e.waveform == "otfs" and e.pulse == "rrc":
        yield ("pulse",), "OTFS has the rectangular one"
    if pulse_shape(e) != "rrc":
        unused = PULSE_OPTIONS[1 if pulse_shape(e) == "none" else 2 :]
        yield unused, f"the pulse is {pulse_shape(e)}"
    if e.waveform != "afdm":
        yield ("afdm_c1", "afdm_c2"), "it is for waveform=afdm"
    if e.estimator is None or isinstance(e.estimator, Plugin):
        yield ("pilot_db",), "it is for the estimators embedded and sparse"
    if isinstance(e.estimator, Plugin):
        yield ("pilot_taps",), f"{e.estimator} has its own pilots"


def _idle_in_receiver(e: Experiment) -> Idle:
    is_ofdm = e.waveform == "ofdm"
    if e._is_one_tap:
        yield ("iterations", "early_stop"), "OFDM's one-tap equalizer has no iterations"
        if e.detector == "sic-mmse":
            yield ("detector",), "OFDM keeps its one-tap equalizer; it also takes lmmse and auto"
        elif e.detector != "ofdm":
            yield ("detector",), "OFDM's estimate has one gain a cell, so its equalizer has one tap"
    elif e.detector in ONE_PASS and not e._sends_packets:
        yield ("iterations", "early_stop"), f"{e.detector} has no iterations"
    elif isinstance(e.detector, Plugin) and (is_ofdm or not e.code.startswith("ldpc")):
        yield ("iterations", "early_stop"), "an own detector is called once, unless there is LDPC"
    if is_ofdm or not e.estimate or e.estimator is not None:
        yield ("refinements",), "only our own estimator refines, with estimate"
    if is_ofdm and e._sends_packets:
        yield ("cfo_hz",), "OFDM is given the carrier"


def idle_in_flowgraph(e: Experiment) -> Idle:
    yield from _idle_in_channel(e)
    yield from idle_in_waveform(e)
    yield from _idle_in_receiver(e)


def _is_pulse_lost(e: Experiment) -> bool:
    has_pulse = e.link().frame.pilot_taps or e._sends_packets or is_channel_file(e.channel)
    return e.on_grid and not has_pulse and e.waveform != "ofdm"


def idle_in_sweep(e: Experiment) -> Idle:
    yield from idle_in_flowgraph(e)
    if _is_pulse_lost(e):
        yield PULSE_OPTIONS, NO_PULSE
        is_sized = e.channel == "railway" or e._own_parts.keys() & {"channel", "estimator"}
        if not (is_sized or e.snr) and (e.cp_len or 0) > round(max(survey(e).delays) + 1e-9):
            yield ("cp_len",), "it is longer than the channel, and Eb/N0 does not charge for it"


def _is_chosen(e: Experiment, name: str, given: Collection[str]) -> bool:
    value, default = getattr(e, name), OPTIONS[name].default
    if value is None or isinstance(value, Unset) or value == TRUTHFUL.get(name):
        return False
    return name in given or value != (
        RADIO_DEFAULTS.get(name, default) if e._sends_packets else default
    )


def warn_of_idle(
    experiments: Sequence[Experiment], given: Collection[str], idle: Callable[[Experiment], Idle]
) -> None:
    """Of each option that none of them heeds. One that is `given` counts even at its default."""
    reasons = [
        {name: why for names, why in [*idle(e)][::-1] for name in names} for e in experiments
    ]
    for name, why in reasons[0].items():
        if all(name in own for own in reasons) and any(
            _is_chosen(e, name, given) for e in experiments
        ):
            warnings.warn(f"{name} does nothing here: {why}", stacklevel=1)


def wrong_units(e: Experiment) -> Iterator[str]:
    if e.carrier_hz < max(1e5, e.m * e.spacing_hz / 2):
        yield f"carrier_hz={e.carrier_hz:g} is in Hz, and too low a carrier; 5.9 GHz is 5.9e9"
    if e.spacing_hz < min(1000, e.carrier_hz * 1e-6):
        yield f"spacing_hz={e.spacing_hz:g} is in Hz; 15 kHz is 15e3"
    if e.delay_spread_ns < 1:
        yield f"delay_spread_ns={e.delay_spread_ns:g} is in ns; 0.3 µs is 300"
    if 0 < (e.cfo_hz or 0) < 1:
        yield f"cfo_hz={e.cfo_hz:g} is in Hz, not a share of the spacing"


def _lost_in_rounding(e: Experiment, given: Collection[str]) -> Iterator[str]:
    found, profile = survey(e), _profile(e)
    if not e.on_grid:
        return
    if e.waveform == "otfs" and _is_pulse_lost(e):
        yield f"waveform=otfs differs from ODDM only by its pulse, and {NO_PULSE}"
    is_chosen = any(_is_chosen(e, name, given) for name in ("speed_kmh", "carrier_hz", "fading"))
    if _moves(e) and 0 < found.doppler < 0.5 and is_chosen:
        yield (
            f"at speed_kmh={e.speed_kmh:g} the Doppler shift is at most {found.doppler:.2g} bins, "
            "which the grid rounds to 0; give --no-on-grid"
        )
    is_scaled = profile and profile.delay_unit == "delay_spread"
    if is_scaled and max(found.delays) < 0.5 and _is_chosen(e, "delay_spread_ns", given):
        yield (
            f"at delay_spread_ns={e.delay_spread_ns:g} the grid rounds every delay to 0; give "
            "--no-on-grid"
        )


def _beyond_reach(e: Experiment) -> Iterator[str]:
    found, link, bin_hz = survey(e), e.link(), e.spacing_hz / e.n
    largest = found.doppler * bin_hz + (0 if e._sends_packets else e.cfo_hz or 0)
    if e.waveform == "afdm" and (need := afdm_step(e) * (round(max(found.delays)) + 1)) > e.m * e.n:
        yield f"AFDM needs {need} symbols to part this channel's paths, and the frame has fewer"
    if not e.estimate or isinstance(e.estimator, Plugin):
        return
    if e._sends_packets and e.waveform != "ofdm":
        taps, longest = air_frame(link.frame).pilot_taps, max(found.delays) - min(found.delays)
        if longest >= taps:
            yield f"the channel has {longest:.3g} taps, the pilots cover {taps}; raise pilot_taps"
    limit, cure = e.spacing_hz / 2, "a wider spacing_hz"
    if e.waveform == "ofdm":
        chosen = link.chosen or {}
        period = 1 / (chosen.get("ofdm_spacing_hz") or e.ofdm_spacing_hz or e.spacing_hz)
        period += chosen["cp_len"] / (e.m * e.spacing_hz)
        limit, cure = chosen["ofdm_pilots"] / 14 / period / 2, "more ofdm_pilots or a wider spacing"
    elif e.waveform == "afdm":
        limit, cure = (link.chosen or {})["afdm_c1"] * e.m * e.spacing_hz, "a larger afdm_c1"
    elif e.estimator is None and (e._sends_packets or largest <= limit):
        largest, limit = found.half_spread * bin_hz, PILOT_REACH * e.spacing_hz
    if largest > 1.01 * limit:
        yield (
            f"Doppler shifts reach {largest:.4g} Hz, and the pilots follow {limit:.4g} Hz, so the "
            f"estimate fails at any SNR; use {cure}"
        )


def caution(
    experiments: Sequence[Experiment],
    given: Collection[str] = (),
    idle: Callable[[Experiment], Idle] = idle_in_sweep,
) -> None:
    warn_of_idle(experiments, given, idle)
    texts: list[str] = []
    for e in experiments:
        units = list(wrong_units(e))
        texts += units or [*_lost_in_rounding(e, given), *_beyond_reach(e)]
        is_usual = e.max_frames in (OPTIONS["max_frames"].default, RADIO_DEFAULTS["max_frames"])
        if e.min_frames > e.max_frames and (is_usual or "min_frames" in given):
            texts.append(
                f"min_frames={e.min_frames} is never reached: max_frames is {e.max_frames}"
            )
    for text in dict.fromkeys(texts):
        warnings.warn(text, stacklevel=1)


def unseeded(e: Experiment) -> str:
    return (
        f"{' or '.join(e._own_code)} draws from a generator that the seed does not set, such as "
        "NumPy's global one: the counts will not repeat, and workers may count the same draws "
        "twice; a channel should use its rng, and no part should keep a generator"
    )


def broken_assumptions(e: Experiment) -> Iterator[str]:
    """By the user's own parts. A result notes these."""
    if isinstance(e.scheme, Plugin) and scheme_of(e.scheme) != scheme_of(e.scheme):
        yield f"{e.scheme} gives another random table at each call, so the workers differ"
    if not isinstance(e.channel, Plugin):
        return
    found = survey(e)
    if abs(found.power - 1) > POWER_TOLERANCES[is_channel_file(e.channel)] + 4 * found.power_error:
        yield (
            f"{e.channel} has a mean power of {found.power:.3g}, not 1, so the true SNR is "
            f"{10 * np.log10(found.power + 1e-300):+.1f} dB from the one that is printed; scale "
            "its gains"
        )
    if not found.repeats:
        yield unseeded(e)
    if 0 < max(found.delays) < 1e-3:
        yield f"the delays of {e.channel} end at {max(found.delays):.3g}; give them in symbols"
    if found.doppler > e.m * e.n / 2 or found.half_spread > 4 * e.n:
        yield (
            f"the Doppler shifts of {e.channel} reach {found.doppler:.4g} bins, and the grid has "
            f"{e.n}; give them in bins of {e.spacing_hz / e.n:g} Hz"
        )
