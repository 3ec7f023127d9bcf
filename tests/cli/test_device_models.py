# SPDX-License-Identifier: GPL-3.0-or-later
"""oddm tx and rx on models of the radios that people own: see support/device_models.cc."""

import json
import os
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest
import silences
from gnuradio.oddm import cli

from command import unshare
from fading import carried, noise
from helpers import ROOT

RATE, FREQ = 7.68e6, 2.45e9
# The rate that each should take for the defaults. A USRP's divider is then a multiple of 4.
RATES = {
    "b200": RATE,
    "n210": 100e6 / 12,
    "hackrf": 8e6,
    "x310": 200e6 / 24,
    "pluto": 5e6,
    "old-pluto": 5e6,
    "bladerf": RATE,
    "lime": RATE,
}
USRPS = ("b200", "n210", "n310", "x310", "no-ddc")


@pytest.fixture(scope="module")
def server(device_models):
    with subprocess.Popen(
        [*unshare("-n"), sys.executable, ROOT / "tests/support/command_server.py"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"SOAPY_SDR_PLUGIN_PATH": str(device_models), "OPENBLAS_NUM_THREADS": "1"},
    ) as process:
        yield process


@pytest.fixture
def on(server, tmp_path):
    def command(model, *words, fault=None, status=0):
        address = f"driver=oddmsim,model={model}" + f",fault={fault}" * bool(fault)
        device = ["--uhd", f"type=soapy,{address}"] if model in USRPS else ["--soapy", address]
        (notes := tmp_path / "settings.txt").write_text("")
        usual = [] if "--freq" in words else ["--freq", FREQ]
        words = [tmp_path, words[0], *device, *usual, *words[1:]]
        print(json.dumps([str(word) for word in words]), file=server.stdin, flush=True)
        ended = int(server.stdout.readline())
        stdout, stderr = ((tmp_path / name).read_text() for name in ("stdout", "stderr"))
        assert ended == status, stdout + stderr
        settings = dict(line.split("=") for line in notes.read_text().splitlines())
        return SimpleNamespace(stdout=stdout, stderr=stderr, settings=settings)

    return command


@pytest.fixture
def file(tmp_path, rng):
    (tmp_path / "file").write_bytes(rng.bytes(5000))
    return tmp_path / "file"


def recorded(folder, *words):
    assert cli.main(["tx", *map(str, words), "--out", str(folder / "plain.cf32")]) == 0
    return np.fromfile(folder / "plain.cf32", np.complex64)


def sent(folder, channel=0):
    return np.fromfile(folder / f"sent-{channel}.cf32", np.complex64)


def decoded(folder, samples, *words):
    samples.tofile(folder / "air.cf32")
    assert cli.main(["rx", str(folder / "air.cf32"), "--out", str(folder / "copy"), *words]) == 0
    return (folder / "copy").read_bytes()


@pytest.mark.parametrize("sender, listener", list(zip(RATES, [*RATES][1:] + [*RATES][:1])))
def test_the_defaults_carry_a_file_to_its_end_between_two_kinds(
    sender, listener, on, file, tmp_path
):
    assert float(on(sender, "tx", file).settings["rate"]) == pytest.approx(RATES[sender])
    # Two HackRFs' crystals can be 40 ppm apart.
    heard = carried(sent(tmp_path), RATES[sender], RATES[listener], shift_hz=40e-6 * FREQ)
    heard.tofile(tmp_path / "heard-0.cf32")
    done = on(listener, "rx", "--out", tmp_path / "got", "--seconds", 30, "--json")
    assert float(done.settings["rate"]) == pytest.approx(RATES[listener])
    assert (tmp_path / "got").read_bytes() == file.read_bytes()
    assert json.loads(done.stdout)["snr_db"] > 28  # a HackRF's 8 bits leave the least


@pytest.mark.parametrize(
    "model, symbol_rate, rate",
    [
        ("n210", 2.5e6, 100e6 / 20),
        ("n210", 2e6, 100e6 / 24),  # not 25, which is exact but odd
        ("n210", 7e6, 100e6 / 6),
        ("n210", 15e6, 100e6 / 4),  # less than was wanted, but enough
        ("x310", 100e6 / 26, 200e6 / 26),
        ("hackrf", 1e5, 1e6),
    ],
)
def test_the_rate_is_the_nearest_good_one(model, symbol_rate, rate, on):
    done = on(model, "rx", "--symbol-rate", symbol_rate, "--seconds", 0.01, status=1)
    assert float(done.settings["rate"]) == pytest.approx(rate)


