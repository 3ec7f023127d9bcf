# SPDX-License-Identifier: GPL-3.0-or-later
"""tests/data/air_format_2 holds the first recordings in that format, and is never changed."""

import hashlib

import numpy as np
from gnuradio import oddm
from gnuradio.oddm import cli

from helpers import DATA
from radio import receive, send

FOLDER = DATA / "air_format_2"
# One burst each. The last MCS has three code blocks.
MODES = [
    *({"mcs": mcs} for mcs in range(11)),
    {"scheme": "hmim-2.5", "code": "ldpc-2/3"},
    {"scheme": "im-2", "code": "ldpc-0.45"},
    {"scheme": "qam-16", "code": "3/4", "air_format": 2},
]
PACKETS = [hashlib.shake_128(bytes([i])).digest(20) for i in range(len(MODES))]


def stored_bursts():
    return (np.fromfile(FOLDER / "modes.ci8", "i1") / 127).view(complex)


def sent_bursts():
    return np.concatenate([send([p], oddm.transmitter(**mode)) for p, mode in zip(PACKETS, MODES)])


def test_the_stored_bursts_are_received():
    got = receive(stored_bursts())
    assert got.packets == PACKETS
    assert [report.get("mcs") for report in got.reports] == [mode.get("mcs") for mode in MODES]


def test_the_stored_bursts_are_sent():
    np.testing.assert_allclose(sent_bursts(), stored_bursts(), atol=1 / 127)


def test_the_stored_sigmf_recording_gives_its_text(capfd):
    assert cli.main(["rx", str(FOLDER / "hello.sigmf-meta")]) == 0
    assert capfd.readouterr().out == "Hello from air format 2\n"
