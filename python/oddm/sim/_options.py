# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of an experiment: their defaults, their help, and how each is read."""

from __future__ import annotations

import dataclasses
import numbers
import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from .. import _checks
from ..io import _profile_files, _text
from ..io._channel_files import is_channel_file
from ..io._constellations import is_table_file
from ..phy import _channel as channels
from ..phy import _own_detector
from ..phy._mcs import MCS
from ..phy._measured import as_measured
from ..phy._plugins import Plugin, as_plugin, is_own
from ..phy._profiles import Profile, channel_names
from ..phy._schemes import KINDS, Scheme, as_scheme
from ..phy._tables import (
    ALL_DETECTORS,
    ANY_WAVEFORM,
    CODES,
    ESTIMATORS,
    PULSE_SHAPES,
    WAVEFORMS,
    About,
    Entry,
    code_name,
    described,
    stops_early,
)
from ._defaults import Unset, UnsetCount, UnsetFlag, UnsetText
from ._own_parts import OWN_PARTS, own_scheme

STOP_RULES = ("min_frames", "min_frame_errors", "max_frames")
# What the radio's packets have in place of the paper's defaults.
RADIO_DEFAULTS = {
    "code": "1/2",
    "detector": "auto",
    "estimate": True,
    "on_grid": False,
    "fading": "jakes",
    "max_frames": 2000,
}
SIMULATED_DETECTORS: dict[str, Entry] = {
    **ALL_DETECTORS,
    "ofdm": About("OFDM with a one-tap equalizer"),
}
OFDM_OPTIONS = ("ofdm_spacing_hz", "ofdm_pilots", "ofdm_scheme")
POINTS = ("ebn0", "snr")
OF_AN_MCS = ("scheme", "code")
Reader = Callable[[str, Any], Any]


def _read_number(name: str, value: Any) -> Any:
    return _text.number(name, value) if isinstance(value, str) else value


def _whole(low: int = 0, high: int = 2**31 - 1) -> Reader:
    return lambda name, value: _checks.integer(name, _read_number(name, value), low, high)


def _real(name: str, value: Any) -> float:
    return _checks.real(name, _read_number(name, value))


def _flag(name: str, value: Any) -> bool:
    return _text.truth(name, value) if isinstance(value, str) else _checks.flag(name, value)


def _one_of(*known: str) -> Reader:
    return lambda name, value: _checks.choice(name, value, known)


def _or_default(read: Reader) -> Reader:
    unset = ("", "auto", "null", "none", "~")
    return lambda name, value: (
        None if isinstance(value, Unset) or str(value).lower() in unset else read(name, value)
    )


def _scheme(name: str, value: Any) -> str:
    if own := own_scheme(value):
        return own
    if not isinstance(value, dict):
        return as_scheme(value).name
    make = KINDS["im" if "active" in value else "qam" if "order" in value else "hmim"]
    known = [field.name for field in dataclasses.fields(make)]
    return str(
        make(**{_checks.choice("key", k, known): _read_number(k, v) for k, v in value.items()}).name
    )


def is_profile_file(value: object) -> bool:
    return isinstance(value, os.PathLike) or (
        isinstance(value, str)
        and value.strip().lower() not in channel_names()
        and ("." in value or os.sep in value)
    )


def _part(known: Iterable[str]) -> Reader:
    """A built-in name, or a part of the user's."""

    def read(name: str, value: Any) -> str:
        if is_own(value):
            return as_plugin(value)
        if isinstance(value, str) and value.endswith(".py"):
            raise ValueError(
                f"{name}={_checks.brief(value)} must also name what is in it, as FILE.py:NAME"
            )
        return _checks.choice(name, value, known)

    return read


def _channel(name: str, value: Any) -> str | Profile:
    if is_channel_file(value):
        return as_measured(value)
    if isinstance(value, dict):
        return Profile(**_profile_files.fields_of_mapping(value))
    if is_profile_file(value) and not is_own(value) and not str(value).endswith(".py"):
        return Profile.load(value)
    return value if isinstance(value, Profile) else _part(channel_names())(name, value)