@pytest.mark.parametrize(
    "model, words, cause",
    [
        ("hackrf", "--gain 70", "--gain 70 is out of range; use 0 to 61 dB"),
        ("n210", "--gain 70", "use 0 to 31.5 dB"),
        ("hackrf", "--freq 9e9", "--freq 9e+09 is out of range; use 0 to 7.25e+09 Hz"),
        ("n210", "--freq 5.8e9", "--freq 5.8e+09 is out of range"),
        ("lime", "--freq 3.8e9 --lo-offset 3e6", "--freq plus --lo-offset"),
        ("hackrf", "--symbol-rate 20e6", "give --symbol-rate 10000000 at both ends"),
        ("pluto", "--lo-offset 1e6", "--symbol-rate 1200000 at both ends, or use a smaller offset"),
        ("no-ddc", "", "has no DDC"),
        ("hackrf", "--sample-rate 4e6", "raise --sample-rate"),
        ("hackrf", "--channel 1", "Only 1 channels"),
        ("n210", "--channel 1", "cannot be opened"),
        ("lime", "--channel 0,1", "must be one number"),
        ("pluto", "--antenna J1", "use TX/RX or RX2"),
        ("pluto", "--bandwidth 5", "would cut the signal; use 3.84e+06 Hz"),
        ("pluto", "--bandwidth 1e8", "--bandwidth 1e+08 is out of range"),
        ("pluto", "--subdev A:B", "it has no subdevices"),
        ("hackrf", "--clock-source external", "it has no such setting"),
        ("x310", "--time-source sundial", "use internal or external"),
    ],
)
def test_what_a_device_cannot_do_is_refused_before_it_sends(model, words, cause, on, tmp_path):
    (line,) = on(model, "tx", "--text", "x", *words.split(), status=2).stderr.splitlines()
    assert cause in line
    assert not list(tmp_path.glob("sent-*"))


def test_the_options_reach_a_usrp(on, tmp_path):
    words = "--channel 1 --gain 20 --antenna RX2 --bandwidth 2e7 --lo-offset 5e6 --subdev 0:0"
    sources = "--clock-source external --time-source external"
    before = time.time()
    got = on("x310", "tx", "--text", "x", *words.split(), *sources.split()).settings
    assert before <= int(got["time_at_PPS"]) <= time.time() + 2
    assert [float(got[name]) for name in ("gain1", "bandwidth", "RF", "BB")] == [
        20,
        2e7,
        FREQ + 5e6,
        -5e6,
    ]
    assert (got["antenna"], got["clock_source"]) == ("RX2", "external")
    assert [path.name for path in tmp_path.glob("sent-*")] == ["sent-1.cf32"]


@pytest.mark.parametrize(
    "option, cause", [("--clock-source", "does not lock"), ("--time-source", "no pulse comes")]
)
def test_a_reference_that_is_not_there_is_refused(option, cause, on):
    assert cause in on("b200", "rx", option, "external", fault="unwired", status=2).stderr


def test_a_reference_may_take_seconds_to_lock(on):
    on("x310", "rx", "--clock-source", "external", "--seconds", 0.01, fault="slow-lock", status=1)


def test_an_n3xx_keeps_its_settings_though_a_source_resets_it(on):
    words = "--gain 20 --time-source external --clock-source external"
    got = on("n310", "tx", "--text", "x", *words.split()).settings
    assert (float(got["RF"]), float(got["gain0"])) == (FREQ, 20)


def test_a_b210_keeps_its_clock_and_filter_on_two_channels(on):
    words = "--channel 0,1 --bandwidth 6e6 --seconds 0.01"
    got = on("b200", "rx", *words.split(), status=1).settings
    assert [float(got[name]) for name in ("rate", "clock", "bandwidth")] == [RATE, 30.72e6, 6e6]


@pytest.mark.parametrize(
    "model, fault, cause",
    [
        ("lime", "gain", "its gain is 61 dB, not 20"),
        ("n210", "bandwidth", "its bandwidth is 2.8e+07 Hz, not 6e+06"),
        ("b200", "forgets", "has not kept its settings: it tuned to 0 Hz"),
    ],
)
def test_a_setting_that_reads_back_otherwise_is_refused(model, fault, cause, on, tmp_path):
    done = on(model, "tx", "--text", "x", "--gain", 20, "--bandwidth", 6e6, fault=fault, status=2)
    assert cause in done.stderr
    assert not any(path.stat().st_size for path in tmp_path.glob("sent-*"))


