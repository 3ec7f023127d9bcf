# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC decoder's loss against exact sum-product, on every SIMD path."""

import argparse

import ldpc_reference
import numpy as np
from gnuradio import oddm
from ldpc_reference import awgn_llrs

from helpers import crossing

from .timing import simd

RULES = ("sum-product", "min-sum")
# k, n, and an Eb/N0 in dB near which a tenth of the blocks are lost.
CODES = (
    (3840, 30720, -0.2),
    (8448, 25344, 0.2),
    (8448, 16896, 0.8),
    (8448, 12672, 1.7),
    (8448, 9504, 3.5),
)


def draw(code, count):
    rng = np.random.default_rng(1)
    messages = rng.integers(2, size=(count, code.k), dtype=np.uint8)
    return [(m, code.encode(m), rng.standard_normal(code.n, np.float32)) for m in messages]


def threshold(decode, frames, rate, ebn0_db):
    """Walks in steps of 0.1 dB to where a tenth of the blocks are lost."""

    def loss(point):
        wrong = sum((decode(awgn_llrs(w, x, point, rate)) != m).any() for m, w, x in frames)
        return (wrong + 0.5) / len(frames)

    losses = {ebn0_db: loss(ebn0_db)}
    step = 0.1 if losses[ebn0_db] > 0.1 else -0.1
    while (losses[ebn0_db] > 0.1) == (step > 0):
        ebn0_db += step
        losses[ebn0_db] = loss(ebn0_db)
    points = sorted(losses)
    return crossing(points, [losses[point] for point in points], 0.1)


def accuracy(count):
    print(f"Eb/N0 in dB at which 10% of {count} blocks are lost, BPSK in AWGN, 20 iterations")
    for k, n, start in CODES:
        code, reference = oddm.Ldpc(k, n), ldpc_reference.Code(k, n)
        frames = draw(code, count)
        exact = threshold(lambda x, r=reference: r.decode(x, 20)[0], frames, k / n, start)
        line = f"k={k} n={n}: exact {exact:.2f}"
        for rule in RULES:
            line += f"; {rule}"
            for path in oddm.simd_paths():
                with simd(path):
                    ours = threshold(
                        lambda x, c=code, r=rule: c.decode(x, 20, r).bits, frames, k / n, start
                    )
                line += f" {path} {ours - exact:+.2f}"
        print(line, flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--blocks", type=int, default=300)
    accuracy(parser.parse_args().blocks)


if __name__ == "__main__":
    main()
