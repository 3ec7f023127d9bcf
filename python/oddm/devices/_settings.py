# SPDX-License-Identifier: GPL-3.0-or-later
"""Applies the user's settings to a device, or says why it cannot have them.

A driver may clip a value, skip it or merely echo it, and so transmit where or as loud as nobody
meant to. So each is checked against the device's own range first.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ._drivers import Driver, Range
from ._rates import choose_rate

TUNING_TOLERANCE_HZ = 5e3
LOCK_SECONDS = 3.0
PPS_SECONDS = 2.2
OWN_SOURCES = ("internal", "none")


@dataclass(frozen=True)
class Settings:
    """None leaves the device's own."""

    sample_rate: float
    freq: float
    lo_offset: float = 0.0
    gain: float | None = None
    antenna: str | None = None
    bandwidth: float | None = None
    subdev: str | None = None
    clock_source: str | None = None
    time_source: str | None = None


def _within(name: str, value: float, ranges: Sequence[Range], unit: str) -> float:
    if not any(low <= value <= high for low, high in ranges):
        spans = (f"{low:g}" if low == high else f"{low:g} to {high:g}" for low, high in ranges)
        way_out = f"use {' or '.join(spans)} {unit}" if ranges else "it has no such setting"
        raise ValueError(f"{name} {value:g} is out of range; {way_out}")
    return value


def _among(name: str, value: str, choices: Sequence[str]) -> str:
    if value not in choices:
        way_out = f"use {' or '.join(choices)}" if choices else "it has no such setting"
        raise ValueError(f"{name} {value} is not one of its own; {way_out}")
    return value


def _comes_true(condition: Callable[[], bool], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        if condition():
            return True
        time.sleep(0.01)
    return condition()


def _set_clock_source(driver: Driver, source: str) -> None:
    driver.set_clock_source(_among("--clock-source", source, driver.clock_sources()))
    if source not in OWN_SOURCES and not _comes_true(driver.is_locked, LOCK_SECONDS):
        raise ValueError(f"it does not lock to --clock-source {source}; check the reference")


def _set_time_source(driver: Driver, source: str) -> None:
    """Puts the computer's whole seconds on the source's pulses."""
    driver.set_time_source(_among("--time-source", source, driver.time_sources()))
    if source in OWN_SOURCES or driver.last_pps() is None:
        return

    def await_pulse() -> None:
        last = driver.last_pps()
        if not _comes_true(lambda: driver.last_pps() != last, PPS_SECONDS):
            raise ValueError(f"no pulse comes from --time-source {source}; check the PPS signal")

    await_pulse()
    driver.set_time_at_next_pps(round(time.time()) + 1)
    await_pulse()


def _tune(driver: Driver, port: int, settings: Settings) -> None:
    ranges, lo = driver.frequency_ranges(port), settings.freq + settings.lo_offset
    _within("--freq", settings.freq, ranges, "Hz")
    _within("--freq plus --lo-offset", lo, ranges, "Hz")
    wanted = settings.freq if driver.shifts_lo else lo
    tuned = driver.tune(port, wanted, settings.lo_offset)
    if abs(tuned - wanted) > TUNING_TOLERANCE_HZ:
        raise ValueError(f"it tuned to {tuned:.10g} Hz, not {wanted:.10g}")


def configure(driver: Driver, ports: Sequence[int], settings: Settings) -> float:
    """Returns the sample rate. Any other port that the block had to open gets its least gain."""
    if settings.subdev is not None:
        driver.set_subdevice(settings.subdev)
    if settings.clock_source is not None:
        _set_clock_source(driver, settings.clock_source)
    rate = choose_rate(driver, settings.sample_rate)
    for port in driver.ports:
        _tune(driver, port, settings)
        if port not in ports:
            driver.set_gain(port, driver.gain_range(port)[0])
            continue
        if settings.antenna:
            driver.set_antenna(port, _among("--antenna", settings.antenna, driver.antennas(port)))
        if settings.bandwidth is not None:
            ranges = driver.bandwidth_ranges(port)
            driver.set_bandwidth(port, _within("--bandwidth", settings.bandwidth, ranges, "Hz"))
        if settings.gain is not None:
            driver.set_gain(port, _within("--gain", settings.gain, [driver.gain_range(port)], "dB"))
    if settings.time_source is not None:  # last, for a change of clock rate upsets the time
        _set_time_source(driver, settings.time_source)
    return rate
