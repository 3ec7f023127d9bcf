# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import analog, blocks, gr, oddm
from scipy import stats

import reference
from helpers import (
    channel_tag,
    finish,
    gaussian,
    make_tag,
    reference_ber,
    run_chain,
    standard_errors_apart,
)

PULSE = oddm.Pulse()


def link(frame, scheme, pulse, iterations=10, **channel):
    return (
        oddm.hmim_mapper(frame, scheme),
        oddm.modulator(frame, pulse),
        oddm.dd_channel(frame, pulse, **channel),
        oddm.demodulator(frame, pulse),
        oddm.sic_mmse_demapper(frame, scheme, iterations),
    )


def count_errors(frame, scheme, pulse, frames, **options):
    graph, source = gr.top_block(), analog.random_uniform_source_b(0, 2, 7)
    counter = oddm.ber_counter(frame, scheme, max_frames=frames)
    graph.connect(source, (counter, 0))
    graph.connect(source, *link(frame, scheme, pulse, **options), (counter, 1))
    finish(graph, seconds=900)
    assert counter.counts().frames == frames
    return counter.counts()


@pytest.mark.parametrize("pulse", [None, PULSE])
@pytest.mark.parametrize("ebn0_db", [0, 6])
def test_qpsk_in_awgn_follows_the_q_function(pulse, ebn0_db):
    snr_db = ebn0_db + 10 * np.log10(2)
    counts = count_errors(
        oddm.Frame(), "qam-4", pulse, 100, iterations=1, profile="awgn", snr_db=snr_db
    )
    expected = stats.norm.sf(np.sqrt(2 * 10 ** (ebn0_db / 10)))
    assert abs(counts.ber - expected) < 3.5 * np.sqrt(expected / (100 * 16384))


def reference_rows():
    quick = {
        ("uniform", "hmim-2", "8"): 3000,
        ("uniform", "hmim-3", "12"): 4000,
        ("eva", "hmim-2.5", "8"): 600,
    }
    for row in reference_ber():
        key = row["profile"], row["scheme"], row["ebn0_db"]
        if key in quick:
            yield pytest.param(row, quick[key], id="-".join(key) + "-quick")
        yield pytest.param(row, int(row["frames"]), id="-".join(key), marks=pytest.mark.slow)


@pytest.mark.parametrize("row, frames", list(reference_rows()))
def test_the_link_meets_the_reference_ber(row, frames):
    scheme, frame = oddm.Scheme.named(row["scheme"]), oddm.Frame(int(row["m"]), int(row["n"]), 10)
    snr_db = float(row["ebn0_db"]) + 10 * np.log10(scheme.spectral_efficiency)
    counts = count_errors(frame, scheme, PULSE, frames, profile=row["profile"], snr_db=snr_db)
    assert abs(standard_errors_apart(counts, row, "sic_mmse")) < 3


