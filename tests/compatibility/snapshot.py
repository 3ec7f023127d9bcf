# SPDX-License-Identifier: GPL-3.0-or-later
"""Wrote release_1.0.0/, when run on a build of that release (commit f1f0898):

    python tests/compatibility/snapshot.py SOURCE_OF_THAT_RELEASE NEW_FOLDER

Never run it on a later build to make a test pass: the stored files stand for those of users.
"""

import contextlib
import json
import pickle
import shutil
import sys
from pathlib import Path

import numpy as np
from gnuradio import oddm
from gnuradio.oddm import cli, sim

sys.path.append(str(Path(__file__).parents[1] / "support"))
import released

SMALL = {"m": 32, "n": 16, "channel": "uniform", "ebn0": 8, "seed": 7}
PILOTS = {"m": 64, "estimate": True}
DETECTORS = ("sic-mmse", "auto", "hard-sic-mmse", "mrc", "lmmse", "lmmse-map", "genie", "ofdm")
SCHEMES = ("hmim-2", "hmim-3", "im-2", "im-2.5", "qam-4", "qam-8", "qam-16", "qam-64")
SEEDED = [
    *({"detector": name} for name in DETECTORS),
    {"detector": "ml", "m": 2, "n": 2, "scheme": "hmim:2,2,2,1.4", "channel": "awgn", "ebn0": -3},
    *({"scheme": name} for name in (*SCHEMES, "hmim:4,2,8,1.7")),
    *({"code": rate, "ebn0": 5} for rate in ("1/2", "2/3", "3/4")),
    {"code": "1/2", "ebn0": 5, "detector": "auto", "scheme": "qam-16"},
    {"code": "1/2", "ebn0": 5, "detector": "ofdm", "scheme": "qam-4"},
    *({**PILOTS, "refinements": count} for count in (0, 2)),
    {**PILOTS, "detector": "auto", "on_grid": False, "channel": "eva"},
    {**PILOTS, "code": "2/3", "ebn0": 6},
    {"pilot_taps": 6},
    *({"on_grid": False, "channel": "eva", "pulse": shape} for shape in ("rrc", "rectangular")),
    {"on_grid": False, "channel": "etu", "detector": "ofdm"},
    {"on_grid": False, "channel": "tdl-d", "sps": 4, "rolloff": 0.5, "half_span": 6, "ebn0": 4},
    {"channel": "tdl-a", "delay_spread_ns": 1000, "speed_kmh": 120, "carrier_hz": 28e9},
    {"channel": "awgn", "ebn0": 3},
    {"speed_kmh": 0, "iterations": 3},
    {"early_stop": True},
    {"detector": "auto", "early_stop": False},
    {"m": 256, "n": 32, "channel": "eva"},
]
AIR = "--m 64 --n 16 --pilot-taps 4"
# Each recording, the bytes that it carries, the options of tx, and those that rx needs.
RECORDINGS = [
    ("default.ci8", 900, "", ""),
    ("pair.sigmf-meta", 60, f"{AIR} --datatype ci16_le --scheme hmim-3 --code 2/3", ""),
    ("archive.sigmf", 60, f"{AIR} --datatype ci8 --scheme im-2.5 --code 3/4", ""),
    ("big_endian.sigmf-meta", 20, f"{AIR} --datatype ci16_be --scheme hmim:2,2,2,1.4", ""),
    ("floats.cf32", 30, f"{AIR} --scheme qam-64 --code none", AIR),
    ("integers.cs16", 20, f"{AIR} --scheme qam-4 --code 1/2", AIR),
    ("unsigned.cu8", 100, f"{AIR} --scheme im-2 --code none --repeat 2", AIR),
]
EXPERIMENT = """\
scheme: qam-16
channel: profile.csv
detector: auto
m: 64
n: 8
ebn0_db: [6, 12]
code: 3/4
estimate: yes
on_grid: no
max_frames: 12
title: a stored experiment
"""


