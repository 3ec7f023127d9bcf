# SPDX-License-Identifier: GPL-3.0-or-later
"""What oddm rx says when nothing arrives, from a recording or a radio.

The evidence is the strongest excerpt of the samples, and the reports of the frames that failed.
docs/troubleshooting.md has a row for each cause.
"""

from __future__ import annotations

import collections
import copy
import math
import statistics
from dataclasses import dataclass
from typing import NamedTuple

from .._checks import Samples
from ..phy._mcs import MCS, needed_snr_db
from ..phy._schemes import as_scheme
from ..recordings._recording import Recording
from ._air import Air
from ._guesses import Guess, better_guess, excerpts_of
from ._receiving import Receiver
from ._reports import Report
from ._survey import Strongest, Survey, survey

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
TRIAL_SAMPLES = 1 << 15
KEPT_REPORTS = 100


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
    is_radio: bool = False


def _db(power: float) -> float:
    return 10 * math.log10(power)


def _hz(hz: float, sign: str = "") -> str:
    return f"{hz / 1e6:{sign}.3g} MHz" if abs(hz) >= 995e3 else f"{hz / 1e3:{sign}.3g} kHz"


class Watch:
    """Gathers the evidence: the samples as they come, and the receiver's reports."""

    def __init__(self, air: Air, antennas: int) -> None:
        self._air = air
        self._strongest = [Strongest() for _ in range(antennas)]
        self._failed: collections.deque[Report] = collections.deque(maxlen=KEPT_REPORTS)
        self.has_good_frame = self.is_inverted = False

    def add(self, rows: Samples) -> None:
        if not self.has_good_frame:
            for strongest, row in zip(self._strongest, rows):
                strongest.add(row)

    def take(self, report: Report) -> None:
        if report.good:
            self.has_good_frame, self.is_inverted = True, report.inverted
        elif not report.dropped:
            self._failed.append(report)

    def split(self) -> Watch:
        """Hands over all the evidence so far."""
        earlier = copy.copy(self)
        self._strongest = [Strongest() for _ in self._strongest]
        self._failed = collections.deque(maxlen=KEPT_REPORTS)
        return earlier

    def verdict(self, source: Input) -> Finding:
        """For a whole stream that gave no packet."""
        if finding := self.look(source):
            return finding
        if self.has_good_frame:
            return Finding("no whole packet", "the bursts hold only fragments of longer packets")
        return Finding(NO_SIGNAL, "there are no samples")

    def look(self, source: Input) -> Finding | None:
        strongest, failed = self._strongest, list(self._failed)
        named = [report for report in failed if report.scheme and report.snr_db is not None]
        if self.has_good_frame:
            return self._from_reports(named) if named else None
        excerpt = max((each.best() for each in strongest), key=lambda rated: rated[0])[1]
        if not len(excerpt):
            return None
        is_radio = source.is_radio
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

    def _from_reports(self, reports: list[Report], band_snr_db: float = 0) -> Finding:
        """Of frames whose scheme, code and SNR are known. Their noise includes any distortion."""
        last, snr_db = reports[-1], statistics.median(report.snr_db for report in reports)
        mcs, need = last.mcs, needed_snr_db(as_scheme(last.scheme), last.code)
        name = f"{last.scheme} with code {last.code}" if mcs is None else f"MCS {mcs}"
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
        scale = how.sample_rate / guess.sample_rate if source.is_radio else 1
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
        return better_guess(
            excerpts_of(recording, how, excerpt) if recording else [(how.datatype, excerpt)],
            how,
            self._air.symbol_rate,
            recording.rate_hint if recording else None,
            self._trial,
            trials,
        )

    def _trial(self, samples: Samples, guess: Guess) -> float | None:
        air, how = self._air, {"sample_rate": guess.sample_rate, "offset_hz": guess.offset_hz}
        try:
            receiver = Receiver(air.frame, air.pulse, air.symbol_rate, "auto", 3, threads=1, **how)
        except ValueError:  # a rate or an offset that cannot be
            return None
        for first in range(0, len(samples), TRIAL_SAMPLES):
            receiver._push(samples[None, first : first + TRIAL_SAMPLES], wait=True)
            if receiver.counts().frames_good:
                break
        receiver.finish()
        return receiver.counts().cfo_hz if receiver.counts().frames_good else None


def _to_check(source: Input) -> str:
    if not source.is_radio:
        return ""
    return "; check --freq, --antenna and the gains, and that the sender is running"