def test_a_device_that_starts_loud_sends_at_its_least_gain(on):
    done = on("bladerf", "tx", "--text", "x")
    assert done.settings["gain0"] == "0" and "at the least gain" in done.stderr


def test_an_rtl_sdr_is_kept_to_the_rate_that_it_holds(on, tmp_path):
    assert "give --symbol-rate 1200000 at both ends" in on("rtl", "rx", status=2).stderr
    carried(recorded(tmp_path, "--text", "Hi"), 3e6, 2.4e6).tofile(tmp_path / "heard-0.cf32")
    done = on("rtl", "rx", "--symbol-rate", 1.5e6, "--seconds", 30)
    assert (done.stdout, float(done.settings["rate"])) == ("Hi\n", 2.4e6)
    words = "--symbol-rate 1.5e6 --sample-rate 3e6 --seconds 0.01"
    assert "this device loses samples" in on("rtl", "rx", *words.split(), status=1).stderr


@pytest.mark.parametrize(
    "model, counted", [("lime", "3 underflows"), ("b200", "1 late burst and 2 underflows")]
)
def test_underflows_and_late_bursts_are_counted(model, counted, on, file):
    assert f"had {counted}, so bursts" in on(model, "tx", file, fault="underflow", status=1).stderr


@pytest.mark.parametrize("model, missing", [("lime", "samples"), ("b200", "20000 samples")])
def test_an_overflow_is_counted_and_the_time_holds_across_it(model, missing, on, file, tmp_path):
    recorded(tmp_path, file, "--repeat", 2).tofile(tmp_path / "heard-0.cf32")
    words = "--out", tmp_path / "got", "--record", tmp_path / "air.sigmf-meta", "--seconds", 30
    done = on(model, "rx", *words, "--json", fault="overflow")
    assert json.loads(done.stdout)["overflows"] == 1
    assert f"had 1 overflow, so {missing} are missing" in done.stderr
    notes = json.loads((tmp_path / "air.sigmf-meta").read_text())["annotations"]
    times = {n["oddm:sequence"]: n.get("oddm:rx_time") for n in notes if n["oddm:good"]}
    for number in (0, 4) if model == "b200" else ():
        assert sum(times[number]) == pytest.approx(100 + number * 16968 / RATE, abs=1 / RATE)


def test_a_soapy_device_sends_beside_its_lo_and_on_its_second_channel_alone(on, file, tmp_path):
    got = on("lime", "tx", file, "--channel", 1, "--lo-offset", 3e6, "--gain", 30).settings
    assert [float(got[name]) for name in ("RF", "gain0", "gain1")] == [FREQ + 3e6, 0, 30]
    assert not sent(tmp_path, 0).any()
    rate = float(got["rate"])
    assert rate > 2 * 3e6 + 4.8e6
    turns = 3e6 / rate * np.arange(len(samples := sent(tmp_path, 1)))
    centred = (samples * np.exp(2j * np.pi * turns)).astype(np.complex64)
    assert decoded(tmp_path, centred, "--sample-rate", str(rate)) == file.read_bytes()


def test_a_soapy_device_listens_beside_its_lo_on_its_second_channel(on, tmp_path):
    heard = carried(recorded(tmp_path, "--text", "Hello"), RATE, 16e6, shift_hz=-3e6)
    heard.tofile(tmp_path / "heard-1.cf32")
    words = "--channel 1 --lo-offset 3e6 --sample-rate 16e6 --seconds 60"
    assert on("lime", "rx", *words.split()).stdout == "Hello\n"


@pytest.mark.parametrize("model, repeat", [("hackrf", 1), ("b200", 1), ("b200", 1000)])
def test_an_unplugged_device_ends_tx(model, repeat, on, file):
    done = on(model, "tx", file, "--repeat", repeat, fault="unplug", status=2)
    assert "has stopped after" in (line := done.stderr.splitlines()[-1])
    assert ("LIBUSB_ERROR_NO_DEVICE" if model in USRPS else "TIMEOUT") in line


