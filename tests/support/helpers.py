# SPDX-License-Identifier: GPL-3.0-or-later
"""What several test files need."""

import csv
import functools
import inspect
import threading
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr, oddm

import reference

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests/data"


@functools.cache
def grc_platform():
    from gnuradio.grc.core.platform import Platform

    parts = gr.major_version(), gr.api_version(), gr.minor_version()
    options = {"version": gr.version(), "version_parts": parts, "prefs": gr.prefs()}
    if "install_prefix" in inspect.signature(Platform.Config).parameters:  # as in conda
        options["install_prefix"] = gr.prefix()
    platform = Platform(**options)
    platform.build_library()
    return platform


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def random_case(rng, m, n, delays, scheme, noise_var):
    """A frame through paths with fractional Doppler shifts, made without the module's channel."""
    frame = oddm.Frame(m, n, 0)
    paths = [(gaussian(rng) / np.sqrt(len(delays)), d, rng.uniform(-2, 2)) for d in delays]
    taps = reference.on_grid_taps(paths, m * n)
    bits = rng.integers(2, size=scheme.bits_per_frame(frame))
    received = reference.apply_taps(taps, reference.modulate(scheme.map(bits).reshape(m, n)))
    heard = reference.demodulate(received + np.sqrt(noise_var) * gaussian(rng, m * n), m)
    return frame, bits, heard, taps


def error_db(got, expected):
    return 10 * np.log10(np.sum(abs(got - expected) ** 2) / np.sum(abs(expected) ** 2) + 1e-30)


def reference_ber():
    with open(DATA / "ber.csv", newline="") as file:
        return list(csv.DictReader(file))


def standard_errors_apart(counts, row, column):
    expected, stderr = float(row[f"{column}_ber"]), float(row[f"{column}_stderr"])
    apart = (counts.ber - expected) / np.hypot(counts.ber_stderr, stderr)
    print(f"{counts.ber:.3e} against {expected:.3e}: {apart:+.2f} standard errors")
    return apart


def finish(graph, *arguments, seconds=200):
    """Runs a flowgraph to its end. A stall fails the test instead of hanging it."""
    graph.start(*arguments)
    waiter = threading.Thread(target=graph.wait, daemon=True)
    waiter.start()
    waiter.join(seconds)
    stalled = waiter.is_alive()
    graph.stop()
    assert not stalled, "the flowgraph did not end"


def run_chain(data, *chain, tags=(), max_items=10**7):
    """Streams data through blocks. Returns the output and its tags."""
    source_kind = {1: blocks.vector_source_b, 8: blocks.vector_source_c}
    sink_kind = {1: blocks.vector_sink_b, 4: blocks.vector_sink_f, 8: blocks.vector_sink_c}
    source = source_kind[chain[0].input_signature().sizeof_stream_item(0)](
        np.asarray(data).tolist(), False, 1, list(tags)
    )
    sink = sink_kind[chain[-1].output_signature().sizeof_stream_item(0)]()
    graph = gr.top_block()
    graph.connect(source, *chain, sink)
    finish(graph, max_items)
    return np.array(sink.data()), sink.tags()


def make_tag(offset, key, value):
    tag = gr.tag_t()
    tag.offset, tag.key, tag.value = offset, pmt.intern(key), value
    return tag


def channel_tag(offset, taps, noise_var):
    value = pmt.to_pmt({"taps": np.ravel(taps).astype(np.complex64), "noise_var": noise_var})
    return make_tag(offset, "oddm_channel", value)


def read_channel(tag, frame):
    value = pmt.to_python(tag.value)
    return value["taps"].reshape(-1, frame.m * frame.n), value["noise_var"]


def crossing(points_db, rates, target):
    """Where a falling error rate passes `target`, by interpolation of its logarithm."""
    assert rates[0] > target > rates[-1] > 0, f"the points do not bracket {target}: {rates}"
    return np.interp(-np.log(target), -np.log(rates), points_db)
