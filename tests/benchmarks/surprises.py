# SPDX-License-Identifier: GPL-3.0-or-later
"""Two results that look like faults: a worse BER at rest, and one that rises with Eb/N0."""

import numpy as np
from gnuradio import oddm
from gnuradio.oddm import sim


def at_rest():
    for channel, m, frames in (("eva", 256, 600), ("uniform", 32, 3000)):
        for speed_kmh in (0, 500):
            options = {"channel": channel, "m": m, "speed_kmh": speed_kmh, "ebn0": 12}
            options |= {"min_frames": frames, "max_frames": frames}
            link = sim.Experiment(**options).link()
            paths = oddm.Channel(link.frame, **link.channel_options)
            powers = [np.sum(abs(paths.taps(paths.draw(1, i))) ** 2) for i in range(frames)]
            faded = np.mean(np.array(powers) / (link.frame.m * link.frame.n) < 10**-0.5)
            print(f"{channel}, {speed_kmh} km/h: {faded:.1%} of {frames} frames fade by over 5 dB")
            for detector in ("genie", "auto"):
                result = sim.run(sim.Experiment(detector=detector, **options))
                print(f"  {detector}: {result.points[0].counts}", flush=True)


def rising(frames=40):
    experiment = sim.Experiment(scheme="qam-64", detector="genie")
    link = experiment.link()
    told_16_db = 10 ** (-link.snr_db(16) / 10)
    for ebn0_db in (16, 22, 40):
        replays = [sim.replay(experiment, ebn0_db, index) for index in range(frames)]
        for name, iterations, least_noise in (
            ("sic-mmse", 10, 0),
            ("sic-mmse", 30, 0),
            ("sic-mmse", 10, told_16_db),
            ("lmmse", 1, 0),
            ("auto", 10, 0),
        ):
            detector = oddm.Detector(link.frame, link.scheme, name, iterations)
            found = [
                detector.detect(r.heard, r.taps, max(r.noise_var, least_noise)) for r in replays
            ]
            ber = np.mean([f.bits != r.bits for f, r in zip(found, replays)])
            expected = np.mean([np.exp(-np.logaddexp(0, abs(f.llrs))) for f in found])
            told = ", told the noise of 16 dB" if least_noise else ""
            print(
                f"{ebn0_db} dB, {name}, {iterations} iterations{told}: BER {ber:.1e}, "
                f"where its LLRs predict {expected:.1e}",
                flush=True,
            )


def main():
    at_rest()
    rising()


if __name__ == "__main__":
    main()
