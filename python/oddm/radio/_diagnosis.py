# SPDX-License-Identifier: GPL-3.0-or-later
"""What oddm rx says when nothing arrives, from a recording or a radio.

The evidence is the strongest excerpt of the samples, and the reports of the frames that failed.
A cause is named only where that tells it from the others, and else they are listed.
docs/troubleshooting.md has a row for each finding.
"""

from __future__ import annotations

import collections
import copy
import math
import statistics
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from .._checks import Samples
from ..phy._mcs import MCS, needed_snr_db
from ..phy._schemes import as_scheme
from ..recordings._datatypes import Datatype
from ..recordings._recording import Recording
from ._air import Air
from ._guesses import Guess, better_guess, strongest_excerpt
from ._receiving import Receiver
from ._reports import Report
from ._survey import Strongest, Survey, survey
from ._typing import likely_datatypes

NO_SIGNAL = "no signal"
# The CFO that is acquired in air formats 2 and 1, in symbol rates.
CFO_RANGES = (300 / 3840, 120 / 3840)
MOST_CLIPPED = 0.05
# A frame that fails this far above its need on a cable has not merely faded.
FADE_MARGIN_DB = 6.0
# Where noise is all, the frames' own estimate of it is this near the floor of the spectrum. Other
# faults raise the estimate, and an amplifier's spectral regrowth raises the floor.
NOISE_MARGIN_DB, DISTORTION_MARGIN_DB = 1.5, 3.0
# The signal's kurtosis is 1.9, and noise raises it. A limiter lowers it to 1.1 on a cable, and to
# 1.6 behind a multipath channel. Even a hard one leaves an SNR of 7 dB.
LINEAR_KURTOSIS, LIMITED_KURTOSIS, LIMITER_SNR_DB = 1.8, 1.55, 7.0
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
    return 10 * math.log10(max(power, 1e-300))


def _median(values: Iterable[float | None]) -> float:
    return statistics.median(value for value in values if value is not None)


def _hz(hz: float, sign: str = "") -> str:
    return f"{hz / 1e6:{sign}.3g} MHz" if abs(hz) >= 995e3 else f"{hz / 1e3:{sign}.3g} kHz"


