# SPDX-License-Identifier: GPL-3.0-or-later
"""The counts of a measurement in words: its table, and what was left out of it."""

from __future__ import annotations

from typing import Any

MOST_NAMED = 6
LOSSES = {"missed": "were not found", "unread": "were found but could not be read"}
REASONS = {
    "overflow": "had samples missing, as after an overflow at the receiver",
    "underflow": "had samples put in, as by an underflow at the sender",
    "dropout": "fell silent for a while, as when an underflow or an overflow leaves zeros",
    "end": "were cut off by the end of the stream",
    "dropped": "came faster than this computer measures; send with --gap-ms, or use --record",
    "outside": "were due before the first sample or after the last",
}


def table(record: dict[str, Any]) -> str:
    def cell(value: float | None, form: str) -> str:
        return "-" if value is None else format(value, form)

    heading = "run,power,SNR,EVM,frames,lost,aside,BER,95% interval,decoded,bad"
    rows = [heading.split(",")]
    for point in record["points"]:
        aside = point["frames_set_aside"]
        rows.append(
            [
                str(point["run"]) + f" ({point['passes']} passes)" * (point["passes"] > 1),
                *(cell(point[name], ".2f") for name in ("power_db", "snr_db", "evm_db")),
                *map(str, (point["frames"], point["frames_lost"] - aside, aside)),
                cell(point["ber"], ".2e"),
                f"{cell(point['ber_low'], '.2e')} to {cell(point['ber_high'], '.2e')}",
                cell(point["decoded_ber"], ".2e"),
                str(point["frame_errors"]),
            ]
        )
    widths = [max(map(len, column)) for column in zip(*rows)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def _named(stretches: list[list[int]], with_runs: bool) -> str:
    names = [
        f"{first}" + f" to {last}" * (last > first) + f" of run {run}" * with_runs
        for run, first, last in stretches[:MOST_NAMED]
    ]
    return ", ".join(names) + ", and more in the log" * (len(stretches) > MOST_NAMED)


def losses(record: dict[str, Any]) -> list[str]:
    """A line for each way in which frames went unmeasured."""
    lines = [f"{n} frames {why}" for s, why in LOSSES.items() if (n := record["lost"][s])]
    with_runs = any(step["run"] > 1 for step in record["steps"])
    for cause, entry in record["set_aside"].items():
        lines.append(
            f"{entry['frames']} frames {REASONS[cause]}; they are set aside, and count as neither "
            f"loss nor errors: {_named(entry['stretches'], with_runs)}"
        )
    if record["uncounted_s"]:
        lines.append(
            f"for {record['uncounted_s']:.3g} s no frame came, and the time does not tell how many "
            "were sent; passes of a file in a loop that were lost then are not counted"
        )
    return lines
