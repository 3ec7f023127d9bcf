# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import oddm
from gnuradio.oddm import analysis, sim
from scipy import integrate

import reference

FRAME, SCHEME = oddm.Frame(2, 2, 1), oddm.Hmim(2, 2, 2, 1.4)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("places", [((0, 0), (1, 1)), ((0, 0), (1, 0), (1, -1))])
def test_the_bound_equals_the_papers_double_sum(exact, places):
    block_bits, *_, blocks = reference.all_blocks(reference.hmim_points(2, 2, 1.4), 2)
    chosen = np.indices((8, 8)).reshape(2, -1).T
    bits, snr = block_bits[chosen].reshape(64, 6), 1.5 * 10**1.5
    phi = np.array(
        [
            [reference.dd_relation(grid, [(1, *place)]).ravel() for place in places]
            for grid in blocks[chosen]
        ]
    )
    apart = phi[:, None] - phi
    gains = np.linalg.eigvalsh(apart.conj() @ apart.swapaxes(2, 3)) * snr / len(places)
    if exact:
        pairwise = (
            integrate.quad_vec(
                lambda t: 1 / (1 + gains / 4 / np.sin(t) ** 2).prod(axis=2), 0, np.pi / 2
            )[0]
            / np.pi
        )
    else:
        pairwise = sum(
            share / np.where(gains > 1e-6, gains / by, 1).prod(axis=2)
            for share, by in ((1 / 12, 4), (1 / 4, 3))
        )
    expected = np.sum(pairwise * (bits[:, None] != bits).sum(axis=2)) / 6 / 64
    assert analysis.union_bound(FRAME, SCHEME, 15, places, exact) == pytest.approx(
        expected, rel=1e-4
    )


def test_for_bpsk_on_one_path_the_bound_is_the_rayleigh_ber():
    snr = 10 ** (np.array([0, 10, 30]) / 10)
    got = analysis.union_bound(oddm.Frame(1, 1, 0), "qam:2", [0, 10, 30], [(0, 0)])
    assert got == pytest.approx((1 - np.sqrt(snr / (1 + snr))) / 2, rel=1e-5)


def test_the_search_finds_plain_qam_best_for_blocks_of_one():
    assert analysis.search_rho(FRAME, oddm.Hmim(2, 2, 1, 2.0)).best == 1


def test_the_search_says_when_its_best_is_an_edge(recwarn):
    assert not analysis.search_rho(FRAME, SCHEME).at_edge and not recwarn
    for rhos, edge in (([0.8, 1.1, 1.0], 1.1), ([2.0, 1.7], 1.7)):
        with pytest.warns(UserWarning, match=f"best rho, {edge}, is at the edge"):
            best, _, _ = found = analysis.search_rho(FRAME, SCHEME, rhos=rhos)
        assert found.at_edge and best == edge


def test_the_bound_is_tight_for_the_paths_that_the_papers_model_draws():
    drawn = oddm.Profile((0, 1), (0, 0), "symbols")
    channel = oddm.Channel(FRAME, drawn)
    assert {(p.delay, p.doppler) for i in range(50) for p in channel.draw(1, i)} == {(0, 0), (1, 0)}
    options = {"m": 2, "n": 2, "detector": "ml", "ebn0": 20, "min_frame_errors": 150}
    (point,) = sim.run(sim.Experiment(scheme=SCHEME, channel=drawn, **options)).points
    assert 1 < analysis.union_bound(FRAME, SCHEME, 20, [(0, 0), (1, 0)]) / point.counts.ber < 2


def test_the_genie_is_below_the_detector_on_the_same_frames():
    experiment = sim.Experiment(m=32, channel="uniform", ebn0=8, max_frames=100)
    genie, detector = analysis.genie_bound(experiment).points[0], sim.run(experiment).points[0]
    assert 0 < genie.counts.ber < 0.6 * detector.counts.ber


def test_a_bound_too_large_to_sum_is_refused():
    with pytest.raises(ValueError, match="use a smaller frame"):
        analysis.union_bound(oddm.Frame(8, 8, 1), "hmim-2.5", 10)
