# SPDX-License-Identifier: GPL-3.0-or-later
"""Error counts, and what can be said from them."""

from __future__ import annotations

from dataclasses import dataclass

TAIL = 0.025


# The upper limit allows for one unseen frame this many times as bad as that which holds the
# typical error. On Rayleigh fading that gives the stated coverage from 100 frame errors on.
UNSEEN_FADE = 6


@dataclass(frozen=True)
class ErrorCounts:
    """Errors over a number of frames. `squared_errors` sums each frame's (bit errors)²."""

    bits_per_frame: int
    frames: int = 0
    frame_errors: int = 0
    bit_errors: int = 0
    squared_errors: int = 0

    def __str__(self) -> str:
        low, high = self.ber_interval
        return (
            f"BER {self.ber:.2e} (95%: {low:.2e} to {high:.2e}), "
            f"{self.frame_errors} of {self.frames} frames in error"
        )

    @property
    def ber(self) -> float:
        """NaN before the first frame, as is `fer`."""
        return (
            self.bit_errors / (self.frames * self.bits_per_frame) if self.frames else float("nan")
        )

    @property
    def fer(self) -> float:
        return self.frame_errors / self.frames if self.frames else float("nan")

    @property
    def fer_interval(self) -> tuple[float, float]:
        """The 95% interval of Clopper and Pearson for the frame error rate."""
        from scipy.special import betaincinv  # slow to import, and seldom needed

        bad, good = self.frame_errors, self.frames - self.frame_errors
        return (
            float(betaincinv(bad, good + 1, TAIL)) if bad else 0.0,
            float(betaincinv(bad + 1, good, 1 - TAIL)) if good else 1.0,
        )

    @property
    def ber_stderr(self) -> float:
        """The standard error of `ber`, from the spread between frames."""
        if self.frames < 2:
            return float("nan")
        spread = (self.frames * self.squared_errors - self.bit_errors**2) / (self.frames - 1)
        return float(spread**0.5 / self.frames / self.bits_per_frame)

    @property
    def ber_interval(self) -> tuple[float, float]:
        """A 95% interval for the BER, over frames: errors cluster in the faded ones.

        It is the gamma interval of Fay and Feuer for the observed spread between frames. Fading
        makes that spread heavy-tailed, so the upper limit allows for a fade not yet seen.
        With no error seen it is the limit of the frame error rate, which bounds the BER.
        """
        if self.frames < 2:
            return 0.0, 1.0
        if self.bit_errors == 0:
            return 0.0, float(1 - TAIL ** (1 / self.frames))
        from scipy.special import gammaincinv, ndtri, stdtrit  # slow to import, and seldom needed

        def quantile(share: float, mean: float, variance: float) -> float:
            return min(1.0, float(gammaincinv(mean**2 / variance, share)) * variance / mean)

        bits = self.frames * self.bits_per_frame
        variance = max(self.ber_stderr**2, self.ber / bits)
        unseen = UNSEEN_FADE * variance / self.ber
        variance *= float(stdtrit(self.frames - 1, TAIL) / ndtri(TAIL)) ** 2
        return quantile(TAIL, self.ber, variance), quantile(
            1 - TAIL, self.ber + unseen, variance + unseen**2
        )