def test_an_unplugged_device_ends_rx_and_what_came_is_kept(on, file, tmp_path):
    recorded(tmp_path, file).tofile(tmp_path / "heard-0.cf32")
    done = on("lime", "rx", "--out", tmp_path / "got", fault="unplug", status=1)
    assert "has stopped after" in done.stderr.splitlines()[-1]
    assert (tmp_path / "got.partial").read_bytes()[:500] == file.read_bytes()[:500]


@pytest.mark.parametrize(
    "model, words, fault, status, cause",
    [
        ("hackrf", "tx --text x", "start", 2, "hackrf_start_tx() failed"),
        ("hackrf", "rx", "start", 1, "does not stream"),
        ("pluto", "tx --text x", "setup", 2, "Unable to create buffer"),
        ("b200", "rx", "setup", 2, "Unable to create buffer"),
        ("b200", "rx", "permission", 2, "insufficient permissions"),
    ],
)
def test_a_device_that_fails_to_start_is_told_of_in_few_lines(
    model, words, fault, status, cause, on
):
    done = on(model, *words.split(), fault=fault, status=status)
    assert cause in done.stderr.splitlines()[-1]
    assert len((done.stdout + done.stderr).splitlines()) < 10


def test_the_seconds_count_from_when_the_device_is_open(on):
    done = on("lime", "rx", "--seconds", 1, fault="slow", status=1)
    assert float(done.settings["seconds"]) >= 1


@pytest.mark.parametrize(
    "words, cause",
    [
        ("rx x.cf32 --channel 1", "a recording takes --channels"),
        ("tx --text x --out x.cf32 --lo-offset 1e6", "--lo-offset is for a radio"),
    ],
)
def test_a_radios_option_is_not_ignored_for_a_recording(words, cause, capfd, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    assert cli.main(words.split()) == 2
    assert cause in capfd.readouterr().err


@pytest.mark.parametrize("model", ["b200", "x310", "lime"])
def test_two_channels_are_two_antennas(model, on, file, tmp_path, rng):
    heard = carried(recorded(tmp_path, file), RATE, RATES[model])
    # The first has three bursts, and the second all the others.
    is_early = np.arange(len(heard)) / RATES[model] < (500 + 3 * 16968) / RATE
    for channel, is_on in enumerate([is_early, ~is_early]):
        noisy = heard * is_on + 0.01 * noise(rng, len(heard))
        noisy.tofile(tmp_path / f"heard-{channel}.cf32")
    on(model, "rx", "--channel", "0,1", "--out", tmp_path / "got", "--seconds", 30)
    assert (tmp_path / "got").read_bytes() == file.read_bytes()


@pytest.mark.parametrize(
    "model, case",
    [
        ("n210", "zeros"),
        ("hackrf", "clipping"),
        ("b200", "a neighbour"),
        ("hackrf", "an offset"),
        ("lime", "a low SNR"),
    ],
)
def test_a_radio_that_gives_nothing_is_told_why(model, case, on, tmp_path, rng):
    make, pattern = silences.CASES[case]
    carried(make(rng), RATE, RATES[model]).tofile(tmp_path / "heard-0.cf32")
    said = on(model, "rx", "--seconds", 1, status=1).stderr.splitlines()[-1]
    assert said.startswith(f"oddm rx: {pattern.split(':')[0]}: ")
    assert ("--offset-hz 570000" in said) == (case == "an offset")


def test_a_radio_tells_of_another_symbol_rate_while_it_listens_and_at_the_end(on, tmp_path):
    slower = recorded(tmp_path, "--text", "x" * 900)
    carried(slower, 4e6, 5e6).tofile(tmp_path / "heard-0.cf32")
    said = on("pluto", "rx", "--seconds", 2, status=1).stderr.splitlines()
    cause = "other settings: an excerpt decodes with --symbol-rate 2e+06"
    assert f"oddm rx: so far, {cause}" in said and said[-1] == f"oddm rx: {cause}"


@pytest.mark.parametrize("model", ["n210", "hackrf"])
def test_auto_stays_within_full_scale_at_a_devices_rate(model, on, file, tmp_path):
    on(model, "tx", file, "--backoff-db", "auto")
    samples = sent(tmp_path)
    assert np.abs(samples).max() <= 1 and np.mean(abs(samples[samples != 0]) ** 2) > 10**-0.6
    assert decoded(tmp_path, samples, "--sample-rate", str(RATES[model])) == file.read_bytes()
