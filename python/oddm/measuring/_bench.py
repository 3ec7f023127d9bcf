# SPDX-License-Identifier: GPL-3.0-or-later
"""From what the core finds of each burst to rows, files and counts."""

from __future__ import annotations

import math
import threading
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from .._checks import Samples
from ..io import _channel_files, _output, _pipes
from ..phy._schemes import Scheme, Table, as_scheme
from ..phy._spreads import delay_moments, doppler_moments
from ..phy._waveform import Frame, Pulse
from . import _logs
from ._ledger import Ledger
from ._logs import Row
from ._runs import DELAY_TOLERANCE, Arrival, Continuity, Plan
from ._tally import Tally

# A radio is listened to for this long after the last frame was due, and this share of the run.
GRACE_SECONDS = 0.5
GRACE_SHARE = 0.02
LEAST_RATIO = 1e-10
CHANNEL_CELLS = ("run", "frame", "time_s", "snr_db")


def _db(ratio: float) -> float:
    return 10 * math.log10(min(max(ratio, LEAST_RATIO), 1 / LEAST_RATIO))


def check_files(log: Path | None, channels: Path | None, force: bool) -> None:
    if log and not _pipes.is_stream(log):
        _output.check_free(log, force)
    if channels:
        _channel_files.check_name(channels, force)


