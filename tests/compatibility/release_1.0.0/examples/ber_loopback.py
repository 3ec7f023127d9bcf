#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the BER of the paper's link by running it as a GNU Radio flowgraph."""

import os
import sys
from pathlib import Path


def restart(error: ImportError) -> None:
    """This Python lacks the module, so try that of the checkout or of the installation."""
    script = Path(__file__).resolve()
    run = script.parents[1] / "run"
    build = Path(os.environ.get("ODDM_BUILD_DIR", run.parent / "build"))
    if run.is_file() and not (build / "ready").is_file():
        sys.exit(f"gr-oddm is not built yet. This builds and runs it:\n  {run} python {script}")
    prefix = str(script.parent).removesuffix("/share/gnuradio/examples/oddm")
    starters = [run, Path(prefix, "bin", "oddm")]
    starter = next(filter(Path.is_file, starters), None)
    if starter is None or "ODDM_RESTARTED" in os.environ:
        sys.exit(f"{error}")
    os.environ["ODDM_RESTARTED"] = "1"
    os.execv(starter, [str(starter), "python", str(script), *sys.argv[1:]])


try:
    from gnuradio import analog, gr, oddm
    from gnuradio.oddm.cli import loopback_main
except ImportError as error:
    restart(error)


def build(
    experiment: "oddm.sim.Experiment", ebn0_db: float
) -> tuple["gr.top_block", "oddm.ber_counter"]:
    link = experiment.link()
    frame, scheme, pulse = link.frame, link.scheme, link.pulse

    # GNU Radio takes a seed of 0 to mean the time of day.
    bits = analog.random_uniform_source_b(0, 2, experiment.seed % 2**30 + 1)
    chain = [
        oddm.hmim_mapper(frame, scheme),
        oddm.modulator(frame, pulse),
        oddm.dd_channel(
            frame,
            pulse,
            snr_db=link.snr_db(ebn0_db),
            seed=experiment.seed,
            tag_channel=not experiment.estimate,
            **link.channel_options,
        ),
        oddm.demodulator(frame, pulse),
        *([oddm.estimator(frame, scheme, experiment.refinements)] if experiment.estimate else []),
        oddm.sic_mmse_demapper(
            frame, scheme, experiment.iterations, experiment.early_stop, experiment.detector
        ),
    ]
    counter = oddm.ber_counter(
        frame, scheme, experiment.min_frames, experiment.min_frame_errors, experiment.max_frames
    )

    graph = gr.top_block()
    graph.connect(bits, (counter, 0))
    graph.connect(bits, *chain, (counter, 1))
    return graph, counter


if __name__ == "__main__":
    sys.exit(loopback_main(build, __doc__))