def read_numbers(name: str, value: Any) -> list[float]:
    found = _text.numbers(name, value)
    parts = value.replace(" ", "").split(":") if isinstance(value, str) else []
    if len(found) == 1 and len(parts) == 3 and parts[0] != parts[2]:
        warnings.warn(
            f"{name}={value} is the one value {found[0]:g}; the order is start:step:stop",
            stacklevel=1,
        )
    return found


def _ratio(name: str, value: Any) -> float:
    above, slash, below = value.partition("/") if isinstance(value, str) else (value, "", "")
    ratio = _real(name, above) / _checks.positive(name, _real(name, below) if slash else 1)
    if not abs(ratio) <= 1e6:
        raise ValueError(f"{name}={ratio:g} must be from -1e6 to 1e6")
    return ratio


def _pilot_db(name: str, value: Any) -> float:
    if not -50 <= (level := _real(name, value)) <= 80:
        raise ValueError(f"{name}={level:g} must be from -50 to 80 dB")
    return level


def _points(name: str, value: Any) -> tuple[float, ...]:
    if isinstance(value, str) or (
        isinstance(value, list) and all(isinstance(x, str) for x in value)
    ):
        value = read_numbers(name, value)
    values = [value] if isinstance(value, numbers.Real) or not hasattr(value, "__len__") else value
    if not 1 <= len(values) <= _text.MAX_RANGE:
        raise ValueError(f"{name} must have 1 to {_text.MAX_RANGE} points, not {len(values)}")
    points = tuple(dict.fromkeys(_checks.real(name, x) + 0.0 for x in values))
    for point in points:
        if not -50 <= point <= 200:
            raise ValueError(f"{name}={point:g} must be from -50 to 200 dB")
    return points


def _label(name: str, value: Any) -> str:
    if not isinstance(value, str) or len(value) > 1000:
        raise ValueError(f"{name} must be text of at most 1000 characters")
    return " ".join(value.replace("\0", " ").split())


def _option(default: Any, read: Reader, about: str) -> Any:
    return dataclasses.field(default=default, metadata={"read": read, "about": about})


