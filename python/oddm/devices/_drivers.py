# SPDX-License-Identifier: GPL-3.0-or-later
"""One face for the blocks of gr-uhd and gr-soapy. A port is one of a block's streams."""

from __future__ import annotations

import abc
import importlib
import math
import os
import re
from collections.abc import Sequence
from typing import Any, ClassVar

Range = tuple[float, float]

# With the flags tx_sob and tx_eob instead, gr-uhd starts by sending no samples. An RFNoC device
# then takes that call's flags and time for those of the first burst.
LENGTH_TAG = "packet_len"
# The converters of an AD9361 share this between two channels.
MOST_AD9361_CLOCK = 61.44e6
# Devices that offer rates which their USB link cannot carry. gr-soapy does not pass on a driver's
# name, so they are known by their address, or by a gain stage or a sensor that only they have.
SUSTAINED_RATES = {r"\brtl|\btuner\b": 2.4e6, r"pluto|ad9361-phy": 5e6}


class Driver(abc.ABC):
    name: ClassVar[str]
    shifts_lo: ClassVar[bool]
    """Whether the device itself undoes an LO offset."""
    takes_bursts: ClassVar[bool]

    def __init__(self, block: Any, address: str = "") -> None:
        self._address = address
        self.block, self.sends = block, block.output_signature().max_streams() == 0
        streams = block.input_signature(), block.output_signature()
        self.ports = range(max(signature.max_streams() for signature in streams))

    @classmethod
    @abc.abstractmethod
    def open(cls, address: str, channels: Sequence[int], sending: bool) -> tuple[Driver, list[int]]:
        """Also gives the port of each channel."""

    @abc.abstractmethod
    def queue_samples(self) -> int:
        """The most that can wait between the sink and the antenna. Closing discards them."""

    def _part_names(self) -> list[str]:
        return []

    def sustained_rate(self) -> float:
        """Above this it loses samples."""
        names = " ".join([self._address, *self._part_names()]).lower()
        rates = (rate for pattern, rate in SUSTAINED_RATES.items() if re.search(pattern, names))
        return next(rates, math.inf)

    @abc.abstractmethod
    def nearest_rate(self, rate: float, most: float = math.inf) -> float: ...

    @abc.abstractmethod
    def set_rate(self, rate: float) -> float:
        """Returns the rate that it really has."""

    @abc.abstractmethod
    def rate(self) -> float: ...

    @abc.abstractmethod
    def state(self, port: int) -> tuple[float, float, float]:
        """The frequency, gain and bandwidth that it reports."""

    @abc.abstractmethod
    def clock_rate(self) -> float:
        """That of the converters, or 0 if it is not known."""

    def clock_follows_rate(self) -> bool:
        """If so, it has more rates than it lists."""
        return False

    @abc.abstractmethod
    def set_subdevice(self, spec: str) -> None: ...

    @abc.abstractmethod
    def frequency_ranges(self, port: int) -> list[Range]: ...

    @abc.abstractmethod
    def tune(self, port: int, hz: float, lo_offset: float) -> None: ...

    @abc.abstractmethod
    def gain_range(self, port: int) -> Range: ...

    @abc.abstractmethod
    def set_gain(self, port: int, db: float) -> None: ...

    @abc.abstractmethod
    def bandwidth_ranges(self, port: int) -> list[Range]: ...

    @abc.abstractmethod
    def set_bandwidth(self, port: int, hz: float) -> None: ...

    @abc.abstractmethod
    def antennas(self, port: int) -> list[str]: ...

    @abc.abstractmethod
    def set_antenna(self, port: int, name: str) -> None: ...

    @abc.abstractmethod
    def clock_sources(self) -> list[str]: ...

    @abc.abstractmethod
    def set_clock_source(self, name: str) -> None: ...

    @abc.abstractmethod
    def is_locked(self) -> bool:
        """To its reference. True if it cannot tell."""

    @abc.abstractmethod
    def time_sources(self) -> list[str]: ...

    @abc.abstractmethod
    def set_time_source(self, name: str) -> None: ...

    @abc.abstractmethod
    def last_pps(self) -> float | None:
        """Its time at the last pulse. None if it does not keep that."""

    @abc.abstractmethod
    def set_time_at_next_pps(self, seconds: int) -> None: ...


