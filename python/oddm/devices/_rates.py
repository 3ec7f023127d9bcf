# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses among the sample rates that a device has."""

from __future__ import annotations

import math
import warnings
from typing import Any

from .. import _checks
from ..radio._air import Air
from ..radio._tuning import LEAST_SAMPLES_A_SYMBOL, RATE_TOLERANCE, is_same_rate
from ._drivers import Driver, Soapy, Uhd

# The share of its sample rate that a device passes. A HackRF's filter is set to 0.75.
USABLE_BAND = 0.7
# Resampling from more than this takes a whole core, and so is done only when it is asked for.
MOST_RESAMPLED = 32e6
MAX_DIVIDER = 1 << 12
# Each factor of 2 in a divider puts a half-band filter behind the CIC filter, which droops by
# several dB without one. A multiple of each of these is worth so much more sample rate.
GOOD_DIVIDERS = ((4, 1.25), (2, 2.0))


def _has(driver: Driver, rate: float) -> bool:
    return is_same_rate(driver.nearest_rate(rate), rate)


def _droops(driver: Driver, rate: float) -> bool:
    """Whether the rate is the clock over an odd number, and the next even one is a choice."""
    clock = driver.clock_rate()
    divider = round(clock / rate)
    is_odd = divider > 1 and divider % 2 == 1 and is_same_rate(clock / divider, rate)
    # A device that has every rate sets its clock to suit.
    return is_odd and _has(driver, clock / (divider - 1)) and not _has(driver, rate * 1.0003)


def choose_rate(driver: Driver, wanted: float, most: float) -> float:
    """Sets `wanted`, or the best rate above it, or else the highest. Returns what it got."""
    wanted = min(wanted, most)
    if driver.clock_follows_rate():
        rate = driver.set_rate(wanted)
        if is_same_rate(rate, wanted) and not _droops(driver, rate):
            return rate
    elif _has(driver, wanted) and not _droops(driver, wanted):
        return driver.set_rate(driver.nearest_rate(wanted))

    clock = driver.clock_rate()
    for divider_step, worth in GOOD_DIVIDERS:
        top = min(int(clock / wanted * (1 + RATE_TOLERANCE)), MAX_DIVIDER)
        for divider in range(top - top % divider_step, 0, -divider_step):
            if clock / divider <= worth * wanted and _has(driver, clock / divider):
                return driver.set_rate(driver.nearest_rate(clock / divider))

    # UHD's lists can only be asked for their nearest entry.
    probe, highest = wanted, driver.nearest_rate(1e12, most)
    while (rate := driver.nearest_rate(probe, most)) < min(wanted, highest):
        probe *= 1.01
    return driver.set_rate(rate)


def _too_fast(rate: float, wanted: float) -> str | None:
    if rate <= max(2 * wanted, MOST_RESAMPLED):
        return None
    return (
        f"its lowest rate is {rate:.9g} samples a second, as with an FPGA image that has no DDC, "
        "and few computers can resample that; load the usual image, or put a lower "
        "master_clock_rate in its arguments"
    )


def _round_down(rate: float) -> float:
    step = 10 ** (math.floor(math.log10(rate)) - 2)
    return float(math.floor(rate / step + 1e-9) * step)


def rate_for(driver: Driver, air: Air, offset_hz: float, asked: float | None) -> float:
    """Sets a rate that holds a signal so far from the centre, or names the options that would."""
    beside, sustained = 2 * abs(offset_hz), driver.sustained_rate()
    usual = max(air.sample_rate, (air.bandwidth + beside) / USABLE_BAND if beside else 0)
    wanted = usual if asked is None else _checks.positive("--sample-rate", asked)
    rate = choose_rate(driver, wanted, sustained if wanted <= sustained or not asked else math.inf)
    if rate > sustained:
        warnings.warn(f"above {sustained:g} samples a second, this device loses samples", None, 2)
    if excess := _too_fast(rate, wanted):
        raise ValueError(f"{excess}. To try it as it is, give --sample-rate {rate:.9g}")
    # A receiver can do without the edges of the band, but a sender must not fold them over.
    least = beside + (air.bandwidth if driver.sends else LEAST_SAMPLES_A_SYMBOL * air.symbol_rate)
    if rate >= least:
        return rate
    room = USABLE_BAND * rate - beside if beside else rate
    fitting = min(rate / air.pulse.sps, room / (1 + air.pulse.rolloff))
    cures = ["raise --sample-rate"] * (asked is not None and driver.nearest_rate(1e12) > rate)
    if fitting > 0:
        cures.append(f"give --symbol-rate {_round_down(fitting):.9g} at both ends")
    raise ValueError(
        f"it holds {rate:.9g} samples a second, and the signal needs {least:.9g}; "
        + ", or ".join(cures + ["use a smaller offset"] * bool(beside))
    )


def fit_rate(device: Any, sample_rate: float) -> float:
    """Sets a UHD or Soapy source or sink to a rate that suits `sample_rate`, and returns it.

    That is `sample_rate` itself if the device has it, and otherwise a higher one if there is
    any. Odd dividers of a USRP's clock are avoided, and so are rates at which the device is known
    to lose samples. `resampler` bridges the difference.
    """
    if hasattr(device, "get_samp_rates"):
        driver: Driver = Uhd(device)
    elif hasattr(device, "get_sample_rate_range"):
        driver = Soapy(device)
    else:
        raise ValueError(f"device={_checks.brief(device)} must be a UHD or Soapy source or sink")
    wanted = _checks.positive("sample_rate", sample_rate)
    rate = choose_rate(driver, wanted, driver.sustained_rate())
    if excess := _too_fast(rate, wanted):
        warnings.warn(excess, stacklevel=2)
    elif rate < wanted / 1.6:  # a signal at two samples a symbol no longer fits
        warnings.warn(
            f"the device holds {rate:.9g} samples a second, not {wanted:.9g}; at 2 samples a "
            f"symbol, use a symbol rate of {_round_down(rate / 2):.9g} at both ends",
            stacklevel=2,
        )
    return rate
