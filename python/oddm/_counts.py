# SPDX-License-Identifier: GPL-3.0-or-later
"""Error counts, and what can be said from them."""

from __future__ import annotations

from dataclasses import dataclass

TAIL = 0.025


def _clopper_pearson(share: float, trials: float) -> tuple[float, float]:
    from scipy.special import betaincinv  # slow to import, and most flowgraphs never ask

    hits, misses = share * trials, (1 - share) * trials
    return (
        float(betaincinv(hits, misses + 1, TAIL)) if hits > 0 else 0.0,
        float(betaincinv(hits + 1, misses, 1 - TAIL)) if misses > 0 else 1.0,
    )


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
    def ber_stderr(self) -> float:
        """The standard error of `ber`, from the spread between frames."""
        if self.frames < 2:
            return float("nan")
        spread = (self.frames * self.squared_errors - self.bit_errors**2) / (self.frames - 1)
        return float(spread**0.5 / self.frames / self.bits_per_frame)

    @property
    def ber_interval(self) -> tuple[float, float]:
        """A 95% interval for the BER, over frames: errors cluster in the faded ones.

        It is Clopper-Pearson's for as many independent bits as would give the observed
        spread between frames. Fading makes that spread heavy-tailed, so the upper limit
        also allows for one more frame as bad as that which holds the typical error.
        With no error seen it is the limit of the frame error rate, which bounds the BER.
        """
        if self.frames < 2:
            return 0.0, 1.0
        if self.bit_errors in (0, self.frames * self.bits_per_frame):
            return _clopper_pearson(self.ber, self.frames)
        from scipy.special import ndtri, stdtrit

        bits = self.frames * self.bits_per_frame
        variance = max(self.ber_stderr**2, self.ber * (1 - self.ber) / bits)
        few_frames = (ndtri(TAIL) / stdtrit(self.frames - 1, TAIL)) ** 2
        low, high = _clopper_pearson(self.ber, self.ber * (1 - self.ber) / variance * few_frames)
        return low, min(1.0, high + self.squared_errors / self.bit_errors / bits)
