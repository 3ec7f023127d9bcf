# SPDX-License-Identifier: GPL-3.0-or-later
"""What the parts of the speed benchmark share."""

import contextlib
import os
import time

import numpy as np


def seconds(work, *arguments, clock=time.perf_counter, **options):
    start = clock()
    work(*arguments, **options)
    return clock() - start


def cpu_seconds(work, *arguments, **options):
    """For work on one thread. Time that other programs take does not count."""
    return seconds(work, *arguments, clock=time.process_time, **options)


@contextlib.contextmanager
def simd(path):
    os.environ["ODDM_SIMD"] = path
    yield
    del os.environ["ODDM_SIMD"]


def medians(cases, rounds):
    """Each case's median result. Every round runs every case, so load hits all alike."""
    results = [[once() for once in cases.values()] for _ in range(rounds)]
    return dict(zip(cases, np.median(results, axis=0)))