def _module(name: str) -> Any:
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "warning")
    return importlib.import_module(f"gnuradio.{name}")


class Uhd(Driver):
    name, shifts_lo, takes_bursts = "UHD", True, True

    @classmethod
    def open(cls, address: str, channels: Sequence[int], sending: bool) -> tuple[Driver, list[int]]:
        uhd = _module("uhd")
        stream = uhd.stream_args(cpu_format="fc32", channels=list(channels))
        arguments = (address, stream, LENGTH_TAG) if sending else (address, stream)
        block = (uhd.usrp_sink if sending else uhd.usrp_source)(*arguments)
        return cls(block, address), list(range(len(channels)))

    def _model(self) -> str:
        try:
            return str(self.block.get_usrp_info(0).get("mboard_id", "")).upper()
        except (RuntimeError, LookupError):
            return ""

    def queue_samples(self) -> int:
        # An N210 has 1 MB of SRAM, and a B200 less. An X310 may have a FIFO of 32 MB.
        return 1 << (19 if self._model().startswith(("B2", "N2", "USRP2")) else 23)

    def nearest_rate(self, rate: float, most: float = math.inf) -> float:
        return float(self.block.get_samp_rates().clip(min(rate, most), True))

    def set_rate(self, rate: float) -> float:
        self.block.set_samp_rate(rate)
        if len(self.ports) > 1 and self._model().startswith("B2"):
            # Or it would halve its clock as the streams start, and lose its bandwidth and time.
            clock = self.clock_rate()
            self.block.set_clock_rate(clock / 2 if clock > MOST_AD9361_CLOCK / 2 else clock, 0)
            self.block.set_samp_rate(rate)
        return self.rate()

    def rate(self) -> float:
        return float(self.block.get_samp_rate())

    def state(self, port: int) -> tuple[float, float, float]:
        block = self.block
        return block.get_center_freq(port), block.get_gain(port), block.get_bandwidth(port)

    def clock_rate(self) -> float:
        return float(self.block.get_clock_rate(0))

    def clock_follows_rate(self) -> bool:
        return self._model().startswith(("B2", "E31"))

    def set_subdevice(self, spec: str) -> None:
        self.block.set_subdev_spec(spec, 0)

    def frequency_ranges(self, port: int) -> list[Range]:
        return [self._ends(self.block.get_freq_range(port))]

    def tune(self, port: int, hz: float, lo_offset: float) -> None:
        request = _module("uhd").tune_request(hz, lo_offset) if lo_offset else hz
        self.block.set_center_freq(request, port)

    def gain_range(self, port: int) -> Range:
        return self._ends(self.block.get_gain_range(port))

    def set_gain(self, port: int, db: float) -> None:
        self.block.set_gain(db, port)

    def bandwidth_ranges(self, port: int) -> list[Range]:
        return [self._ends(self.block.get_bandwidth_range(port))]

    def set_bandwidth(self, port: int, hz: float) -> None:
        self.block.set_bandwidth(hz, port)

    def antennas(self, port: int) -> list[str]:
        return list(self.block.get_antennas(port))

    def set_antenna(self, port: int, name: str) -> None:
        self.block.set_antenna(name, port)

    def clock_sources(self) -> list[str]:
        return list(self.block.get_clock_sources(0))

    def set_clock_source(self, name: str) -> None:
        for board in range(self.block.get_num_mboards()):
            self.block.set_clock_source(name, board)

    def is_locked(self) -> bool:
        return all(
            self.block.get_mboard_sensor("ref_locked", board).to_bool()
            for board in range(self.block.get_num_mboards())
            if "ref_locked" in self.block.get_mboard_sensor_names(board)
        )

    def time_sources(self) -> list[str]:
        return list(self.block.get_time_sources(0))

    def set_time_source(self, name: str) -> None:
        for board in range(self.block.get_num_mboards()):
            self.block.set_time_source(name, board)

    def last_pps(self) -> float | None:
        return float(self.block.get_time_last_pps(0).get_real_secs())

    def set_time_at_next_pps(self, seconds: int) -> None:
        self.block.set_time_next_pps(_module("uhd").time_spec(float(seconds)))

    @staticmethod
    def _ends(values: Any) -> Range:
        return values.start(), values.stop()


