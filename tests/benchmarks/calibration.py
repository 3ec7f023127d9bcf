# SPDX-License-Identifier: GPL-3.0-or-later
"""Actual errors over those that the extrinsic LLRs predict, and the leak of a bit's own prior."""

import argparse
import itertools

import calibration

SIGMAS = (0, 0.5, 1, 2, 3, 6)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=20, help="of EVA; uniform has 8 times more")
    frames = parser.parse_args().frames
    print("detector, Es/N0, then for each sigma the range over channels and schemes")
    for algorithm, above_db in itertools.product(("auto", "sic-mmse"), (0, 5)):
        for sigma in SIGMAS:
            found = [
                calibration.measure(algorithm, scheme, channel, sigma, count, 10, snr_db + above_db)
                for channel, count in (("eva", frames), ("uniform", 8 * frames))
                for scheme, snr_db in calibration.SNR_DB.items()
            ]
            ratios = [f.ratio for f in found]
            print(
                f"{algorithm} +{above_db} dB, sigma {sigma}: {min(ratios):.2f} to "
                f"{max(ratios):.2f}, from at least {min(f.errors for f in found)} errors; "
                f"leak up to {max(abs(f.leak) for f in found):.3f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
