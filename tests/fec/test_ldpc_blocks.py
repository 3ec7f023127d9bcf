# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC blocks, alone and round the link."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, oddm

from helpers import finish, run_chain


@pytest.mark.parametrize("scheme, snr_db", [("qam-4", 9), ("hmim-2.5", 11), ("im-2", 9)])
def test_the_code_removes_the_errors_of_a_fading_link(scheme, snr_db, rng):
    frame, k, n = oddm.Frame(), 9000, 20001
    message = rng.integers(2, size=4 * k)
    demapper = oddm.sic_mmse_demapper(frame, scheme, detector="auto")
    raw, decoded = blocks.vector_sink_b(), blocks.vector_sink_b()
    graph = gr.top_block()
    graph.connect(
        blocks.vector_source_b(message.tolist()),
        oddm.ldpc_encoder(k, n, segmented=True),
        oddm.hmim_mapper(frame, scheme),
        oddm.modulator(frame),
        oddm.dd_channel(frame, snr_db=snr_db, redraw=False),
        oddm.demodulator(frame),
        demapper,
        raw,
    )
    graph.connect((demapper, 1), oddm.ldpc_decoder(k, n, segmented=True), decoded)
    finish(graph)
    sent = np.concatenate([oddm.Ldpc(k, n, True).encode(part) for part in message.reshape(4, k)])
    assert np.sum(raw.data()[: sent.size] != sent) > 100
    assert np.array_equal(decoded.data()[: message.size], message)


def test_the_encoder_completes_a_short_message_with_zeros(rng):
    message, code = rng.integers(2, size=150), oddm.Ldpc(100, 300)
    expected = [*code.encode(message[:100]), *code.encode([*message[100:], *[0] * 50])]
    assert list(run_chain(message, oddm.ldpc_encoder(100, 300), max_items=64)[0]) == expected


@pytest.mark.parametrize("n", [300, 3000])
@pytest.mark.parametrize("rule", ["sum-product", "min-sum"])
def test_the_decoder_fills_in_nans_and_tags_each_word(n, rule, simd, rng):
    message = rng.integers(2, size=100)
    word = oddm.Ldpc(100, n).encode(message)
    llrs = np.where(rng.random(n) < 0.2, np.nan, np.inf * (word - 0.5))
    decoder = oddm.ldpc_decoder(100, n, iterations=7, rule=rule)
    bits, posterior, graph = blocks.vector_sink_b(), blocks.vector_sink_f(), gr.top_block()
    graph.connect(blocks.vector_source_f([*llrs, *[np.nan] * n]), decoder, bits)
    graph.connect((decoder, 1), posterior)
    finish(graph)
    assert np.array_equal(bits.data()[:100], message)
    assert np.array_equal(np.sign(posterior.data()), [*(2.0 * word - 1), *[0] * n])
    tags = {tag.offset: pmt.to_python(tag.value) for tag in bits.tags()}
    assert tags[0]["converged"] and tags[100] == {"converged": False, "iterations": 7}
