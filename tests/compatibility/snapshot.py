# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes release_VERSION/, when run on a build of that release:

    python tests/compatibility/snapshot.py SOURCE_OF_THAT_RELEASE NEW_FOLDER

1.0.0 is commit f1f0898, and 1.1.0 is d2adf89. Names are listed whole for each release. Seeds,
files and flowgraphs are those that it added, so a new release needs new cases here.

Never run it on a later build to make a test pass: the stored files stand for those of users.
"""

import contextlib
import json
import os
import pickle
import shutil
import sys
from pathlib import Path

import numpy as np
from gnuradio import oddm
from gnuradio.oddm import cli, sim

sys.path.append(str(Path(__file__).parents[1] / "support"))
import released

VERSION = oddm.__version__

SMALL = {"m": 32, "n": 16, "channel": "uniform", "ebn0": 8, "seed": 7}
PILOTS = {"m": 64, "estimate": True}
DETECTORS = ("sic-mmse", "auto", "hard-sic-mmse", "mrc", "lmmse", "lmmse-map", "genie", "ofdm")
SCHEMES = ("hmim-2", "hmim-3", "im-2", "im-2.5", "qam-4", "qam-8", "qam-16", "qam-64")
SEEDED = {}
SEEDED["1.0.0"] = [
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
LDPC = {"code": "ldpc-1/2", "ebn0": 2}
PACKETS = {"m": 64, "channel": "eva", "ebn0": None, "snr": 7, "pilot_taps": 6, "packet_bytes": 24}
SEEDED["1.1.0"] = [
    {"detector": "mp", "scheme": "qam-4"},
    *({**LDPC, "detector": name} for name in ("auto", "sic-mmse", "lmmse")),
    {"code": "ldpc-0.8", "scheme": "qam-16", "detector": "auto"},
    {**LDPC, **PILOTS, "detector": "auto"},
    *({"antennas": count, "ebn0": 0, "detector": "auto"} for count in (2, 4)),
    {**PILOTS, "antennas": 2, "ebn0": 2},
    {"fading": "jakes", "on_grid": False, "channel": "eva"},
    {"channel": "ntn-tdl-a"},
    {"waveform": "otfs", "on_grid": False, "channel": "eva"},
    *({"waveform": "ofdm", "scheme": "qam-16", **more} for more in ({}, LDPC)),
    {"waveform": "ofdm", "scheme": "qam-16", **PILOTS},
    {"channel": "channels.npy", "spacing_hz": 120e3, "ebn0": 4},
    {"detector": "mine.py:Blind", "channel": "mine.py:two_paths", "scheme": "mine.py:PSK8"},
    *({**PACKETS, **more} for more in ({"mcs": 3}, {"air_format": 1}, {"mcs": 6, "antennas": 2})),
    {**PACKETS, "mcs": 3, "waveform": "ofdm"},
]
OWN_PARTS = """\
import numpy as np

PSK8 = np.exp(2j * np.pi * np.array([0, 1, 3, 2, 7, 6, 4, 5]) / 8)


def two_paths(rng, frame):
    return [(0.96, 0, 0), (0.28 * np.exp(2j * np.pi * rng.random()), 3, rng.uniform(-4, 4))]


class Blind:
    def __init__(self, frame, scheme):
        self.scheme = scheme

    def detect(self, heard, taps, noise_var):
        return self.scheme.estimate(heard, noise_var + 0.1)
