# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses among the sample rates that a device has."""

from __future__ import annotations

from typing import Any

from .. import _checks
from ._drivers import Driver, Soapy, Uhd

# Far less than two crystals differ by.
TOLERANCE = 1e-6
MAX_DIVIDER = 1 << 12
# Each factor of 2 in a divider puts a half-band filter behind the CIC filter, which droops by
# several dB without one. A multiple of each of these is worth so much more sample rate.
GOOD_DIVIDERS = ((4, 1.25), (2, 2.0))


def is_same_rate(one: float, other: float) -> bool:
    return abs(one - other) <= TOLERANCE * other


def _has(driver: Driver, rate: float) -> bool:
    return is_same_rate(driver.nearest_rate(rate), rate)


def _droops(driver: Driver, rate: float) -> bool:
    """Whether the rate is the clock over an odd number, and the next even one is a choice."""
    clock = driver.clock_rate()
    divider = round(clock / rate)
    is_odd = divider > 1 and divider % 2 == 1 and is_same_rate(clock / divider, rate)
    # A device that has every rate sets its clock to suit.
    return is_odd and _has(driver, clock / (divider - 1)) and not _has(driver, rate * 1.0003)


def choose_rate(driver: Driver, wanted: float) -> float:
    """Sets `wanted`, or the best rate above it, or else the highest. Returns what it got."""
    if driver.clock_follows_rate():
        rate = driver.set_rate(wanted)
        if is_same_rate(rate, wanted) and not _droops(driver, rate):
            return rate
    elif _has(driver, wanted) and not _droops(driver, wanted):
        return driver.set_rate(driver.nearest_rate(wanted))

    clock = driver.clock_rate()
    for divider_step, most in GOOD_DIVIDERS:
        top = min(int(clock / wanted * (1 + TOLERANCE)), MAX_DIVIDER)
        for divider in range(top - top % divider_step, 0, -divider_step):
            if clock / divider <= most * wanted and _has(driver, clock / divider):
                return driver.set_rate(driver.nearest_rate(clock / divider))

    # UHD's lists can only be asked for their nearest entry.
    probe, highest = wanted, driver.nearest_rate(1e12)
    while (rate := driver.nearest_rate(probe)) < min(wanted, highest):
        probe *= 1.01
    return driver.set_rate(rate)


def fit_rate(device: Any, sample_rate: float) -> float:
    """Sets a UHD or Soapy source or sink to a rate that suits `sample_rate`, and returns it.

    That is `sample_rate` itself if the device has it, and otherwise a higher one if there is
    any. Odd dividers of a USRP's clock are avoided. `resampler` bridges the difference.
    """
    if hasattr(device, "get_samp_rates"):
        driver: Driver = Uhd(device)
    elif hasattr(device, "get_sample_rate_range"):
        driver = Soapy(device)
    else:
        raise ValueError(f"device={_checks.brief(device)} must be a UHD or Soapy source or sink")
    return choose_rate(driver, _checks.positive("sample_rate", sample_rate))
