# SPDX-License-Identifier: GPL-3.0-or-later
"""The curves of the paper's figures, as experiments."""

from __future__ import annotations

from typing import Any, NamedTuple

from ..phy._profiles import Profile
from ..phy._schemes import Hmim
from ..phy._waveform import Frame
from ..sim import Experiment, Result
from ._bounds import PLACES


class Curve(NamedTuple):
    size: str
    scheme: str
    detector: str

    @property
    def name(self) -> str:
        kind, _, parameters = self.scheme.partition(":")
        scheme = parameters.replace(",", "_") if self.size == "rho" else kind
        return f"{self.size}_{scheme}_{self.detector}"


Results = dict[Curve, Result]

# The simulated paths lie where the bound's do.
DELAYS, DOPPLERS = zip(*PLACES)
TWO_PATHS = Profile(DELAYS, (0, 0), "symbols", dopplers=DOPPLERS)
# The paper's own model, with two taps. At N = 2 its largest Doppler shift, 0.31 bins, rounds to 0.
TWO_TAPS = Profile((0, 1), (0, 0), "symbols")
ML_SCHEME = Hmim(2, 2, 2, 1.4)
HMIM = ("hmim-2", "hmim-2.5", "hmim-3")
TABLE_I = ("qam-4", "im-2", "hmim-2", "im-2.5", "hmim-2.5", "qam-8", "hmim-3")
# Each of the paper's values of rho, on the smallest frame that holds its blocks and two paths.
RHO_CASES = (
    (Frame(2, 2, 1), Hmim(2, 2, 1, 1.0), PLACES),
    (Frame(2, 2, 1), ML_SCHEME, PLACES),
    (Frame(2, 2, 1), Hmim(4, 4, 2, 1.1), PLACES),
    (Frame(1, 4, 1), Hmim(4, 4, 4, 1.1), PLACES),
)

ML_CURVES = {
    Curve("2x2-model", ML_SCHEME.name, "ml"): (((0, 0), (1, 0)), "the paper's channel model"),
    Curve("2x2", ML_SCHEME.name, "ml"): (PLACES, "full diversity"),
}
SEARCHED_RHOS = tuple(tenths / 10 for tenths in range(7, 31))
RHOS = (0.7, 0.9, 1.0, 1.1, 1.2, 1.3, 1.5, 2.0, 2.5)
# For each block length and detector, where the BER is near 1e-3.
RHO_EBN0_DB = {(2, "sic-mmse"): 13.5, (4, "sic-mmse"): 11.5, (2, "lmmse"): 18.0, (4, "lmmse"): 15.0}


def rho_curve(block_len: int, detector: str, rho: float) -> Curve:
    return Curve("rho", f"hmim:4,4,{block_len},{rho}", detector)


RHO_CURVES = {rho_curve(*case, rho): x for case, x in RHO_EBN0_DB.items() for rho in RHOS}
SCHEME_CURVES = [Curve("32x32", scheme, "lmmse") for scheme in TABLE_I]
SIZE_CURVES = [
    Curve(size, scheme, detector)
    for size in ("32x32", "256x32")
    for detector in ("lmmse", "sic-mmse")
    for scheme in HMIM
]
DETECTOR_CURVES = [
    Curve("32x32", "hmim-2.5", d)
    for d in ("lmmse", "hard-sic-mmse", "mrc", "sic-mmse", "auto", "genie")
]
CURVES = list(
    dict.fromkeys([*ML_CURVES, *SCHEME_CURVES, *SIZE_CURVES, *DETECTOR_CURVES, *RHO_CURVES])
)


SIZES: dict[str, dict[str, Any]] = {
    "2x2": {"m": 2, "n": 2, "channel": TWO_PATHS},
    "2x2-model": {"m": 2, "n": 2, "channel": TWO_TAPS},
    "rho": {"m": 32, "n": 32, "channel": "uniform"},
    "32x32": {"m": 32, "n": 32, "channel": "uniform"},
    "256x32": {"m": 256, "n": 32, "channel": "eva"},
}
# For each size: the least and the most frames of the quick mode, then of the full one. The
# paper asks only for more than 100 frame errors; the least number is there to include the fades.
FRAMES = {
    "2x2": ((100_000, 1_000_000), (1_000_000, 10**9)),
    "2x2-model": ((100_000, 1_000_000), (1_000_000, 10**9)),
    "rho": ((3000, 3000), (8000, 10**7)),
    "32x32": ((1500, 4000), (8000, 10**7)),
    "256x32": ((200, 400), (1200, 10**6)),
}


def experiment_of(curve: Curve, full: bool) -> Experiment:
    min_frames, max_frames = FRAMES[curve.size][full]
    last = 20 if curve.detector == "lmmse" and curve.size == "32x32" else 16
    return Experiment(
        scheme=curve.scheme,
        detector=curve.detector,
        ebn0="0:5:30" if curve in ML_CURVES else RHO_CURVES.get(curve, f"4:2:{last}"),
        min_frames=min_frames,
        max_frames=max_frames,
        min_frame_errors=101,
        **SIZES[curve.size],
    )