"""
AIR = "--m 64 --n 16 --pilot-taps 4"
# Each recording, the bytes that it carries, the options of tx, and those that rx needs.
RECORDINGS = {}
RECORDINGS["1.0.0"] = [
    ("default.ci8", 900, "", ""),
    ("pair.sigmf-meta", 60, f"{AIR} --datatype ci16_le --scheme hmim-3 --code 2/3", ""),
    ("archive.sigmf", 60, f"{AIR} --datatype ci8 --scheme im-2.5 --code 3/4", ""),
    ("big_endian.sigmf-meta", 20, f"{AIR} --datatype ci16_be --scheme hmim:2,2,2,1.4", ""),
    ("floats.cf32", 30, f"{AIR} --scheme qam-64 --code none", AIR),
    ("integers.cs16", 20, f"{AIR} --scheme qam-4 --code 1/2", AIR),
    ("unsigned.cu8", 100, f"{AIR} --scheme im-2 --code none --repeat 2", AIR),
]
RECORDINGS["1.1.0"] = [
    ("default.ci8", 100, "", ""),
    ("pair.sigmf-meta", 60, f"{AIR} --datatype ci8 --mcs 6", ""),
    ("archive.sigmf", 30, f"{AIR} --datatype ci8 --scheme im-2 --code ldpc-0.45", ""),
    ("floats.cf32", 30, f"{AIR} --mcs 10", AIR),
    ("array.npy", 30, f"{AIR} --mcs 8", AIR),
    *(
        (f"sound.{end}", 20, f"{AIR} --datatype ci16 --mcs 5", AIR)
        for end in ("wav", "rf64", "w64")
    ),
]
# Test frames: the recording, and the options of tx.
TEST_FRAMES = [
    ("test_frames_1.ci8", "--test-frames 4 --scheme qam-4 --code none --power-steps 2 --seed 5"),
    ("test_frames_2.ci8", "--test-frames 3 --mcs 4 --gap-ms 0.1"),
]
# Commands whose JSON scripts read. They run in the release's folder.
PRINTING = [
    "ber --m 8 --n 8 --channel awgn --ebn0 4 --max-frames 2 --jobs 1",
    f"ber {AIR} --mcs 3 --channel awgn --snr 20 --max-frames 1 --jobs 1",
    "rx recordings/pair.sigmf-meta --out {out}",
    f"rx recordings/test_frames_2.ci8 {AIR} --measure {{out}}",
]
EXPERIMENT = {}
EXPERIMENT["1.0.0"] = """\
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
EXPERIMENT["1.1.0"] = """\
format_version: 1
scheme: qam-16
channel: profile.csv
detector: auto
m: 32
n: 8
snr: 2:2:4
code: ldpc-0.6
antennas: 2
fading: jakes
max_frames: 12
"""
UNFINISHED = {
    "1.0.0": {"ebn0": "6,10,14"},
    "1.1.0": {"ebn0": "2,3,4", "code": "ldpc-1/2", "detector": "auto"},
}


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
    for name, size, options, _ in RECORDINGS[VERSION]:
        Path("sent").write_bytes(released.payload(size))
        assert cli.main(["tx", "sent", "--out", f"recordings/{name}", *options.split()]) == 0
    Path("sent").unlink()
    write("recordings", RECORDINGS[VERSION])
    mode = {"scheme": "qam-16", "code": "3/4"} if VERSION == "1.0.0" else {"mcs": 7}
    block = oddm.transmitter(oddm.Frame(64, 16, 0, 4), **mode)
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


def measurements():
    for name, options in TEST_FRAMES:
        assert cli.main(["tx", "--out", f"recordings/{name}", *f"{AIR} {options}".split()]) == 0
    write("test_frames", TEST_FRAMES)
    frame = oddm.Frame(64, 16, 0, 4)
    samples = (np.fromfile("recordings/test_frames_1.ci8", "i1") / 127).view(complex)
    noise = np.random.default_rng(1).normal(0, 0.04, (len(samples), 2)).view(complex)[:, 0]
    (samples + 0.4j * np.roll(samples, 2) + noise).astype("c8").tofile("air.cf32")
    outputs = "--measure log.csv --save-channels channels.npy --record recordings/kept.sigmf-meta"
    assert cli.main(["rx", "air.cf32", *f"{AIR} {outputs}".split()]) == 0
    Path("air.cf32").unlink()
    sent = {
        mcs: released.fingerprint(released.bursts(oddm.transmitter(frame, mcs=mcs), b"a packet"))
        for mcs in range(11)
    }
    write("ladder", list(sent.items()))