@pytest.mark.parametrize("m, n, frames", [(2, 2, 500), (12, 14, 30), (256, 32, 3), (1024, 64, 2)])
@pytest.mark.parametrize("pulse", [None, PULSE])
def test_any_frame_size_runs_whole_with_default_buffers(m, n, frames, pulse, rng):
    frame, scheme = oddm.Frame(m, n, 1), oddm.Hmim(4, 4, 2, 1.1)
    bits = rng.integers(2, size=frames * scheme.bits_per_frame(frame))
    graph, source = gr.top_block(), blocks.vector_source_b(bits.tolist())
    chain = link(frame, scheme, pulse, paths=[(1, 0, 0), (0.3j, 1, 0)], snr_db=np.inf)
    counter, llrs = oddm.ber_counter(frame, scheme), blocks.vector_sink_f()
    graph.connect(source, (counter, 1))
    graph.connect(source, *chain, (counter, 0))
    graph.connect((chain[-1], 1), llrs)
    finish(graph)
    assert counter.counts() == oddm.ErrorCounts(len(bits) // frames, frames)
    assert np.isfinite(llrs.data()).all()
    assert np.array_equal(np.array(llrs.data()) > 0, bits)


@pytest.mark.parametrize("on_grid", [True, False])
def test_results_do_not_depend_on_how_the_stream_is_cut(on_grid, rng, simd):
    frame, scheme = oddm.Frame(40, 12, 8), oddm.Hmim()
    bits = rng.integers(2, size=4 * scheme.bits_per_frame(frame))
    for stages in (3, 5):
        outputs = [
            run_chain(
                bits, *link(frame, scheme, PULSE, snr_db=8, on_grid=on_grid)[:stages], max_items=cut
            )[0]
            for cut in (10**7, 257, 7)
        ]
        assert len(outputs[0]) == (4 * 1008 if stages == 3 else len(bits))
        assert np.array_equal(outputs[0], outputs[1]) and np.array_equal(outputs[0], outputs[2])


@pytest.mark.parametrize("pulse", [None, PULSE, oddm.Pulse(3, shape="rectangular")])
def test_the_waveform_is_the_papers_with_prefix_and_both_tails(pulse, rng):
    grids = gaussian(rng, 2, 6, 4)
    got, _ = run_chain(grids.ravel(), oddm.modulator(oddm.Frame(6, 4, 3), pulse))
    sps, taps = (pulse.sps, pulse.taps) if pulse else (1, [1])
    for waveform, grid in zip(got.reshape(2, -1), grids):
        sent = reference.modulate(grid)
        expected = np.convolve(np.kron(np.r_[sent[-3:], sent], np.eye(sps)[0]), taps)
        assert len(waveform) == len(expected) - len(expected) % sps
        assert waveform == pytest.approx(expected[: len(waveform)], abs=1e-5)


def test_a_short_last_frame_is_completed_with_zeros(rng):
    bits = rng.integers(2, size=200)
    got, _ = run_chain(
        bits, *link(oddm.Frame(8, 8, 0), "hmim-2.5", PULSE, profile="awgn", snr_db=40)
    )
    assert got.tolist() == bits.tolist() + [0] * 120


def test_a_flowgraph_runs_again_without_a_warning(capfd):
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    source = blocks.vector_source_b([1, 0] * 160)
    graph.connect(
        source, *link(oddm.Frame(8, 8, 0), "hmim-2.5", PULSE, profile="awgn", snr_db=40), sink
    )
    for _ in range(2):
        source.rewind()
        finish(graph)
    assert sink.data() == [1, 0] * 320
    assert "warn" not in "".join(capfd.readouterr())


def test_other_tags_keep_their_frame():
    chain = link(oddm.Frame(8, 8, 0), "hmim-2.5", PULSE, profile="awgn")
    _, tags = run_chain([0] * 480, *chain, tags=[make_tag(160, "mine", pmt.PMT_T)])
    assert [(tag.offset, str(tag.key)) for tag in tags] == [(160, "mine")]


@pytest.mark.parametrize(
    "tag, cause",
    [
        (None, "no oddm_channel tag"),
        (make_tag(16, "oddm_channel", pmt.from_long(3)), "must be a dict"),
        (
            make_tag(16, "oddm_channel", pmt.to_pmt({"taps": "none", "noise_var": 1.0})),
            "must be a dict",
        ),
        (channel_tag(16, np.ones(15), 0.1), "not a multiple"),
        (channel_tag(19, np.ones(16), 0.1), "3 items into the frame"),
        (channel_tag(16, np.zeros(16), 0.1), "all zero"),
        (channel_tag(16, np.full(16, np.nan), 0.1), "NaN"),
        (channel_tag(16, np.ones(16), -1.0), "noise_var=-1"),
    ],
)
def test_a_bad_channel_tag_ends_the_flowgraph_with_its_cause(tag, cause, capfd):
    tags = [channel_tag(0, np.ones(16), 0.1)] + [tag] * (tag is not None)
    got, _ = run_chain(
        np.full(64, 1 + 1j), oddm.sic_mmse_demapper(oddm.Frame(4, 4, 0), "qam-4"), tags=tags
    )
    assert got.tolist() == [1] * 32
    assert cause in "".join(capfd.readouterr())


def test_packed_bytes_are_not_taken_for_bits(capfd):
    got, _ = run_chain([200] * 64, oddm.hmim_mapper(oddm.Frame(4, 4, 0), "qam-4"))
    assert len(got) == 0
    assert "unpack" in "".join(capfd.readouterr())


def test_the_counter_counts_by_frame_and_obeys_its_stop_rule():
    errors = [0, 3, 0, 1, 0, 2, 5, 0]
    received = np.concatenate([np.arange(8) < count for count in errors]).astype(int).tolist()
    for rule, frames in [((0, 0, 0), 8), ((0, 2, 0), 4), ((5, 2, 0), 5), ((5, 4, 6), 6)]:
        graph, running = gr.top_block(), blocks.vector_sink_f()
        counter = oddm.ber_counter(oddm.Frame(2, 2, 0), "qam-4", *rule)
        graph.connect(blocks.null_source(1), (counter, 0))
        graph.connect(blocks.vector_source_b(received), (counter, 1))
        graph.connect(counter, running)
        finish(graph)
        seen = np.array(errors[:frames])
        assert counter.counts() == oddm.ErrorCounts(
            8, frames, np.sum(seen > 0), seen.sum(), seen @ seen
        )
        assert running.data() == pytest.approx(np.cumsum(seen) / 8 / np.arange(1, frames + 1))


def test_the_channel_map_shows_each_path_in_its_cell():
    frame = oddm.Frame(8, 8, 3)
    channel = oddm.dd_channel(frame, paths=[(1, 0, 2), (0.1j, 2, -3)])
    graph, drawer, pictures = gr.top_block(), oddm.channel_map(frame), blocks.message_debug()
    graph.connect(blocks.vector_source_c([1] * 67), channel, oddm.demodulator(frame), drawer)
    graph.msg_connect(drawer, "channel", pictures, "store")
    finish(graph)
    picture = pmt.to_python(pmt.cdr(pictures.get_message(0)))
    expected = np.full((4, 8), -60.0)
    expected[0, 4 + 2], expected[2, 4 - 3] = 0, -20
    assert picture.reshape(4, 8) == pytest.approx(expected, abs=1e-3)
