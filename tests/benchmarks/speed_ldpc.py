# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC decoder, against srsRAN 4G's."""

import time

import numpy as np
from gnuradio import oddm
from ldpc_reference import awgn_llrs

from . import srsran
from .ldpc import RULES, draw
from .timing import simd

ITERATIONS = 10
# No block decodes at the first, so that every decoder runs all its iterations.
EBN0_DB = (0, 1.2, 1.5, 1.8, 2.5)


def race(decoders, frames, ebn0_db):
    """Each decoder's median CPU time and lost blocks. They take turns, so load hits all alike."""
    seconds, lost = {name: [] for name in decoders}, dict.fromkeys(decoders, 0)
    for message, word, noise in frames:
        llrs = awgn_llrs(word, noise, ebn0_db, 0.5)
        for name, (prepare, decode) in decoders.items():
            given = prepare(llrs)
            start = time.thread_time()
            bits = decode(given)
            seconds[name].append(time.thread_time() - start)
            lost[name] += (bits != message).any()
    return {name: np.median(seconds[name]) for name in decoders}, lost


def run(options):
    code = oddm.Ldpc(srsran.K, srsran.N)
    frames = draw(code, 30 * options.rounds)
    print(f"k={code.k}, n={code.n}, {ITERATIONS} iterations, {len(frames)} blocks")
    if not options.srsran:
        print("give --srsran for the ratios")
    for path in oddm.simd_paths():
        decoders = {
            rule: (np.asarray, lambda x, r=rule: code.decode(x, ITERATIONS, r).bits)
            for rule in RULES
        }
        if options.srsran and path in srsran.TYPES:
            theirs = srsran.Decoder(options.srsran, path, ITERATIONS)
            decoders["srsRAN"] = theirs.quantize, theirs.decode
        with simd(path):
            results = [race(decoders, frames, ebn0_db) for ebn0_db in EBN0_DB]
        full, easy = results[0][0], results[-1][0]
        for name in decoders:
            ratio = f", {full['srsRAN'] / full[name]:.2f} times srsRAN" if "srsRAN" in full else ""
            losses = ", ".join(
                f"{lost[name]} at {ebn0_db}" for ebn0_db, (_, lost) in zip(EBN0_DB, results)
            )
            print(
                f"{name} on {path}: {code.k / full[name] / 1e6:.1f} Mbit/s with all iterations"
                f"{ratio}; {code.k / easy[name] / 1e6:.1f} at {EBN0_DB[-1]} dB; lost {losses} dB",
                flush=True,
            )
