# SPDX-License-Identifier: GPL-3.0-or-later
"""Applies the user's settings to a device, or says why it cannot have them.

A driver may clip a value, skip it or merely echo it, and so transmit where or as loud as nobody
meant to. So each is checked against the device's own range first, and read back last.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..radio._tuning import is_same_rate
from ._drivers import Driver, Range

TUNING_TOLERANCE_HZ = 5e3
# Gains and filters come in steps.
GAIN_TOLERANCE_DB, BANDWIDTH_TOLERANCE = 2.0, 1.5
# UHD itself gives an X310 30 s.
LOCK_SECONDS = 32.0
PPS_SECONDS = 2.2
OWN_SOURCES = ("internal", "none")


@dataclass(frozen=True)
class Settings:
    """None leaves the device's own, but a transmitter then has its least gain."""

    address: str
    is_soapy: bool
    freq: float
    channels: Sequence[int] = (0,)
    sample_rate: float | None = None
    offset_hz: float = 0.0
    """Of the signal from `freq`."""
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


def _set_time(driver: Driver, source: str) -> None:
    """Puts the computer's whole seconds on the source's pulses."""
    if source in OWN_SOURCES or driver.last_pps() is None:
        return

    def await_pulse() -> None:
        last = driver.last_pps()
        if not _comes_true(lambda: driver.last_pps() != last, PPS_SECONDS):
            raise ValueError(f"no pulse comes from --time-source {source}; check the PPS signal")

    await_pulse()
    driver.set_time_at_next_pps(round(time.time()) + 1)
    await_pulse()


def _centre(driver: Driver, settings: Settings) -> float:
    return settings.freq + (0 if driver.shifts_lo else settings.lo_offset)


def _gain(driver: Driver, port: int, ports: Sequence[int], settings: Settings) -> float | None:
    """A bladeRF starts loud, and a Pluto as it was left. So does a port that nobody asked for."""
    if port in ports and (settings.gain is not None or not driver.sends):
        return settings.gain
    return driver.gain_range(port)[0]


def _set_port(driver: Driver, port: int, ports: Sequence[int], settings: Settings) -> None:
    ranges = driver.frequency_ranges(port)
    _within("--freq", settings.freq, ranges, "Hz")
    _within("--freq plus --lo-offset", settings.freq + settings.lo_offset, ranges, "Hz")
    driver.tune(port, _centre(driver, settings), settings.lo_offset)
    if port in ports and settings.antenna:
        driver.set_antenna(port, _among("--antenna", settings.antenna, driver.antennas(port)))
    if port in ports and settings.bandwidth is not None:
        ranges = driver.bandwidth_ranges(port)
        driver.set_bandwidth(port, _within("--bandwidth", settings.bandwidth, ranges, "Hz"))
    if (gain := _gain(driver, port, ports, settings)) is not None:
        driver.set_gain(port, _within("--gain", gain, [driver.gain_range(port)], "dB"))


def read_back(driver: Driver, ports: Sequence[int], settings: Settings, rate: float) -> None:
    if not is_same_rate(driver.rate(), rate):
        raise ValueError(f"it runs at {driver.rate():.9g} samples a second, not {rate:.9g}")
    for port in ports:
        hz, db, width = driver.state(port)
        centre, gain = _centre(driver, settings), _gain(driver, port, ports, settings)
        if not abs(hz - centre) <= TUNING_TOLERANCE_HZ:
            raise ValueError(f"it tuned to {hz:.10g} Hz, not {centre:.10g}")
        if gain is not None and not abs(db - gain) <= GAIN_TOLERANCE_DB:
            raise ValueError(f"its gain is {db:g} dB, not {gain:g}")
        asked = settings.bandwidth
        if asked and not asked / BANDWIDTH_TOLERANCE <= width <= asked * BANDWIDTH_TOLERANCE:
            raise ValueError(f"its bandwidth is {width:g} Hz, not {asked:g}")


def configure(
    driver: Driver, ports: Sequence[int], settings: Settings, set_rate: Callable[[], float]
) -> float:
    """Returns the sample rate."""
    if settings.subdev is not None:
        driver.set_subdevice(settings.subdev)
    # First, for on an N3xx either source initialises the daughterboards again.
    if settings.clock_source is not None:
        _set_clock_source(driver, settings.clock_source)
    if settings.time_source is not None:
        driver.set_time_source(_among("--time-source", settings.time_source, driver.time_sources()))
    rate = set_rate()
    for port in driver.ports:
        _set_port(driver, port, ports, settings)
    if settings.time_source is not None:  # last, for a change of clock rate upsets the time
        _set_time(driver, settings.time_source)
    read_back(driver, ports, settings, rate)
    return rate
