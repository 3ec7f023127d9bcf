# SPDX-License-Identifier: GPL-3.0-or-later
"""Options that do nothing for a figure of what is sent."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Sequence

from ..sim import Experiment
from ..sim._cautions import Idle, idle_in_waveform, warn_of_idle, wrong_units

OF_PILOTS = ("estimate", "estimator", "pilot_taps", "pilot_db", "ofdm_pilots")


def caution(
    experiments: Sequence[Experiment],
    given: Collection[str],
    figure: str,
    least_sps: int,
    has_frames: bool,
) -> None:
    """`given` may name options that only some waveforms were handed."""

    def idle(e: Experiment) -> Idle:
        if e.sps <= least_sps:
            yield ("sps",), f"this figure takes at least {least_sps} samples a symbol"
        yield from ((set(names) - {"sps"}, why) for names, why in idle_in_waveform(e))  # type: ignore[misc]
        if e.pulse == "none":
            yield ("sps",), "there is no pulse"
        has_pilots = e.estimate or e.estimator or e.pilot_taps
        if e.cp_len is not None and not has_pilots and e.waveform != "afdm":
            yield ("channel",), "it would only size the prefix, and that is given"
        if e.estimator or (e.pilot_taps or e.ofdm_pilots) is not None:
            yield ("estimate",) * ("estimate" in given), "the pilots are given"
        if figure == "ambiguity" and not has_frames:
            yield ("scheme", "seed", *OF_PILOTS), "one symbol is drawn, unless frames is given"
            if e.waveform in ("oddm", "otfs", "otsm", "sc"):
                yield (
                    ("channel", "cp_len", "spacing_hz"),
                    "the figure is in bins, and no prefix repeats its symbol",
                )

    warn_of_idle(experiments, given, idle)
    waveforms = {e.waveform == "ofdm" for e in experiments}
    for name in given:
        is_ofdms = name.startswith("ofdm_")
        if (is_ofdms or name in ("pulse", "rolloff", "half_span", *OF_PILOTS[1:4])) and (
            is_ofdms not in waveforms
        ):
            why = "OFDM is not among the waveforms" if is_ofdms else "it is not for OFDM"
            warnings.warn(f"{name} does nothing here: {why}", stacklevel=1)
    for text in dict.fromkeys(text for e in experiments for text in wrong_units(e)):
        warnings.warn(text, stacklevel=1)
