# SPDX-License-Identifier: GPL-3.0-or-later
"""The ledger alone, on random histories whose truth is known."""

import numpy as np
import pytest
from gnuradio.oddm.measuring._ledger import Ledger
from gnuradio.oddm.measuring._runs import Arrival, Continuity, Plan

PERIOD, BURST = 10_000, 9_000


def rows_of(count, events, end):
    """`events` has the sample, the frame's number and whether it was read."""
    rows = []
    ledger = Ledger(rows.append, 2, 7.68e6)
    for sample, number, is_read in events:
        row = {"sample": sample, "status": "good" if is_read else "unread"}
        if is_read:
            frame = Arrival(number, sample, sample, 0, Continuity.STEADY)
            ledger.add_measured(Plan(1, count, PERIOD // 2, 1, 0), {}, BURST, row, frame)
        else:
            ledger.add_unknown(row)
    ledger.finish(end)
    return rows


@pytest.mark.parametrize("seed", range(40))
def test_without_a_slip_each_frame_has_its_true_fate(seed):
    rng = np.random.default_rng(seed)
    count, passes, pause = rng.integers(1, 12), rng.integers(3, 8), rng.choice([0, 500, 33_333])
    fates = rng.choice(["good", "missed", "unread"], count * passes, p=rng.dirichlet([1, 2, 1]))
    # The pause between passes is known once it has been seen.
    fates[[count - 1, count, -1]] = "good"
    clock = 1 + rng.uniform(-1e-4, 1e-4)
    times = [round((i * PERIOD + i // count * pause) * clock) for i in range(len(fates))]
    events = [
        (time + int(rng.integers(3)), i % count, fate == "good")
        for i, (time, fate) in enumerate(zip(times, fates))
        if fate != "missed"
    ]
    rows = rows_of(int(count), events, times[-1] + PERIOD)
    assert [row["status"] for row in rows] == fates.tolist()
    assert [(row["run"] - 1, row["frame"]) for row in rows] == [
        divmod(i, count) for i in range(len(fates))
    ]


@pytest.mark.parametrize("seed", range(60))
def test_an_overflow_in_a_fade_is_neither_counted_nor_hides_the_fade(seed):
    rng, count = np.random.default_rng(seed), 40
    fates = rng.choice(["good", "missed", "unread"], count, p=rng.dirichlet([1, 1, 1]))
    start, length = rng.integers(PERIOD, 20 * PERIOD), rng.integers(200, 9 * PERIOD)
    times = np.arange(count) * PERIOD
    is_hit = (times + BURST > start) & (times < start + length)
    fates[[0, -1]] = "good"
    events = [
        (int(time - length * (time > start)), number, fate == "good" and not is_hit[number])
        for number, (time, fate) in enumerate(zip(times, fates))
        if fate != "missed" and not start <= time < start + length
    ]
    rows = rows_of(count, events, count * PERIOD - int(length))
    assert [row["frame"] for row in rows] == list(range(count))
    lost = sum(row["status"] in ("missed", "unread") for row in rows)
    # Which frames of a fade the overflow took cannot be known, but how many can.
    assert -2 <= lost - np.sum((fates != "good") & ~is_hit) <= int(np.any(fates[is_hit] != "good"))


def test_a_sample_rate_in_round_figures_does_not_turn_a_fade_into_an_overflow():
    numbers = [*range(6), *range(26, 30)]
    events = [(round(number * PERIOD * 8.33 / (25 / 3)), number, True) for number in numbers]
    assert [row["status"] for row in rows_of(30, events, 30 * PERIOD)].count("missed") == 20
