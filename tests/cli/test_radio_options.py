# SPDX-License-Identifier: GPL-3.0-or-later
"""Every option of the radio's commands changes the run, or is refused or warned about."""

import argparse
import collections
import contextlib
import os
import re
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest
from gnuradio.oddm import Frame, Pulse, cli, devices, radio
from gnuradio.oddm.cli import _air, _bench, _link, _main
from gnuradio.oddm.measuring import _test_run
from gnuradio.oddm.radio import _receiving
from gnuradio.oddm.radio._air import Mode
from gnuradio.oddm.radio._sources import ArraySource

# A value other than the default, and other than any in MODES.
OTHER = """text=other out=other.cf32 datatype=ci16 backoff-db=15 repeat=2 mcs=4 scheme=qam-16
code=3/4 air-format=1 test-frames=3 seed=7 power-steps=2 step-db=5 gap-ms=1 uhd=type=b200
soapy=driver=lime freq=9e8 gain=7 antenna=RX2 channel=1 sample-rate=9e6 subdev=A:B
clock-source=external time-source=external bandwidth=9e6 lo-offset=3e6 m=128 n=16 pilot-taps=16
symbol-rate=3e6 sps=3 rolloff=0.3 half-span=6 offset-hz=1e5 seconds=1e-9 detector=lmmse threads=3
record=r.sigmf-meta select=x channels=1 measure=other.csv save-channels=c.npy lead-in-us=20
tun=other0 address=10.0.0.1/8 mtu=1400 link-id=2 lifetime=5 pcap=b.pcap iq-in=other iq-out=other
rx-device=serial=2 tx-freq=9e8 rx-freq=9e8 tx-gain=7 rx-gain=7 tx-antenna=A rx-antenna=A
tx-channel=1 rx-channel=1"""
VALUES = dict(option.split("=", 1) for option in OTHER.split())
MODES = [
    "tx --text x --out a.cf32",
    "tx --text x --out a.sigmf-meta",
    "tx --text x --uhd --freq 1e9",
    "tx --test-frames 2 --out a.cf32",
    "tx --test-frames 2 --soapy x --freq 1e9",
    "rx air.cf32",
    "rx air.cf32 --out got",
    "rx air.cf32 --measure log.csv",
    "rx --uhd --freq 1e9 --out got",
    "rx --soapy x --freq 1e9 --measure log.csv",
    "link --iq-in a --iq-out b --seconds 1e-3",
    "link --uhd --tx-freq 1e9 --rx-freq 2e9 --seconds 1e-3 --pcap a.pcap",
    "bench",
]
AIR = np.r_[
    next(iter(_test_run.TestRun(Frame(), Pulse(), Mode(2, 3), 1))),
    radio.transmit(radio.file_packets(b"x"), gap=500),
]


def options_of(command):
    parser = argparse.ArgumentParser(add_help=False)
    _main.COMMANDS[command][0](parser)
    return [action for action in parser._actions if action.option_strings]


