# SPDX-License-Identifier: GPL-3.0-or-later
"""oddm bench."""

from __future__ import annotations

import argparse
from typing import Any

from .. import _checks
from ..measuring._speed import measure
from ..measuring._speed_mcs import MARGINS_DB
from ..phy._mcs import MCS
from ..sim._workers import usable_cores
from ._console import number, print_json, stdout_to_stderr


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seconds",
        type=number,
        default=1.0,
        metavar="S",
        help="for each stage and each MCS, at least (default: 1)",
    )
    parser.add_argument(
        "--threads", type=number, metavar="N", help="of the receiver (default: one a core)"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON document")


def _print_table(rows: list[dict[str, Any]]) -> None:
    print("The highest symbol rate that the receiver holds, with bursts back to back:")
    print(f"{'':9}" + "".join(f"{f'{name} signal':>29}" for name in MARGINS_DB))
    print("MCS  bits" + f"{'SNR, dB':>11}{'Msym/s':>8}{'delivered':>10}" * len(MARGINS_DB))
    for row in rows:
        cells = (
            f"{case['snr_db']:11.1f}{case['symbols_per_second'] / 1e6:8.2f}"
            f"{case['packet_delivery']:10.0%}"
            for case in map(row.__getitem__, MARGINS_DB)
        )
        print(f"{row['mcs']:3}{MCS[row['mcs']].bits_per_period:6.2f}{''.join(cells)}")
    print(
        "Keep --symbol-rate below both, and leave room for the device's driver. Between them, a "
        "live\nreceiver gives weak frames less effort, and loses more of them."
    )


def run(args: argparse.Namespace) -> int:
    threads = (
        min(usable_cores(), 8)
        if args.threads is None
        else _checks.integer("threads", args.threads, 1, 64)
    )
    with stdout_to_stderr():
        report = measure(_checks.positive("seconds", args.seconds), threads)
    if args.json:
        print_json(report)
        return 0
    print(f"gr-oddm {report['version']}, SIMD path {report['simd_path']}, 256x32, EVA, 500 km/h")
    print("The stages, with hmim-2.5 and air format 1:")
    print(f"{'stage':22}{'Msym/s':>9}{'times real time':>17}")
    for stage in report["stages"]:
        name, rate, factor = stage.values()
        print(f"{name:22}{rate / 1e6:9.2f}{factor:17.2f}")
    print(
        f"The receiver, on {threads} threads, delivered {report['packet_delivery']:.1%} of its "
        "packets with a "
        f"latency of {report['latency_ms']:.1f} ms.\nThis process peaked at "
        f"{report['peak_memory_mb']:.0f} MB.\n"
    )
    _print_table(report["mcs"])
    return 0
