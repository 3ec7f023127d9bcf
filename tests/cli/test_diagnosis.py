# SPDX-License-Identifier: GPL-3.0-or-later
"""What oddm rx says when nothing arrives. support/silences.py makes a case of each cause."""

import json
import re
from pathlib import Path

import faults
import numpy as np
import pytest
import silences
from gnuradio import oddm as module
from gnuradio.oddm.phy._mcs import needed_snr_db
from gnuradio.oddm.radio._survey import EXCERPT_SAMPLES, Strongest, survey

import fading
import recordings
from helpers import ROOT
from radio import random_packets, receive, send


@pytest.fixture
def remark(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def last(name, *words):
        said = recordings.command(capfd, "rx", name, *words, "--out", "got", "--json", status=1)
        return json.loads(said.out)["remarks"][-1]

    return last


@pytest.mark.parametrize("case", silences.CASES)
def test_each_cause_is_named_and_has_its_row_in_the_manual(case, remark, rng):
    make, pattern = silences.CASES[case]
    make(rng).astype("c8").tofile("a.cf32")
    assert re.match(pattern, said := remark("a.cf32")), said
    assert f"| `{said.split(':')[0]}`" in (ROOT / "docs/troubleshooting.md").read_text("utf-8")


def test_clipping_is_seen_at_the_full_scale_of_integers_but_not_in_their_last_bit(remark, rng):
    for name, amplitude in (("loud.ci8", 400), ("quiet.ci8", 0.7)):
        values = recordings.pairs(amplitude * fading.noise(rng, 50_000))
        np.rint(values).clip(-128, 127).astype("i1").tofile(name)
    assert remark("loud.ci8").startswith("clipping")
    assert remark("quiet.ci8").startswith("no signal")


@pytest.mark.parametrize("fault", faults.FAULTS)
def test_a_random_case_of_each_fault_gets_no_wrong_advice(fault, tmp_path):
    draws = (np.random.default_rng([7, draw]) for draw in range(20))
    finding, verdict, text = next(
        filter(None, (faults.judged(fault, r, tmp_path / "a") for r in draws))
    )
    assert verdict != "wrong", text
    assert f"| `{finding}`" in (ROOT / "docs/troubleshooting.md").read_text("utf-8")


def test_a_compressed_signal_is_not_told_to_get_louder(remark, rng):
    x = 2 * faults.bursts(rng, 10)
    (0.3 * x / (1 + abs(x) ** 4) ** 0.25 + 1e-3 * fading.noise(rng, len(x))).astype("c8").tofile(
        "a"
    )
    assert re.match("compression: .* lower the sender's", remark("a"))


@pytest.mark.parametrize("taken", ["cf32", "ci8", "ci16"])
def test_quiet_bytes_that_are_misread_are_not_called_clipped(taken, remark, rng):
    faults.stored(0.008 * fading.noise(rng, 50_000), "cu8").tofile("a")
    assert re.match("another datatype: .* give --datatype cu8. ", remark("a", "--datatype", taken))


@pytest.mark.parametrize("datatype", ["cf32", "ci16", "ci8", "cu8"])
@pytest.mark.parametrize("amplitude, cycles", [(1, 0.1), (0.7, 0.125), (0.99, 0.25)])
def test_a_clean_carrier_is_neither_clipped_nor_of_another_type(
    datatype, amplitude, cycles, remark
):
    faults.stored(amplitude * np.exp(2j * np.pi * cycles * np.arange(9000)), datatype).tofile("a")
    assert remark("a", "--datatype", datatype).startswith("a signal that is not ours")


def test_the_cure_for_an_offset_counts_from_freq(remark, rng):
    silences.ours(rng, cfo_hz=-1e6).tofile("a.sigmf-data")
    meta = recordings.meta(captures=[{"frequency": 2.45e9}], sample_rate=7.68e6)
    Path("a.sigmf-meta").write_bytes(meta)
    assert remark("a", "--freq", 2.4505e9).endswith("--offset-hz -1500000")


def test_a_dead_first_antenna_does_not_hide_the_cause(remark, rng):
    np.save("a.npy", np.outer(silences.ours(rng, cfo_hz=9e5), [0, 1]).astype("c8"))
    assert remark("a.npy").endswith("--offset-hz 900000")


def test_an_empty_file_is_called_empty(remark):
    Path("empty.wav").touch()
    assert "it is empty" in remark("empty.wav")


@pytest.mark.parametrize(
    "scheme, code",
    [("qam-4", "ldpc-0.26"), ("qam-64", "ldpc-0.8"), ("hmim-2.5", "1/2"), ("qam-16", "none")],
)
def test_the_snr_said_to_be_needed_is_right_to_1_5_db(scheme, code, rng):
    block = module.transmitter(scheme=scheme, code=code)
    sent = send(random_packets(rng, 3, block.frame_packet_bytes), block)
    need = needed_snr_db(module.Scheme.named(scheme), code)
    arrived = [len(receive(fading.air(rng, sent, need + step)).packets) for step in (-1.5, 1.5)]
    assert arrived[0] <= 1 and arrived[1] == 3


def test_the_strongest_excerpt_holds_a_burst_wherever_it_lies(rng):
    for start in (0, EXCERPT_SAMPLES - 1000, 700_000 - 2000):
        samples, strongest = np.full(700_000, 5, np.complex64), Strongest()
        samples[start : start + 2000] += (-1) ** np.arange(2000)
        samples[400_000] = np.nan if start else 5
        for chunk in np.split(samples, np.sort(rng.integers(len(samples), size=9))):
            strongest.add(chunk)
        assert np.isin(strongest.best()[1], (4, 6)).sum() == 2000


def test_a_survey_measures_a_band_that_scipy_made(rng):
    x = silences.band(rng, 1e6, 1.5e6) + 0.01 * fading.noise(rng, silences.LENGTH) + 0.3
    seen = survey(x.astype("c8"), has_full_scale=True)
    assert np.array([seen.centre, seen.width]) * 7.68e6 == pytest.approx([1.5e6, 1e6], abs=6e4)
    assert (seen.excess, seen.noise) == pytest.approx((1e-2, 1e-4), rel=0.25)
    assert seen.clipped == 0