class Soapy(Driver):
    # Of the common drivers, none takes SoapySDR's OFFSET. And GNU Radio 3.10.5's sink drops
    # tagged bursts.
    name, shifts_lo, takes_bursts = "SoapySDR", False, False

    @classmethod
    def open(cls, address: str, channels: Sequence[int], sending: bool) -> tuple[Driver, list[int]]:
        soapy = _module("soapy")
        # These blocks open every channel from 0 up.
        count = max(channels) + 1
        block = (soapy.sink if sending else soapy.source)(
            address, "fc32", count, "", "", [""], [""]
        )
        return cls(block, address), list(channels)

    def queue_samples(self) -> int:
        # LimeSuite's FIFO, and some for USB. A HackRF has 20 buffers of 131,072.
        return (1 << 22) + (1 << 18)

    def _part_names(self) -> list[str]:
        return [*self.block.list_gains(0), *self.block.list_sensors()]

    def nearest_rate(self, rate: float, most: float = math.inf) -> float:
        offered = self._ends(self.block.get_sample_rate_range(0))
        ranges = [(low, min(high, most)) for low, high in offered if low <= most]
        if not ranges:
            return min(rate, most)
        nearest = (min(max(rate, low), high) for low, high in ranges)
        return min(nearest, key=lambda offered: abs(offered - rate))

    def set_rate(self, rate: float) -> float:
        for port in self.ports:
            self.block.set_sample_rate(port, rate)
        return self.rate()

    def rate(self) -> float:
        return float(self.block.get_sample_rate(0))

    def state(self, port: int) -> tuple[float, float, float]:
        block = self.block
        return block.get_frequency(port), block.get_gain(port), block.get_bandwidth(port)

    def clock_rate(self) -> float:
        return float(self.block.get_master_clock_rate())

    def set_subdevice(self, spec: str) -> None:
        self.block.set_frontend_mapping(spec)
        if not self.block.get_frontend_mapping():
            raise ValueError(f"--subdev {spec}: it has no subdevices; use --channel")

    def frequency_ranges(self, port: int) -> list[Range]:
        return self._ends(self.block.get_frequency_range(port)) or [(0, math.inf)]

    def tune(self, port: int, hz: float, lo_offset: float) -> None:
        self.block.set_frequency(port, hz)

    def gain_range(self, port: int) -> Range:
        return self._ends([self.block.get_gain_range(port)])[0]

    def set_gain(self, port: int, db: float) -> None:
        if self.block.has_gain_mode(port):
            self.block.set_gain_mode(port, False)  # or its AGC would overrule the gain
        self.block.set_gain(port, db)

    def bandwidth_ranges(self, port: int) -> list[Range]:
        # A driver rounds to its list.
        ends = [end for ends in self._ends(self.block.get_bandwidth_range(port)) for end in ends]
        return [(min(ends), max(ends))] if ends else []

    def set_bandwidth(self, port: int, hz: float) -> None:
        self.block.set_bandwidth(port, hz)

    def antennas(self, port: int) -> list[str]:
        return list(self.block.list_antennas(port))

    def set_antenna(self, port: int, name: str) -> None:
        self.block.set_antenna(port, name)

    def clock_sources(self) -> list[str]:
        return list(self.block.list_clock_sources())

    def set_clock_source(self, name: str) -> None:
        self.block.set_clock_source(name)

    def is_locked(self) -> bool:
        has_sensor = "ref_locked" in self.block.list_sensors()
        return not has_sensor or self.block.read_sensor("ref_locked") in (True, "true")

    def time_sources(self) -> list[str]:
        return list(self.block.list_time_sources())

    def set_time_source(self, name: str) -> None:
        self.block.set_time_source(name)

    def last_pps(self) -> float | None:
        has_time = self.block.has_hardware_time("PPS")
        return self.block.get_hardware_time("PPS") / 1e9 if has_time else None

    def set_time_at_next_pps(self, seconds: int) -> None:
        self.block.set_hardware_time(seconds * 10**9, "PPS")

    @staticmethod
    def _ends(ranges: Any) -> list[Range]:
        return [(each.minimum(), each.maximum()) for each in ranges]