class Bench:
    """Turns what the core found into rows and files. It must not hold the block, which holds it."""

    def __init__(
        self, frame: Frame, pulse: Pulse, symbol_rate: float, table: Table | None, cells: Row
    ) -> None:
        self._frame, self._pulse, self._symbol_rate = frame, pulse, symbol_rate
        self._table, self._cells = table, cells
        self.ledger = Ledger(self._write, pulse.sps, symbol_rate * pulse.sps)
        self.tally, self.lock = Tally(), threading.Lock()
        self.log: _logs.LogWriter | None = None
        self.channels: _channel_files.ChannelWriter | None = None
        self.error: BaseException | None = None
        self.logs_errors = True

    def open(self, log: Path | None, channels: Path | None, stream: BinaryIO | None = None) -> None:
        """`stream` is the log's, if that is open already."""
        self.log = _logs.LogWriter(log, stream) if log else None
        if channels:
            channels.unlink(missing_ok=True)
            self.channels = _channel_files.ChannelWriter(channels)

    def scheme(self, name: str) -> Scheme:
        """The core's name for any table has an order of 0."""
        return self._table if self._table and name.startswith("hmim:0,") else as_scheme(name)

    def _write(self, row: Row) -> None:
        self.tally.add(row)
        if self.log:
            self.log.add(self._cells | row)
        taps = row.get("taps")
        if self.channels and taps is not None:
            self.channels.add(taps, **row["channel"], **{k: row[k] for k in CHANNEL_CELLS})

    def _guarded(self, work: Any, *arguments: Any) -> None:
        """After an error nothing more is counted, for the counts would not be what they claim."""
        with self.lock:
            try:
                if not self.error:
                    work(*arguments)
            except Exception as error:
                self.error = error
                if self.logs_errors:
                    gr.logger("measuring_receiver").error(f"measuring has stopped: {error}")

    def take(self, report: Row, found: dict[str, Any] | None, error: Exception | None) -> None:
        self._guarded(self._take, report, found, error)

    def scan(self, rows: Samples) -> None:
        """The stream itself, before its bursts are taken. Only a gap of zeros is sought there."""
        self._guarded(self.ledger.zeros.push, rows)

    def finish(self, samples: int) -> None:
        self._guarded(self.ledger.finish, samples)

    def record(self) -> dict[str, Any]:
        """The counts so far. If a detector or a file has failed, it raises that error."""
        with self.lock:
            if self.error:
                raise self.error
            return self.tally.record() | {"uncounted_s": self.ledger.uncounted_s}

    def status(self) -> str:
        with self.lock:
            return f"stopped: {str(self.error).splitlines()[-1]}" if self.error else str(self.tally)

    @property
    def has_frames(self) -> bool:
        with self.lock:
            return self.tally.has_frames

    def is_over(self, samples: int) -> bool:
        """Whether the sender's last frame is past, after so many samples."""
        with self.lock:
            due = self.ledger.samples_due()
        grace = GRACE_SECONDS * self._symbol_rate * self._pulse.sps
        return due is not None and samples > due * (1 + GRACE_SHARE) + grace

    def _take(self, report: Row, found: dict[str, Any] | None, error: Exception | None) -> None:
        if error:
            raise error
        row = {name: report.get(name) for name in ("sample", "level_db", "cfo_hz")}
        row["receiver_snr_db"] = report.get("snr_db")
        if "rx_time" in report:
            seconds, nanoseconds = divmod(round(report["rx_time"][1] * 1e9), 10**9)
            row["rx_time"] = f"{report['rx_time'][0] + seconds}.{nanoseconds:09d}"
        if found is None:
            status = "other" if report["good"] else "dropped" if report["dropped"] else "unread"
            self.ledger.add_unknown(row | {"status": status})
            return
        plan, sps = Plan(*found["label"]), self._pulse.sps
        air_format, mcs, scheme, code, burst_symbols = found["mode"]
        shared = self._cells | {
            "frames_sent": plan.frames or None,
            "seed": plan.seed,
            "air_format": air_format,
            "mcs": mcs,
            "scheme": self.scheme(scheme).name,
            "code": f"conv-{code}" if code[0].isdigit() else code,  # or it would be a date
            "burst_s": burst_symbols / self._symbol_rate,
        }
        row |= dict(zip(_logs.ERRORS, found["errors"]), frame=found["number"])
        has_header = "scheme" in report
        row["status"] = "errors" if row["decoded_errors"] else "good"
        row["status"] = row["status"] if has_header else "bad_header"
        row |= self._figures(found, plan)
        arrival = self._arrival(found, report["sample"])
        self.ledger.add_measured(plan, shared, burst_symbols * sps, row, arrival)

    def _channel(self, found: dict[str, Any]) -> tuple[float, int, float, NDArray[Any]]:
        """The power, first delay, Doppler shift and taps. A first antenna that is dead has none."""
        antennas = found["antennas"]
        power, _, _, delay, centre, taps = next((a for a in antennas if a[0] > 0), antennas[0])
        return power, delay, centre, taps.reshape(-1, 2 * self._frame.n + 1)

    def _arrival(self, found: dict[str, Any], sample: int) -> Arrival:
        _, first_delay, _, taps = self._channel(found)
        part, sps = max(taps.shape[1] // 8, 1), self._pulse.sps
        (start, spread), (end, last_spread) = (
            delay_moments(some, self._pulse.rolloff) if some.any() else (-first_delay, 0)
            for some in (taps[:, :part], taps[:, -part:])
        )
        shown = [antenna[2] for antenna in found["antennas"]]
        # The sounder takes a slip of a few symbols for a channel that changes.
        shown += [Continuity.UNEVEN] * bool(abs(end - start) > DELAY_TOLERANCE)
        shown += [Continuity.SILENT] * found["has_gap"]
        time, spread = found["tap_sample"] + (first_delay + start) * sps, min(spread, last_spread)
        return Arrival(found["number"], sample, time, spread * sps, Continuity(max(shown)))

    def _figures(self, found: dict[str, Any], plan: Plan) -> Row:
        rate, antennas = self._symbol_rate, found["antennas"]
        snrs = [signal / noise if noise else 0.0 for signal, noise, *_ in antennas]
        power, first_delay, centre, taps = self._channel(found)
        doppler, doppler_spread = np.multiply(doppler_moments(taps), rate / self._frame.m)
        cfo_hz = (found["cfo"] + centre) * rate
        gain = 10 ** (-plan.power_db(found["number"]) / 20)
        start = found["tap_sample"] / self._pulse.sps - found["number"] * plan.period
        return {
            "snr_db": _db(float(np.mean(snrs))),
            "cfo_hz": cfo_hz + doppler,
            "delay_spread_ns": delay_moments(taps, self._pulse.rolloff)[1] / rate * 1e9,
            "doppler_spread_hz": doppler_spread,
            "evm_db": None if math.isnan(found["evm"]) else _db(found["evm"] ** 2),
            "taps": taps * gain,
            "channel": {
                "symbol_rate": rate,
                "m": self._frame.m,
                "rolloff": self._pulse.rolloff,
                "power": power * gain**2,
                "cfo_hz": cfo_hz,
                "first_delay": start + first_delay,
            },
        }