@dataclass(frozen=True, kw_only=True)
class Options:
    """The fields of `Experiment`, read and checked one by one. Links are built from these."""

    scheme: str | Scheme = _option(
        UnsetText("hmim-2.5"),
        _scheme,
        "hmim-2, hmim-2.5, hmim-3, im-2, im-2.5, qam-4 to qam-64, hmim:Q1,Q2,NB,RHO, "
        "im:ORDER,NB,ACTIVE, qam:ORDER, your own as FILE.py:NAME, or a .npy or .csv file of points",
    )
    channel: str | Profile | os.PathLike[str] | channels.OwnChannel = _option(
        "eva",
        _channel,
        f"{', '.join(channel_names())}, a CSV or YAML file, FILE.py:FUNCTION, or taps in a "
        ".npy, .npz or .mat file",
    )
    m: int = _option(256, _whole(1), "delay rows")
    n: int = _option(32, _whole(1), "Doppler bins")
    detector: str | _own_detector.OwnDetector = _option(
        UnsetText("sic-mmse"),
        _part(SIMULATED_DETECTORS),
        f"{described(SIMULATED_DETECTORS)}; or your own, as FILE.py:CLASS",
    )
    ebn0: Sequence[float] | str | float | None = _option(
        UnsetText("4:2:16"), _points, "Eb/N0 in dB: start:step:stop, a comma list or one value"
    )
    min_frames: int = _option(200, _whole(0, 10**15), "frames that a point needs")
    min_frame_errors: int = _option(100, _whole(0, 10**15), "frame errors that a point needs")
    max_frames: int = _option(
        UnsetCount(100_000), _whole(1, 10**15), "frames at which a point ends in any case"
    )
    seed: int = _option(
        1, _whole(0, 2**64 - 1), "with a frame's number, decides its bits, paths and noise"
    )
    iterations: int = _option(10, _whole(1), "of the detector, at most")
    early_stop: bool | None = _option(
        None, _or_default(_flag), "end iterations once settled; on only for auto unless given"
    )
    code: str = _option(
        UnsetText("none"),
        lambda _, value: code_name(value),
        described(CODES),
    )
    estimate: bool = _option(
        UnsetFlag(False), _flag, "estimate the channel from pilots instead of knowing it"
    )
    pilot_taps: int | None = _option(
        None,
        _or_default(_whole()),
        "taps that pilots cover; enough for the channel if estimating, else 0",
    )
    refinements: int = _option(2, _whole(), "of the estimate, from soft decisions")
    on_grid: bool = _option(
        UnsetFlag(True), _flag, "round delays and Doppler shifts, as the paper does"
    )
    speed_kmh: float = _option(500.0, _real, "sets the largest Doppler shift, with the carrier")
    carrier_hz: float = _option(5e9, _real, "carrier frequency")
    spacing_hz: float = _option(15e3, _real, "the symbol rate over m")
    delay_spread_ns: float = _option(300.0, _real, "scales the TDL profiles")
    cp_len: int | None = _option(
        None, _or_default(_whole()), "cyclic prefix in symbols; fits the channel unless given"
    )
    pulse: str = _option(
        "rrc", _one_of(*PULSE_SHAPES, "none"), "rrc for ODDM, rectangular for OTFS, or none"
    )
    sps: int = _option(2, _whole(1), "samples a symbol")
    rolloff: float = _option(0.25, _real, "of the rrc pulse")
    half_span: int = _option(8, _whole(1), "of the rrc pulse, in symbols")
    label: str = _option("", _label, "the curve's name in plots")
    fading: str = _option(
        UnsetText("shift"),
        _one_of(*channels.FADINGS),
        "shift: one Doppler shift a path, as in the paper; jakes: a Jakes spectrum on each",
    )
    waveform: str | Callable[..., Any] = _option(
        "oddm", _part(WAVEFORMS), f"{described(WAVEFORMS)}; or your own, as FILE.py:CLASS"
    )
    ofdm_spacing_hz: float | None = _option(
        None, _or_default(_real), "of OFDM's subcarriers, in the same band; spacing-hz unless given"
    )
    ofdm_pilots: int | None = _option(
        None,
        _or_default(_whole(0, 14)),
        "OFDM's pilot symbols in each 14; enough for the Doppler spread if estimating, else 0",
    )
    antennas: int = _option(1, _whole(1, 4), "that receive, fading independently; Eb/N0 is at each")
    snr: Sequence[float] | str | float | None = _option(
        None,
        _or_default(_points),
        "in place of Eb/N0: the signal's mean power over the noise in the symbol rate, in dB",
    )
    mcs: int | None = _option(
        None,
        _or_default(_whole(0, len(MCS) - 1)),
        "send packets through the radio, at this MCS; the defaults are then "
        + ", ".join(f"{k}={v}" for k, v in RADIO_DEFAULTS.items() if k != "code"),
    )
    air_format: int | None = _option(
        None,
        _or_default(_whole(1, 2)),
        "send packets through the radio, in format 1 or 2, with the scheme and the code (1/2)",
    )
    packet_bytes: int | None = _option(
        None, _or_default(_whole(1)), "of the radio's packets; a full burst unless given"
    )
    cfo_hz: float | None = _option(
        None,
        _or_default(_real),
        "each frame draws a carrier frequency offset within ± this; none unless given, but 0.5 "
        "percent of the symbol rate for the radio",
    )
    ofdm_scheme: str | None = _option(
        None,
        _or_default(lambda _, value: as_scheme(value).name),
        "of OFDM with the radio's packets; the smallest QAM at a rate up to 1/2 unless given",
    )

    estimator: str | Callable[..., Any] | None = _option(
        None,
        _or_default(_part(ESTIMATORS)),
        f"in place of ours, with its own pilots: {described(ESTIMATORS)}; or your own, as "
        "FILE.py:CLASS",
    )
    pilot_db: float | None = _option(
        None,
        _or_default(_pilot_db),
        "the impulse pilot's energy over a data symbol's; all that of its guard unless given",
    )
    afdm_c1: float | None = _option(
        None, _or_default(_ratio), "AFDM's chirp rate in time; parts the paths unless given"
    )
    afdm_c2: float | None = _option(
        None, _or_default(_ratio), "AFDM's chirp rate over its symbols; small unless given"
    )

    def __post_init__(self) -> None:
        unset = {name for name, value in vars(self).items() if isinstance(value, Unset)}
        if self.ebn0 is None:
            vars(self)["ebn0"] = OPTIONS["ebn0"].default
            unset.add("ebn0")
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if field.name in unset and field.name != "early_stop":
                value = field.default.plain()  # type: ignore[union-attr]
            vars(self)[field.name] = field.metadata["read"](field.name, value)
        if self._sends_packets:
            self._choose_for_the_radio(unset)
        if "detector" in unset and self.waveform not in ("oddm", "otfs", "ofdm"):
            vars(self)["detector"] = "auto"
        if self.estimator is not None:  # `dataclasses.replace` hands back an estimate of False
            vars(self)["estimate"] = True
        if self.snr is not None:
            if "ebn0" not in unset:
                raise ValueError("ebn0 and snr both give the points; give only one of them")
            vars(self)["ebn0"] = None
        self._choose_early_stop()

    def _choose_for_the_radio(self, unset: set[str]) -> None:
        if "ebn0" not in unset:
            raise ValueError("the radio's packets are simulated against SNR; give snr, not ebn0")
        if channels.has_own_shifts(self.channel):
            unset = unset - {"fading"}
        vars(self).update({name: RADIO_DEFAULTS[name] for name in unset & RADIO_DEFAULTS.keys()})
        vars(self)["snr"] = self.snr or self.ebn0
        if self.mcs is None:
            return
        for name, own in zip(OF_AN_MCS, (MCS[self.mcs].scheme.name, MCS[self.mcs].code)):
            if name not in unset and getattr(self, name) != own:
                raise ValueError(
                    f"mcs={self.mcs} has {name}={own}; for {getattr(self, name)}, give "
                    "air_format=2 in its place"
                )
            vars(self)[name] = UnsetText(own)

    def _choose_early_stop(self) -> None:
        if self.early_stop is None:
            vars(self)["early_stop"] = UnsetFlag(stops_early(self.detector))

    def __getstate__(self) -> dict[str, Any]:
        chosen = isinstance(self.early_stop, Unset)
        names = {name: str(vars(self)[name]) for name in OF_AN_MCS if self.mcs is not None}
        return vars(self) | names | ({"early_stop": None} if chosen else {})

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self.mcs is not None:
            vars(self).update({name: UnsetText(state[name]) for name in OF_AN_MCS})
        self._choose_early_stop()

    @property
    def _sends_packets(self) -> bool:
        return self.mcs is not None or self.air_format is not None

    @property
    def _is_one_tap(self) -> bool:
        """OFDM's estimate has one gain for each cell, so a built-in detector can use no more."""
        equalizes = self.detector in ANY_WAVEFORM and not self.estimate
        return self.waveform == "ofdm" and not equalizes and not isinstance(self.detector, Plugin)

    @property
    def _own_parts(self) -> dict[str, Plugin]:
        parts = {name: getattr(self, name) for name in OWN_PARTS}
        return {name: part for name, part in parts.items() if isinstance(part, Plugin)}

    @property
    def _own_code(self) -> list[Plugin]:
        """The own parts that are more than a table or a file of taps."""
        return [
            part
            for part in self._own_parts.values()
            if not (isinstance(part.target, Scheme) or is_channel_file(part) or is_table_file(part))
        ]

    @property
    def _is_record(self) -> bool:
        """Whether it is from a result file, and cannot be built without importing something."""
        return any(part.is_record for part in self._own_parts.values())


OPTIONS = {field.name: field for field in dataclasses.fields(Options)}
NUMERIC = [name for name, field in OPTIONS.items() if str(field.type).startswith(("int", "float"))]