def write(name, document):
    """One entry a line."""
    if isinstance(document, dict):
        lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in document.items()]
    else:
        lines = [json.dumps(entry) for entry in document]
    first, last = "{}" if isinstance(document, dict) else "[]"
    Path(f"{name}.json").write_text(first + "\n" + ",\n".join(lines) + "\n" + last + "\n")


def recordings():
    Path("recordings").mkdir()
    for name, size, options, _ in RECORDINGS:
        Path("sent").write_bytes(released.payload(size))
        assert cli.main(["tx", "sent", "--out", f"recordings/{name}", *options.split()]) == 0
    Path("sent").unlink()
    write("recordings", RECORDINGS)
    block = oddm.transmitter(oddm.Frame(64, 16, 0, 4), "qam-16", code="3/4")
    samples = released.bursts(block, released.payload(5 * block.frame_packet_bytes))
    np.rint(samples.view("f4") * 127).astype("i1").tofile("recordings/long_packet.ci8")
    write(
        "bursts",
        {
            "long_packet_bytes": 5 * block.frame_packet_bytes,
            "default": released.fingerprint(
                released.bursts(oddm.transmitter(), released.payload(1500))
            ),
        },
    )


def results():
    Path("profile.csv").write_text("delay_ns,power_db\n0,0\n900,-2\n2100,-6\n")
    Path("experiment.yaml").write_text(EXPERIMENT)
    sim.run(sim.Experiment.load("experiment.yaml"), "finished.csv")
    experiment = sim.Experiment(**SMALL | {"ebn0": "6,10,14", "max_frames": 40})

    def interrupt(result):
        if result.points[1].counts.frames >= 8:
            raise KeyboardInterrupt

    with contextlib.suppress(KeyboardInterrupt):
        sim.run(experiment, "unfinished.csv", jobs=1, progress=interrupt)
    sim.run(experiment, "unfinished_at_its_end.csv")


def pickles():
    experiment = sim.Experiment(**SMALL | {"max_frames": 2, "detector": "auto"})
    frame = oddm.Frame(8, 4, 2)
    things = {
        "frame": frame,
        "pulse": oddm.Pulse(4, 0.5, 6),
        "schemes": [oddm.Hmim(2, 2, 2, 1.4), oddm.Qam(16), oddm.Im(4, 4, 3)],
        "profile": oddm.Profile.named("eva"),
        "path": oddm.Path(1j, 2, 3),
        "result": sim.run(experiment),
        "link": experiment.link(),
        "replay": sim.replay(sim.Experiment(m=2, n=4, channel="awgn"), 8, 0),
        "reception": oddm.Channel(frame, "awgn").transmit(np.ones(32), 10),
        "detection": oddm.Detector(frame, "qam-4").detect(np.ones((8, 4)), np.ones((1, 32)), 0.1),
        "estimate": oddm.Qam(4).estimate([1 + 1j], 0.1),
        "channel_estimate": oddm.ChannelEstimate(np.ones((1, 4), "c8"), 0.5),
        "counts": [oddm.TransmitCounts(1, 2, 3), oddm.ReceiveCounts(6, 1, 2, 3, 0, 1, 9.0, 5.0)],
        "rho_search": oddm.analysis.search_rho(oddm.Frame(2, 2, 1), oddm.Hmim(2, 2, 2), 30, [1, 2]),
    }
    Path("objects.pickle").write_bytes(pickle.dumps(things, protocol=4))


if __name__ == "__main__":
    source, folder = (Path(word).resolve() for word in sys.argv[1:])
    shutil.copytree(source / "examples", folder / "examples")
    with contextlib.chdir(folder):
        write("python", released.python_names())
        write("commands", released.command_options())
        write("grc", released.grc_blocks(source / "grc"))
        cases = [SMALL | options for options in SEEDED]
        write(
            "seeds",
            [{"options": o, **released.seeded_frames(o, 2 if o["m"] > 64 else 8)} for o in cases],
        )
        recordings()
        results()
        pickles()
