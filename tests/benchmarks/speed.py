# SPDX-License-Identifier: GPL-3.0-or-later
"""Speed against the baselines. Every round times every case."""

import argparse
import contextlib
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr, oddm
from gnuradio.oddm import sim

import fading
import radio
import reference
from helpers import finish

from . import ofdm

FRAME_SECONDS = 8192 / 3.84e6
X86 = {"avx512": ("-mavx512f", "-DLANES=16"), "avx2": ("-mavx2", "-DLANES=8")}


def seconds(work, *arguments, **options):
    start = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - start


@contextlib.contextmanager
def simd(path):
    os.environ["ODDM_SIMD"] = path
    yield
    del os.environ["ODDM_SIMD"]


def detecting(frames, frame, algorithm, path):
    def once():
        with simd(path):
            detector = oddm.Detector(frame, "hmim-2.5", algorithm)
            detector.detect(frames[0].heard, frames[0].taps, frames[0].noise_var)
            return np.mean([seconds(detector.detect, f.heard, f.taps, f.noise_var) for f in frames])

    return once


def detector_cases():
    """Seconds a frame."""
    best, experiment = oddm.simd_paths()[0], sim.Experiment(ebn0=14, min_frames=200, max_frames=200)
    frames = [sim.replay(experiment, 14, index) for index in range(200)]
    first, points = frames[0], reference.hmim_points(4, 4, 1.1)
    cases = {
        "numpy": lambda: seconds(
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
    cases["simulated"] = lambda: seconds(sim.run, experiment, jobs=1) / 200
    return cases


def radio_cases(folder, delivered):
    """Seconds a symbol, or for OFDM a sample."""
    rng = np.random.default_rng(1)
    packets = radio.random_packets(rng, 600)
    sent = radio.send(packets)
    np.concatenate([fading.fade(rng, part, 2316)[0] for part in np.split(sent, 30)]).tofile(
        folder / "faded"
    )
    fading.air(rng, np.fromfile(folder / "faded", np.complex64), 20).tofile(folder / "air")
    messages, symbols = [radio.pdu(packet) for packet in packets], len(sent) / 2

    def streaming(*chain):
        graph = gr.top_block()
        graph.connect(*chain)
        return seconds(finish, graph) / symbols

    def receiving():
        block = oddm.receiver(threads=2)
        spent = streaming(blocks.file_source(8, str(folder / "air")), block)
        delivered["receiver"] = block.counts().packets / len(packets)
        return spent

    def transmitting():
        block = oddm.transmitter()
        radio.post(block, messages)
        return streaming(block, blocks.null_sink(8))

    def emulating():
        channel = oddm.dd_channel(
            oddm.air_frame(), oddm.Pulse(), on_grid=False, redraw=False, tag_channel=False
        )
        return streaming(blocks.file_source(8, str(folder / "air")), channel, blocks.null_sink(8))

    small = radio.random_packets(rng, 2000, ofdm.PACKET_BYTES)
    ofdm_air = fading.air(rng, ofdm.send(small), 30, sps=1)

    def ofdm_receiving():
        got, spent = ofdm.receive(ofdm_air)
        delivered["ofdm_rx"] = len(got) / len(small)
        return spent / len(ofdm_air)

    return {
        "receiver": receiving,
        "transmitter": transmitting,
        "emulator": emulating,
        "ofdm_rx": ofdm_receiving,
    }


def peak_cases(folder):
    """Seconds a multiply-add."""
    source, cases = Path(__file__).with_name("fma_peak.cc"), {}
    for path in X86.keys() & oddm.simd_paths():
        subprocess.run(["c++", "-O2", "-mfma", *X86[path], source, "-o", folder / path], check=True)
        cases[f"peak {path}"] = lambda program=folder / path: (
            1 / float(subprocess.check_output(program))
        )
    return cases


def report(t, delivered):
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
    # Half the multiplications of window_cholesky::solve, which serves two rows of 11 taps.
    solve = (sum((4 * j + 2) * (14 - j) + 2 * j for j in range(10)) + 40 * 10) / 2
    for path in sorted(X86.keys() & oddm.simd_paths()):
        peak = t[f"peak {path}"]
        print(
            f"{path}: peak {1e-9 / peak:.1f} G multiply-adds/s; the solves reach "
            f"{solve * 81920 * peak / t[f'sic-mmse {path}']:.0%} over the detector's whole time"
        )
    print(
        f"the rest of a simulated frame: {t['simulated'] / t[f'sic-mmse {best}'] - 1:.2f} times "
        "its detection"
    )
    for name in ("ofdm_rx", "receiver", "transmitter", "emulator"):
        against = "ofdm_rx" if name in delivered else "receiver"
        share = f", {delivered[name]:.1%} delivered" if name in delivered else ""
        print(
            f"{name}: {1e-6 / t[name]:.2f} M/s, {t[against] / t[name]:.2f} times {against}{share}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=9)
    args, delivered = parser.parse_args(), {}
    with tempfile.TemporaryDirectory() as name:
        cases = detector_cases() | radio_cases(Path(name), delivered) | peak_cases(Path(name))
        rounds = [[once() for once in cases.values()] for _ in range(args.rounds)]
    for name, pick in (("median", np.median), ("best", np.min)):
        print(f"== each case's {name} round")
        report(dict(zip(cases, pick(rounds, axis=0))), delivered)
    long_run = sim.Experiment(ebn0=10, min_frames=4000)
    print(
        "two workers: "
        f"{seconds(sim.run, long_run, jobs=1) / seconds(sim.run, long_run, jobs=2):.2f} times one"
    )


if __name__ == "__main__":
    main()