class Watch:
    """Gathers the evidence: the samples as they come, and the receiver's reports."""

    def __init__(self, air: Air, antennas: int) -> None:
        self._air = air
        self._strongest = [Strongest() for _ in range(antennas)]
        self._failed: collections.deque[Report] = collections.deque(maxlen=KEPT_REPORTS)
        self.has_good_frame = self._is_inverted = self._is_failing = False
        self._skew = 0

    def add(self, rows: Samples) -> None:
        if not self.has_good_frame or self._is_failing:
            for strongest, row in zip(self._strongest, rows):
                strongest.add(row)

    def take(self, report: Report) -> None:
        if offsets := report.antenna_offsets:
            self._skew = max(offsets) - min(offsets)
        self._is_failing = not (report.good or report.dropped)
        if report.good:
            self.has_good_frame, self._is_inverted = True, report.inverted
        elif not report.dropped:
            self._failed.append(report)

    def remarks(self) -> list[str]:
        """On faults that the receiver has worked round."""
        skew = (
            f"the antennas' streams are {self._skew} samples apart; start them together, from one "
            "clock, as a device does with its own channels"
        )
        inverted = "the spectrum is inverted, as when I and Q are swapped"
        return [inverted] * self._is_inverted + [skew] * bool(self._skew)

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
        failed = list(self._failed)
        named = [report for report in failed if report.scheme and report.snr_db is not None]
        if self.has_good_frame and not named:
            return None
        excerpt = max((each.best() for each in self._strongest), key=lambda rated: rated[0])[1]
        if not len(excerpt):
            return None
        how, recording = source.how, source.recording
        seen = survey(excerpt, source.is_radio or how.datatype.kind != "f")
        datatypes = [how.datatype]
        if not self.has_good_frame:
            datatypes = likely_datatypes(recording) if recording else datatypes
            if failed or (seen and seen.has_signal) or not source.is_radio:
                trials = TRIALS_WITH_FRAMES if named else TRIALS
                if cure := self._cure(source, excerpt, datatypes, trials):
                    return cure
        others = " or ".join(f"--datatype {each}" for each in datatypes[:3] if each != how.datatype)
        if how.datatype not in datatypes:
            return Finding(
                "another datatype",
                f"the bytes do not look like {how.datatype}; give {others}. No excerpt decodes "
                "that way yet, so something else is amiss too",
            )
        if seen is None:
            return Finding(
                NO_SIGNAL, f"the samples are too few, or all the same{_to_check(source)}"
            )
        if seen.clipped > MOST_CLIPPED:
            return Finding(
                "clipping",
                f"{seen.clipped:.0%} of the samples are at the rail; lower the receiver's gain, "
                "or attenuate"
                + f". But {others} fits the bytes as well"
                * bool(others and not failed),
            )
        if named:
            return self._from_reports(source, named, seen)
        band_snr_db = self._band_snr_db(source, seen)
        if seen.has_signal and seen.width * how.sample_rate < self._air.symbol_rate / 2:
            failed = []  # what passed for preambles is far too narrow
        if failed and band_snr_db > READABLE_DB:
            return self._unreadable(band_snr_db, "the preambles are another system's, ")
        if failed:
            return Finding(
                "too low an SNR",
                "preambles are found, but no more can be read; raise a gain, or send with --mcs 0",
            )
        if seen.has_signal:
            return self._foreign(source, seen)
        return Finding(
            NO_SIGNAL, f"only steady noise, at {_db(seen.power):.0f} dBFS{_to_check(source)}"
        )

    def _from_reports(self, source: Input, reports: list[Report], seen: Survey) -> Finding:
        """Of frames whose mode and SNR are known. Their noise includes any distortion."""
        air, rate, last = self._air, source.how.sample_rate, reports[-1]
        snr_db = _median(report.snr_db for report in reports)
        need = needed_snr_db(as_scheme(last.scheme or ""), last.code or "")
        name = f"{last.scheme} with code {last.code}" if last.mcs is None else f"MCS {last.mcs}"
        figures = (
            f"the frames have {snr_db:.1f} dB, and {name} needs about {need:.0f} dB on a cable and "
            "more in fading"
        )
        centre = source.how.offset_hz + _median(report.cfo_hz for report in reports)
        floor = seen.floor(centre / rate, air.bandwidth / rate)
        excess_db = None
        if floor:
            excess_db = _median(map(self._noise_db, reports)) - _db(floor * air.symbol_rate / rate)
        is_weak = snr_db < need + FADE_MARGIN_DB
        is_linear = seen.kurtosis > LINEAR_KURTOSIS or need < LIMITER_SNR_DB
        if is_weak and is_linear and excess_db is not None and abs(excess_db) < NOISE_MARGIN_DB:
            needs = (needed_snr_db(step.scheme, step.code) for step in MCS[: last.mcs])
            safe = sum(each <= snr_db - FADE_MARGIN_DB / 2 for each in needs) - 1
            lower = f", or send with --mcs {max(safe, 0)}" * (last.mcs != 0)
            return Finding("too low an SNR", f"{figures}; raise a gain{lower}")
        if is_weak and need > LIMITER_SNR_DB and seen.kurtosis < LIMITED_KURTOSIS:
            return Finding(
                "compression",
                f"{figures}. Their peaks are flattened; lower the sender's or the receiver's "
                "gain, or send with a larger --backoff-db",
            )
        if is_weak and (excess_db is None or excess_db < DISTORTION_MARGIN_DB):
            return Finding(
                "noise or distortion",
                f"{figures}. If 3 dB more gain raises that SNR, the signal is weak. If it falls, "
                f"an amplifier is compressing. If it stays, {self._other_causes}",
            )
        return self._unreadable(max(snr_db, self._band_snr_db(source, seen)))

    def _band_snr_db(self, source: Input, seen: Survey) -> float:
        return _db(seen.excess / seen.noise * source.how.sample_rate / self._air.symbol_rate)

    def _noise_db(self, report: Report) -> float:
        """In the symbol rate's band. A burst's level includes the noise of all samples."""
        return (report.level_db or 0) - _db(self._air.pulse.sps + 10 ** ((report.snr_db or 0) / 10))

    @property
    def _other_causes(self) -> str:
        frame = self._air.frame
        return (
            f"the sender did not use --m {frame.m} --n {frame.n} --pilot-taps {frame.pilot_taps}, "
            "samples are missing, or the delay or Doppler spread, the phase noise, the IQ "
            "imbalance or the interference is out of range"
        )

    def _unreadable(self, snr_db: float, more: str = "") -> Finding:
        return Finding(
            "frames that cannot be read",
            f"they are {min(snr_db, 99):.0f} dB above the noise. Either an amplifier is "
            f"compressing, {more}{self._other_causes}",
        )

    def _foreign(self, source: Input, seen: Survey) -> Finding:
        rate, symbol_rate = source.how.sample_rate, self._air.symbol_rate
        width, apart = seen.width * rate, seen.centre * rate - source.how.offset_hz
        above_db = min(_db(seen.excess / (seen.noise * seen.width)), 99)
        figures = (
            f"{_hz(width)} wide at {_hz(round(apart, -4), '+')}, {above_db:.0f} dB above the noise"
        )
        is_like_ours = abs(width / symbol_rate - 1) < 0.15
        is_far = is_like_ours and abs(apart) > CFO_RANGES[0] * symbol_rate
        return Finding(
            "a signal that is not ours",
            f"it is {figures}, and has no preamble. Ours is {_hz(symbol_rate)} wide. The sender "
            f"may be off, too weak beside this interference, on another --freq, or not at "
            f"--symbol-rate {symbol_rate:g}"
            + ("" if source.is_radio else f"; or the sample rate is not {rate:.9g}")
            + f". If this is ours after all, {self._reach}" * is_far,
        )

    @property
    def _reach(self) -> str:
        wide, narrow = (_hz(share * self._air.symbol_rate) for share in CFO_RANGES)
        return f"the receiver acquires ±{wide} (±{narrow} in air format 1)"

    def _cure(
        self, source: Input, excerpt: Samples, datatypes: list[Datatype], trials: int
    ) -> Finding | None:
        """Settings with which the receiver decodes the excerpt."""
        how, recording, options = source.how, source.recording, []
        excerpts = (
            (
                each,
                strongest_excerpt(recording, each)
                if recording and each != how.datatype
                else excerpt,
            )
            for each in datatypes[:4]
        )
        hint = recording.rate_hint if recording else None
        guess = better_guess(excerpts, how, self._air.symbol_rate, hint, self._trial, trials)
        if guess is None:
            return None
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
        cure = f"an excerpt decodes with {' '.join(options)}"
        if is_misread:
            return Finding("other settings", cure)
        if abs(apart) < 0.8 * CFO_RANGES[1] * self._air.symbol_rate:
            return None  # a frame at its edge has decoded by chance
        return Finding(
            "an offset out of range",
            f"the signal is {_hz(apart, '+')} off, and {self._reach}; {cure}",
        )

    def _trial(self, samples: Samples, guess: Guess) -> float | None:
        air = self._air
        try:
            receiver = Receiver(
                *(air.frame, air.pulse, air.symbol_rate),
                iterations=3,
                threads=1,
                sample_rate=guess.sample_rate,
                offset_hz=guess.offset_hz,
            )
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
