# SPDX-License-Identifier: GPL-3.0-or-later
"""What oddm rx says when nothing arrives, from a recording or a radio.

The evidence is the strongest excerpt of the samples, and the reports of the frames that failed.
docs/troubleshooting.md has a row for each cause.
"""

from __future__ import annotations

import collections
import contextlib
import math
import statistics
import threading
from dataclasses import dataclass
from typing import Any, NamedTuple

import pmt
from gnuradio import gr

from .._checks import Samples
from ..blocks._graphs import Guard, running
from ..blocks._radio import receiver
from ..phy._mcs import MCS, needed_snr_db
from ..phy._schemes import as_scheme
from ..radio._guesses import Guess, better_guess, excerpts_of
from ..radio._survey import Strongest, Survey, survey
from ..recordings import Recording
from ._air import Air
from ._resampling import connect_samples
from ._waiting import showing_wait

NO_SIGNAL = "no signal"
# The CFO that is acquired in air formats 2 and 1, in symbol rates.
CFO_RANGES = (300 / 3840, 120 / 3840)
MOST_CLIPPED = 0.05
# A frame that fails this far above its need on a cable has not merely faded.
FADE_MARGIN_DB = 6.0
# Pilots and headers are read at this SNR.
READABLE_DB = 4.0
# Where frames are read but fail, the settings are nearly right, and each trial is costly.
TRIALS, TRIALS_WITH_FRAMES = 16, 2
KEPT_REPORTS = 100
KEPT_KEYS = ("scheme", "code", "mcs", "snr_db", "good", "dropped", "inverted")


class Finding(NamedTuple):
    cause: str
    detail: str

    def __str__(self) -> str:
        return f"{self.cause}: {self.detail}"


@dataclass(frozen=True)
class Input:
    """How the samples reach the receiver."""

    how: Guess
    asked_offset_hz: float
    """The part of `how.offset_hz` that --offset-hz gave."""
    recording: Recording | None = None
    """None for a radio."""


def _db(power: float) -> float:
    return 10 * math.log10(power)


def _hz(hz: float, sign: str = "") -> str:
    return f"{hz / 1e6:{sign}.3g} MHz" if abs(hz) >= 995e3 else f"{hz / 1e3:{sign}.3g} kHz"


