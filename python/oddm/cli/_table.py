# SPDX-License-Identifier: GPL-3.0-or-later
"""The live table of a BER sweep."""

from __future__ import annotations

import time

from ..io._channel_files import is_channel_file
from ..io._output import printable
from ..sim import Experiment, Point, Result
from ..sim._results import settings_of
from ..sim._stop_rules import frames_expected
from ._console import StatusLine, bar

PACKET_HEADING = (
    f"{'SNR dB':>8} {'packets':>9} {'lost':>9} {'loss':>10}  {'95% interval':<20} {'Mbit/s':>9}"
)
HEADING = (
    f" {'frames':>9} {'frame errs':>10} {'bit errors':>11} {'BER':>10}  "
    f"{'95% interval':<20} {'FER':>9}"
)


def describe(e: Experiment) -> str:
    channel = e.channel if isinstance(e.channel, str) else "own profile"
    if channel != "awgn" and not is_channel_file(channel):
        channel += "" if "channel" in e._own_parts else f" at {e.speed_kmh:g} km/h"
        channel += f" {'on' if e.on_grid else 'off'} the grid"
        channel += " with Jakes fading" if e.fading == "jakes" else ""
    if e._sends_packets:
        return printable((f"{e.label}: " if e.label else "") + _packets(e, channel))
    parts = [
        f"{e.scheme} on {e.m}x{e.n}" + ("" if e.waveform == "oddm" else f" {_waveform(e)}"),
        channel,
        *([f"CFO up to {e.cfo_hz:g} Hz"] if e.cfo_hz else []),
        f"{'estimated' if e.estimate else 'known'} channel"
        + f" ({e.estimator})" * bool(e.estimator),
        *_pilots(e),
        "no code" if e.code == "none" else f"rate {e.code}",
        _ofdm(e) if e.waveform == "ofdm" else str(e.detector),
        *([f"{e.antennas} antennas"] if e.antennas > 1 else []),
    ]
    return printable((f"{e.label}: " if e.label else "") + ", ".join(parts))


def _waveform(e: Experiment) -> str:
    if e.waveform == "afdm":
        return f"AFDM with c1 = {2 * e.m * e.n * settings_of(e)['afdm_c1']:.6g}/2MN"
    return f"by {e.waveform}" if "waveform" in e._own_parts else str(e.waveform).upper()


def _pilots(e: Experiment) -> list[str]:
    shares = e.link().pilot_shares
    return (
        ["pilots with {:.1%} of the energy and {:.1%} of the grid".format(*shares)]
        if shares
        else []
    )


def varied_text(result: Result) -> str:
    settings = settings_of(result.experiment)
    values = (
        f"{k}={x:g}" if isinstance(x := settings[k], float) else f"{k}={'auto' if x is None else x}"
        for k in result.varied
    )
    return printable(f"[{', '.join(values)}] ") if result.varied else ""


def _ofdm(e: Experiment) -> str:
    chosen = settings_of(e)
    return (
        f"{(chosen['ofdm_spacing_hz'] or e.spacing_hz) / 1e3:g} kHz spacing, cyclic prefix "
        f"{chosen['cp_len']}, {chosen['ofdm_pilots']} pilot symbols in 14, "
        + ("one tap" if e._is_one_tap else str(e.detector))
    )


def _packets(e: Experiment, channel: str) -> str:
    link, chosen = e.link(), settings_of(e)
    if e.waveform == "ofdm":
        given = "timing and carrier" if e.estimate else "timing, carrier and channel"
        sender = f"OFDM with {link.scheme.name} and LDPC, {_ofdm(e)}, given {given}"
    else:
        mode = f"format {e.air_format}" if e.mcs is None else f"MCS {e.mcs}"
        sender = (
            f"The radio at {mode}, {e.scheme}, code {e.code}, {e.detector}, blind, CFO up to "
            f"{chosen['cfo_hz'] / 1e3:g} kHz"
        )
    load = f"{chosen['packet_bytes']} bytes in {1e3 * (link.frame_seconds or 0):.3f} ms"
    return f"{sender}; {load}; {channel}" + (f"; {e.antennas} antennas" if e.antennas > 1 else "")


def heading(e: Experiment) -> str:
    swept = "Eb/N0 dB" if e.snr is None else "SNR dB"
    return PACKET_HEADING if e._sends_packets else f"{swept:>8}{HEADING}" + "  NMSE dB" * e.estimate


def row(point: Point) -> str:
    c = point.counts
    if point.whole_packets:
        low, high = c.fer_interval
        interval = f"{low:.2e} - {high:.2e}" if low else f"below {high:.2e}"
        return (
            f"{point._swept_db:8g} {c.frames:9d} {c.frame_errors:9d} {c.fer:10.3e}  "
            f"{interval:<20} {point.throughput_bps / 1e6:9.4g}"
        )
    low, high = c.ber_interval
    interval = f"{low:.2e} - {high:.2e}" if c.bit_errors else f"below {high:.2e}"
    return (
        f"{point._swept_db:8g} {c.frames:9d} {c.frame_errors:10d} {c.bit_errors:11d} "
        f"{c.ber:10.3e}  {interval:<20} {c.fer:9.2e}"
    ) + ("" if point.nmse_db is None else f" {point.nmse_db:8.2f}")


def progress_text(result: Result) -> str:
    done = sum(point.complete for point in result.points)
    point = next((p for p in result.points if not p.complete), result.points[-1])
    c = point.counts
    share = 1 if point.complete else c.frames / frames_expected(result.experiment, c)
    ber = f", BER {c.ber:.2e}" if c.frames and not point.whole_packets else ""
    return (
        f"{bar(share)} point {min(done + 1, len(result.points))}/{len(result.points)}, "
        f"{point._swept_db:g} dB: {c.frames} frames, {c.frame_errors} in error{ber}"
    )


class Table(StatusLine):
    """Prints each point once it is complete, and the progress of the next."""

    def __init__(self) -> None:
        super().__init__()
        self._experiment: Experiment | None = None
        self._printed = 0
        self._start = time.monotonic()

    def update(self, result: Result) -> None:
        if (e := result.experiment) is not self._experiment:
            self.clear()
            print(varied_text(result) + describe(e), heading(e), sep="\n", flush=True)
            self._experiment, self._printed = e, 0
        while self._printed < len(result.points) and result.points[self._printed].complete:
            self.clear()
            print(row(result.points[self._printed]), flush=True)
            self._printed += 1
        if self._printed < len(result.points):
            self.show(f"{progress_text(result)}, {time.monotonic() - self._start:.0f} s")
