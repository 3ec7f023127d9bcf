# SPDX-License-Identifier: GPL-3.0-or-later
"""The detectors on every SIMD path, against the NumPy baseline and the processor's peak."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from gnuradio import oddm
from gnuradio.oddm import sim

import reference

from .timing import cpu_seconds, medians, seconds, simd

FRAME_SECONDS = 8192 / 3.84e6
X86 = {"avx512": ("-mavx512f", "-DLANES=16"), "avx2": ("-mavx2", "-DLANES=8")}


def detecting(frames, frame, algorithm, path):
    def once():
        with simd(path):
            detector = oddm.Detector(frame, "hmim-2.5", algorithm)
            detector.detect(frames[0].heard, frames[0].taps, frames[0].noise_var)
            return np.mean(
                [cpu_seconds(detector.detect, f.heard, f.taps, f.noise_var) for f in frames]
            )

    return once


def detector_cases():
    """Seconds a frame."""
    best, experiment = oddm.simd_paths()[0], sim.Experiment(ebn0=14, min_frames=200, max_frames=200)
    frames = [sim.replay(experiment, 14, index) for index in range(200)]
    first, points = frames[0], reference.hmim_points(4, 4, 1.1)
    cases = {
        "numpy": lambda: cpu_seconds(
            reference.sic_mmse,
            first.heard.astype(complex),
            first.taps.astype(complex),
            first.noise_var,
            points,
            4,
            10,
        )
    }
    # A tenth of the spacing keeps the symbol rate, and so the taps.
    tall = sim.Experiment(m=2560, spacing_hz=1500, speed_kmh=50, detector="auto")
    tall_frames = [sim.replay(tall, 14, index) for index in range(20)]
    for algorithm in ("sic-mmse", "auto"):
        for path in oddm.simd_paths():
            cases[f"{algorithm} {path}"] = detecting(
                frames if path == best else frames[:40], oddm.Frame(), algorithm, path
            )
        cases[f"{algorithm} short"] = detecting(frames[:20], oddm.Frame(), algorithm, best)
        cases[f"{algorithm} tall"] = detecting(tall_frames, tall.link().frame, algorithm, best)
    cases["simulated"] = lambda: cpu_seconds(sim.run, experiment, jobs=1) / 200
    return cases


def peak_cases(folder):
    """Seconds a multiply-add."""
    source, cases = Path(__file__).with_name("fma_peak.cc"), {}
    for path in X86.keys() & oddm.simd_paths():
        subprocess.run(["c++", "-O2", "-mfma", *X86[path], source, "-o", folder / path], check=True)
        cases[f"peak {path}"] = lambda program=folder / path: (
            1 / float(subprocess.check_output(program))
        )
    return cases


def report(t):
    best = oddm.simd_paths()[0]
    print(f"NumPy baseline: {t['numpy'] * 1e3:.0f} ms a frame")
    for algorithm in ("sic-mmse", "auto"):
        for path in oddm.simd_paths():
            spent = t[f"{algorithm} {path}"]
            print(
                f"{algorithm} on {path}: {spent * 1e3:.2f} ms, {t['numpy'] / spent:.0f} times "
                f"the baseline, {FRAME_SECONDS / spent:.2f} times real time"
            )
        print(
            f"{algorithm} with ten times the rows: "
            f"{t[f'{algorithm} tall'] / 10 / t[f'{algorithm} short']:.2f} times the time a symbol"
        )
    # window_cholesky serves two rows at once. For EVA, these are the widths of K's rows and of
    # the riders without their leading zeros, and then the terms of the riders' products.
    widths = np.array([1, 2, 3, 4, 5, 6, 7, 6, 9, 10, 8, 9, 5, 10])
    solve = (2 * widths @ (widths + 1) + 4 * (2 * 10 + 3 * 8 + 3 * 5)) / 2
    for path in sorted(X86.keys() & oddm.simd_paths()):
        peak = t[f"peak {path}"]
        print(
            f"{path}: peak {1e-9 / peak:.1f} G multiply-adds/s; the solves reach "
            f"{solve * 81920 * peak / t[f'sic-mmse {path}']:.0%} over the detector's whole time"
        )
    print(f"a whole simulated frame: {t['simulated'] / t[f'sic-mmse {best}']:.2f} times detect()")


def run(options):
    with tempfile.TemporaryDirectory() as folder:
        report(medians(detector_cases() | peak_cases(Path(folder)), options.rounds))
    long_run = sim.Experiment(ebn0=10, min_frames=1000)
    print(
        "two workers: "
        f"{seconds(sim.run, long_run, jobs=1) / seconds(sim.run, long_run, jobs=2):.2f} times one"
    )