class Watch(gr.basic_block):
    """Gathers the evidence: samples through `add`, and reports on the port "frames"."""

    def __init__(self, air: Air, antennas: int, guard: Guard) -> None:
        super().__init__("watch", None, None)
        self._air, self._guard, self._port = air, guard, pmt.intern("frames")
        self._keys = {name: pmt.intern(name) for name in KEPT_KEYS}
        self._lock = threading.Lock()
        self._strongest = [Strongest() for _ in range(antennas)]
        self._failed: collections.deque[dict[str, Any]] = collections.deque(maxlen=KEPT_REPORTS)
        self.has_good_frame = self.is_inverted = False
        self.message_port_register_in(self._port)
        self.set_msg_handler(self._port, self.handle)

    def add(self, antenna: int, samples: Samples) -> None:
        if not self.has_good_frame:
            with self._lock:
                self._strongest[antenna].add(samples)

    def handle(self, message: Any) -> None:
        with self._guard:
            fields = pmt.car(message)
            is_good = pmt.is_true(pmt.dict_ref(fields, self._keys["good"], pmt.PMT_F))
            if is_good and self.has_good_frame:
                return
            report = {
                name: pmt.to_python(pmt.dict_ref(fields, key, pmt.PMT_NIL))
                for name, key in self._keys.items()
                if pmt.dict_has_key(fields, key)
            }
            if is_good:
                self.has_good_frame, self.is_inverted = True, report.get("inverted", False)
            elif not report["dropped"]:
                with self._lock:
                    self._failed.append(report)

    def flush(self) -> None:
        """Takes the reports that were still queued when the flowgraph ended."""
        while self.nmsgs(self._port):
            self.handle(self.delete_head_nowait(self._port))

    def look(self, source: Input) -> Finding | None:
        """The likeliest cause, from all that came since the last look."""
        with self._lock:
            strongest, self._strongest = self._strongest, [Strongest() for _ in self._strongest]
            failed = list(self._failed)
            self._failed.clear()
        named = [report for report in failed if {"scheme", "snr_db"} <= report.keys()]
        if self.has_good_frame:
            return self._from_reports(named) if named else None
        excerpt = max((each.best() for each in strongest), key=lambda rated: rated[0])[1]
        if not len(excerpt):
            return None
        is_radio = source.recording is None
        seen = survey(excerpt, is_radio or source.how.datatype.kind != "f")
        has_signal = seen is not None and seen.has_signal
        guessed = None
        if failed or has_signal or not is_radio:
            guessed = self._guess(source, excerpt, TRIALS_WITH_FRAMES if named else TRIALS)
        if guessed and guessed[1]:
            return self._cure(source, guessed[0], "an excerpt decodes with {}")
        if seen is None:
            return Finding(
                NO_SIGNAL, f"the samples are too few, or all the same{_to_check(source)}"
            )
        if seen.clipped > MOST_CLIPPED:
            return Finding(
                "clipping",
                f"{seen.clipped:.0%} of the samples are at the rail; lower the receiver's gain, "
                "or attenuate",
            )
        band_snr_db = _db(seen.excess / seen.noise * source.how.sample_rate / self._air.symbol_rate)
        if named:
            return self._from_reports(named, band_snr_db)
        if failed and band_snr_db > READABLE_DB:
            return self._distorted(band_snr_db)
        if failed:
            return Finding(
                "too low an SNR",
                "preambles are found, but no more can be read; raise a gain, or send with --mcs 0",
            )
        if guessed and guessed[0].datatype != source.how.datatype:
            words = "its spectrum suggests {}, but an excerpt does not decode that way either"
            return self._cure(source, guessed[0], words)
        if has_signal:
            return self._foreign(source, seen)
        return Finding(
            NO_SIGNAL, f"only steady noise, at {_db(seen.power):.0f} dBFS{_to_check(source)}"
        )

    def _from_reports(self, reports: list[dict[str, Any]], band_snr_db: float = 0) -> Finding:
        """Of frames whose scheme, code and SNR are known. Their noise includes any distortion."""
        last, snr_db = reports[-1], statistics.median(report["snr_db"] for report in reports)
        mcs, need = last.get("mcs"), needed_snr_db(as_scheme(last["scheme"]), last["code"])
        name = f"{last['scheme']} with code {last['code']}" if mcs is None else f"MCS {mcs}"
        if snr_db > need + FADE_MARGIN_DB or band_snr_db > max(need, snr_db + FADE_MARGIN_DB):
            return self._distorted(max(snr_db, band_snr_db))
        safe = [
            index
            for index, step in enumerate(MCS[:mcs])
            if needed_snr_db(step.scheme, step.code) <= snr_db - FADE_MARGIN_DB / 2
        ]
        return Finding(
            "too low an SNR",
            f"the frames have {snr_db:.1f} dB, and {name} needs about {need:.0f} dB on a cable and "
            "more in fading; raise a gain"
            + f", or send with --mcs {max(safe, default=0)}"
            * (mcs != 0),
        )

    def _distorted(self, snr_db: float) -> Finding:
        frame = self._air.frame
        return Finding(
            "frames that cannot be read",
            f"they are {min(snr_db, 99):.0f} dB above the noise. Did the sender use --m {frame.m} "
            f"--n {frame.n} --pilot-taps {frame.pilot_taps}? Or else samples are missing, or the "
            "delay or Doppler spread or the interference is out of range",
        )

    def _foreign(self, source: Input, seen: Survey) -> Finding:
        rate, symbol_rate = source.how.sample_rate, self._air.symbol_rate
        width, apart = seen.width * rate, seen.centre * rate - source.how.offset_hz
        above_db = min(_db(seen.excess / (seen.noise * seen.width)), 99)
        figures = (
            f"{_hz(width)} wide at {_hz(round(apart, -4), '+')}, {above_db:.0f} dB above the noise"
        )
        if abs(width / symbol_rate - 1) < 0.15 and abs(apart) > CFO_RANGES[0] * symbol_rate:
            return Finding(
                "an offset out of range",
                f"a signal like ours is {figures}, and {self._reach}; check --freq at both ends",
            )
        return Finding(
            "a signal that is not ours",
            f"it is {figures}, and has no preamble. Ours is {_hz(symbol_rate)} wide; check "
            f"--freq, and that the sender uses --symbol-rate {symbol_rate:g}",
        )

    @property
    def _reach(self) -> str:
        wide, narrow = (_hz(share * self._air.symbol_rate) for share in CFO_RANGES)
        return f"the receiver acquires ±{wide} (±{narrow} in air format 1)"

    def _cure(self, source: Input, guess: Guess, words: str) -> Finding:
        how, options = source.how, []
        # A radio's sample rate is known, so it is the symbol rate that differs.
        scale = how.sample_rate / guess.sample_rate if source.recording is None else 1
        apart = guess.offset_hz * scale - how.offset_hz
        if guess.datatype != how.datatype:
            options.append(f"--datatype {guess.datatype}")
        if scale != 1:
            options.append(f"--symbol-rate {self._air.symbol_rate * scale:.4g}")
        elif guess.sample_rate != how.sample_rate:
            options.append(f"--sample-rate {guess.sample_rate:.9g}")
        is_misread = bool(options)
        if abs(apart) >= 1:
            options.append(f"--offset-hz {round(source.asked_offset_hz + apart)}")
        cure = words.format(" ".join(options))
        if is_misread:
            return Finding("other settings", cure)
        return Finding(
            "an offset out of range",
            f"the signal is {_hz(apart, '+')} off, and {self._reach}; {cure}",
        )

    def _guess(self, source: Input, excerpt: Samples, trials: int) -> tuple[Guess, bool] | None:
        how, recording = source.how, source.recording
        with contextlib.ExitStack() as stack:
            if recording:  # a radio has a status line of its own
                stack.enter_context(contextlib.suppress(KeyboardInterrupt))
                stack.enter_context(showing_wait("trials of other settings"))
            return better_guess(
                excerpts_of(recording, how, excerpt) if recording else [(how.datatype, excerpt)],
                how,
                self._air.symbol_rate,
                recording.rate_hint if recording else None,
                self._trial,
                trials,
            )
        return None

    def _trial(self, samples: Samples, guess: Guess) -> float | None:
        air, graph = self._air, gr.top_block()
        block = receiver(air.frame, air.pulse, air.symbol_rate, iterations=3, threads=1)
        try:
            connect_samples(graph, [samples], 1, air, guess, block, Guard())
        except ValueError:  # a rate or an offset that cannot be
            return None
        with running(graph) as ended:
            while not (ended.wait(0.02) or block.counts().frames_good):
                pass
        return block.counts().cfo_hz if block.counts().frames_good else None


def _to_check(source: Input) -> str:
    if source.recording:
        return ""
    return "; check --freq, --antenna and the gains, and that the sender is running"
