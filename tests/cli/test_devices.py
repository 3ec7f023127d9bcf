# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's own UHD and Soapy blocks, on a SoapySDR driver that is made of files."""

import numpy as np
import pytest

from command import ODDM, run, unshare

DEVICES = {"uhd": ("--uhd", "type=soapy,driver=oddmtest"), "soapy": ("--soapy", "driver=oddmtest")}


def on_air(*words, freq=2.45e9, **options):
    return run(*unshare("-n"), *ODDM, *words, "--freq", freq, **options)


@pytest.mark.parametrize("kind", DEVICES)
def test_a_file_crosses_the_devices_unchanged(kind, air_folder, rng):
    file = air_folder / "file"
    file.write_bytes(rng.bytes(10_000))
    log = on_air("tx", file, *DEVICES[kind], "--gain", 10)
    on_air("rx", *DEVICES[kind], "--out", air_folder / "got", "--seconds", 100)
    assert (air_folder / "got").read_bytes() == file.read_bytes()
    assert not any(sign in log.stdout + log.stderr for sign in ("tG", "tP", ":error:"))

    run(*ODDM, "tx", file, "--out", air_folder / "expected.cf32")
    sent, expected = (
        np.fromfile(air_folder / name, np.complex64) for name in ("air.cf32", "expected.cf32")
    )
    if kind == "uhd":
        ends = np.loadtxt(air_folder / "ends.txt", int)
        assert ends.tolist() == [*range(16968, 10 * 16968 + 1, 16968), len(expected)]
        assert np.array_equal(sent, expected)
    else:
        assert np.array_equal(sent[sent != 0], expected[expected != 0])
        assert not sent[-1000:].any()


@pytest.mark.parametrize("device", [("--uhd", "type=absent"), ("--soapy", "driver=absent")])
def test_an_absent_device_gives_one_line(device):
    (line,) = on_air("rx", *device, status=2).stderr.splitlines()
    assert f"device '{device[1]}' cannot be opened" in line


@pytest.mark.parametrize("kind", DEVICES)
def test_nothing_is_sent_on_a_frequency_that_was_not_asked_for(kind, air_folder):
    assert (
        "cannot be opened" in on_air("tx", "--text", "x", *DEVICES[kind], freq=7e9, status=2).stderr
    )
    assert not (air_folder / "air.cf32").exists()
