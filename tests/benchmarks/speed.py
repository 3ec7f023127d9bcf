# SPDX-License-Identifier: GPL-3.0-or-later
"""Speed against the baselines, as ratios from one run."""

import argparse

from . import speed_detectors, speed_ldpc, speed_radio, srsran

PARTS = {"detectors": speed_detectors, "ldpc": speed_ldpc, "radio": speed_radio}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, help="run one part")
    parser.add_argument("--rounds", type=int, default=9, help="each figure is their median")
    parser.add_argument(
        "--srsran",
        type=srsran.load,
        metavar="LIBRARY",
        help="a shared library with srsRAN 4G's LDPC decoder, to time beside ours",
    )
    options = parser.parse_args()
    for name in [options.only] if options.only else PARTS:
        print(f"== {PARTS[name].__doc__}", flush=True)
        PARTS[name].run(options)


if __name__ == "__main__":
    main()