def interfaces():
    write("messages", list(released.tags_and_messages().items()))
    printed = []
    for command in PRINTING:
        printed.append([command, released.printed_keys(command.format(out="scratch"))])
        Path("scratch").unlink(missing_ok=True)
    write("printed", printed)


def results():
    Path("profile.csv").write_text("delay_ns,power_db\n0,0\n900,-2\n2100,-6\n")
    Path("experiment.yaml").write_text(EXPERIMENT[VERSION])
    sim.run(sim.Experiment.load("experiment.yaml"), "finished.csv")
    experiment = sim.Experiment(**SMALL | UNFINISHED[VERSION] | {"max_frames": 40})

    def interrupt(result):
        if result.points[1].counts.frames >= 8:
            raise KeyboardInterrupt

    with contextlib.suppress(KeyboardInterrupt):
        sim.run(experiment, "unfinished.csv", jobs=1, progress=interrupt)
    sim.run(experiment, "unfinished_at_its_end.csv")
    if VERSION != "1.0.0":
        packets = f"{AIR} --mcs 3 --snr 2,12 --versus ofdm --out packets.csv"
        own = "--detector mine.py:Blind --channel mine.py:two_paths --scheme mine.py:PSK8"
        for words in (
            packets,
            f"--m 16 --n 8 {own} --ebn0 4 --out own_parts.csv",
            "--m 32 --n 16 --channel channels.npy --spacing-hz 120e3 --ebn0 4 --out replayed.csv",
        ):
            assert cli.main(["ber", "--max-frames", "6", "--jobs", "1", *words.split()]) == 0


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
    if VERSION != "1.0.0":
        piloted, code = oddm.Frame(16, 8, 7, 4), oddm.Ldpc(40, 120)
        things |= {
            "code": code,
            "decoding": code.decode(np.full(120, -4.0)),
            "mcs": oddm.MCS[3],
            "table": oddm.Scheme.from_table([1, 1j, -1j, -1]),
            "channel": oddm.Channel(piloted, "epa", fading="jakes"),
            "detector": oddm.Detector(piloted, "qam-16", "mrc", iterations=2),
            "estimator": oddm.ChannelEstimator(piloted, "qam-16", refinements=1),
            "packets": sim.load("packets.csv"),
            "error_counts": sim.load("packets.csv").points[0].counts,
            "papr": oddm.analysis.papr(sim.Experiment(m=8, n=4, channel="awgn"), frames=4),
            "spectrum": oddm.analysis.spectrum(sim.Experiment(m=8, n=4, channel="awgn"), frames=8),
            "scattering": oddm.analysis.scattering("channels.npy"),
        }
    Path("objects.pickle").write_bytes(pickle.dumps(things, protocol=4))


if __name__ == "__main__":
    source, folder = (Path(word).resolve() for word in sys.argv[1:])
    earlier = {p.read_bytes() for p in released.files("examples/**/*.*")}
    shutil.copytree(source / "examples", folder / "examples")
    for path in folder.glob("examples/**/*.*"):
        if path.read_bytes() in earlier:
            path.unlink()
    os.chdir(folder)
    write("python", released.python_names())
    write("commands", released.command_options())
    write("grc", released.grc_blocks(source / "grc"))
    recordings()
    if VERSION != "1.0.0":
        write("headers", list(released.header_names(source / "include/gnuradio/oddm").items()))
        Path("mine.py").write_text(OWN_PARTS)
        measurements()
        interfaces()
    cases = [SMALL | options for options in SEEDED[VERSION]]
    write(
        "seeds",
        [{"options": o, **released.seeded_frames(o, 2 if o["m"] > 64 else 8)} for o in cases],
    )
    results()
    pickles()
