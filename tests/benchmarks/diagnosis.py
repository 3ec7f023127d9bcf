# SPDX-License-Identifier: GPL-3.0-or-later
"""The diagnosis as a confusion matrix: what is said of recordings with a known fault."""

import argparse
import collections
import tempfile
from pathlib import Path

import faults
import numpy as np


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=40, help="for each fault")
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--only", default="", help="the faults whose name has this")
    args = parser.parse_args()
    verdicts, wrong = collections.Counter(), []
    print("| fault | named | listed | wrong | findings |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for row, fault in enumerate(faults.FAULTS):
            if args.only not in fault:
                continue
            seeds = ([args.seed, row, draw] for draw in range(10 * args.cases))
            cases = []
            for seed in seeds:
                if case := faults.judged(fault, np.random.default_rng(seed), Path(folder, "a.iq")):
                    cases.append(case)
                    wrong += [f"{fault}, {seed}: {case[2]}"] * (case[1] == "wrong")
                if len(cases) == args.cases:
                    break
            findings, own = (collections.Counter(column) for column in list(zip(*cases))[:2])
            verdicts += own
            cells = [own[verdict] for verdict in ("named", "listed", "wrong")]
            said = ", ".join(f"{finding} {count}" for finding, count in findings.most_common())
            print("| " + " | ".join(map(str, [fault, *cells, said])) + " |", flush=True)
    total = verdicts.total()
    print(f"\nWrong in {verdicts['wrong']} of {total} cases: {verdicts['wrong'] / total:.1%}")
    print(*wrong, sep="\n")


if __name__ == "__main__":
    main()
