# SPDX-License-Identifier: GPL-3.0-or-later
"""The largest channel is the one that docs/limits.md states."""

import pytest
from gnuradio import oddm

from recordings import command


def channel(taps, m, n):
    return oddm.Channel(oddm.Frame(m, n, taps - 1), paths=[(1, 0, 0), (1, taps - 1, 0)])


@pytest.mark.parametrize(
    "taps, m, n", [(500, 2048, 32), (512, 2048, 17), (128, 1024, 256), (512, 1014, 64)]
)
def test_a_channel_at_the_limit_is_taken(taps, m, n):
    assert channel(taps, m, n).draw()[-1].delay == taps - 1


@pytest.mark.parametrize(
    "taps, m, n, cause",
    [
        (512, 2049, 17, "limit of 33554432"),
        (513, 2048, 16, "512"),
        (512, 1015, 64, "limit of 134217728"),
    ],
)
def test_one_past_it_is_refused(taps, m, n, cause):
    with pytest.raises(ValueError, match=cause):
        channel(taps, m, n)


def test_tx_refuses_a_frame_that_rx_would(capfd, tmp_path):
    frame = "--m", 2048, "--n", 256, "--pilot-taps", 128
    said = command(capfd, "tx", "--text", "x", *frame, "--out", tmp_path / "a.cf32", status=2)
    assert "128 taps on a 2048x256 frame" in said.err
    assert list(tmp_path.iterdir()) == []
