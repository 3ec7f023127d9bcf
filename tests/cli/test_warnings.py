# SPDX-License-Identifier: GPL-3.0-or-later
"""oddm ber says when a curve should not be taken at its word."""

import pytest
from gnuradio.oddm import cli, sim

WORDS = "ber --m 32 --n 16 --channel uniform --max-frames 200 --jobs 1"


def test_a_rising_curve_and_its_stalled_detector_are_named(tmp_path, capsys):
    out = tmp_path / "r.csv"
    assert cli.main(f"{WORDS} --scheme qam-64 --ebn0 45,20 --out {out}".split()) == 0
    said = capsys.readouterr().err
    assert "sic-mmse has not converged" in said and "at 20 dB to" in said and "rises" in said
    assert sim.load(out).points[0].unconverged_frames > 100


@pytest.mark.parametrize(
    "more", ["", "--detector auto", "--detector lmmse", "--ebn0 12:0.01:12.03"]
)
def test_a_sound_curve_gets_no_warning(more, capsys):
    assert cli.main(f"{WORDS} {more if 'ebn0' in more else '--ebn0 0:4:12 ' + more}".split()) == 0
    assert "warning" not in capsys.readouterr().err