@pytest.fixture
def outcome(monkeypatch, tmp_path, capfd):
    """All that a command leaves, and all that it asks of a device or of the receiver's core.

    test_device_models.py shows that a device is given its settings.
    """
    asked = []

    class Sink:
        def __init__(self, settings, air, log):
            asked.append((settings, air))
            self.faults = collections.Counter()

        def write(self, burst, *more):
            asked.append((burst.tobytes(), more))

        streaming, drain, fault_line = contextlib.nullcontext, *[lambda _: None] * 2

    class Source(ArraySource):
        def __init__(self, settings, air, log):
            asked.append((settings, air))
            super().__init__(AIR, air, None, 0)
            self.stop, self.faults, self.loss = threading.Event(), collections.Counter(), None
            self.stop.wait = asked.append

        def chunks(self):
            yield AIR[None, :0]
            yield AIR[None, : 0 if self.stop.is_set() else None]

        streaming = contextlib.nullcontext

    def noting(function):
        return lambda *arguments: asked.append(arguments) or function(*arguments)

    figures = dict.fromkeys(["threads", "packet_delivery", "latency_ms", "peak_memory_mb"], 1)
    report = figures | {"version": "", "simd_path": "", "stages": [], "mcs": []}
    monkeypatch.setattr(_bench, "measure", noting(lambda *_: report))
    for name in ("receiver_options", "core_frame", "core_pulse"):
        monkeypatch.setattr(_receiving, name, noting(getattr(_receiving, name)))
    monkeypatch.setattr(_air, "check_receivable", lambda _: None)  # tx asks nothing of that one
    monkeypatch.setattr("gnuradio.oddm.radio._listening.Listener.cause", lambda _: None)
    idle = radio.Link()
    monkeypatch.setattr(_link, "Link", lambda *air, **options: asked.append((air, options)) or idle)
    monkeypatch.setattr(_link._tun, "Tun", noting(lambda *_: contextlib.nullcontext()))
    monkeypatch.setattr(_link, "bridging", lambda *_: contextlib.nullcontext())
    monkeypatch.setattr(_link, "PipeSink", Sink)
    monkeypatch.setattr(_link, "PipeSource", Source)
    monkeypatch.setattr(devices, "Sink", Sink)
    monkeypatch.setattr(devices, "Source", Source)

    def run(words, taken=()):
        shutil.rmtree(folder := tmp_path / "run", ignore_errors=True)
        folder.mkdir()
        monkeypatch.chdir(folder)
        AIR.tofile("air.cf32")
        for name in taken:
            Path(name).touch()
        asked.clear()
        status = cli.main(words)
        said = capfd.readouterr()
        files = {name: Path(name).read_bytes() for name in os.listdir() if name != "air.cf32"}
        # Not the lines that tell of progress, for they come by the clock.
        summary = re.findall(r"(?m)^(?:sent|frames) .*", said.err)[-1:]
        summary += re.findall("the spectrum is inverted", said.err)
        return (status, said.out, files, repr(asked), summary), said.err

    return run


@pytest.mark.parametrize("mode", MODES)
def test_no_option_is_ignored_in_silence(mode, outcome):
    usual, said = outcome(words := mode.split())
    assert usual[0] != 2 and "warning" not in said
    for action in options_of(words[0]):
        (option,) = action.option_strings
        at = words.index(option) if option in words else len(words)
        kept = words[:at] + words[at + (1 if option == "--uhd" else 2) :]
        value = [] if action.nargs == 0 else [VALUES[option[2:]]]
        taken = list(usual[2]) * (option == "--force")
        result, told = outcome([*kept, option, *value], taken)
        without = outcome(words, taken)[0] if taken else usual
        assert result != without or f"{option} is not used" in told, option


@pytest.mark.parametrize(
    "words, doubt",
    [
        ("tx --text x --out a.sigmf --freq 5.9", "5.9 Hz; did you mean 5.9e9"),
        ("rx --soapy x --freq 433", "did you mean 433e6"),
        ("tx --text x --out a.cf32 --symbol-rate 3.84", "--symbol-rate is in hertz"),
        ("rx air.cf32 --offset-hz -1.5", "did you mean -1.5e6"),
        ("tx --text x --uhd --freq 1e9 --lo-offset 3", "--lo-offset is in hertz"),
        ("tx --test-frames 2 --power-steps 1 --step-db 3 --out a.cf32", "only one power"),
        ("tx --test-frames 2 --gap-ms 1e-6 --out a.cf32", "less than a symbol"),
    ],
)
def test_a_value_that_was_hardly_meant_is_doubted(words, doubt, outcome):
    assert doubt in outcome(words.split())[1]


def test_the_doctor_takes_no_option(capfd):
    with pytest.raises(SystemExit):
        cli.main(["doctor", "--json"])
    assert "unrecognized arguments" in capfd.readouterr().err
