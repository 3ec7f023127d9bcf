# SPDX-License-Identifier: GPL-3.0-or-later
import shutil
from pathlib import Path

import numpy as np
import pytest
from gnuradio import oddm

from command import need, run


def pytest_collection_modifyitems(config, items):
    if not config.option.markexpr:
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


@pytest.fixture(params=oddm.simd_paths())
def simd(request, monkeypatch):
    """Runs a test on every SIMD path of this processor."""
    monkeypatch.setenv("ODDM_SIMD", request.param)
    assert oddm.simd_path() == request.param


@pytest.fixture
def rng():
    return np.random.default_rng(2501)


@pytest.fixture(scope="session")
def soapy_driver(tmp_path_factory):
    bridge = any(Path("/usr").glob("lib/*/uhd/modules/libsoapySupport.so"))
    need(
        bridge and Path("/usr/include/SoapySDR").is_dir() and shutil.which("c++"),
        "libsoapysdr-dev uhd-soapysdr",
    )
    folder, source = (
        tmp_path_factory.mktemp("driver"),
        Path(__file__).parent / "support/file_radio.cc",
    )
    run(
        "c++",
        "-std=c++17",
        "-shared",
        "-fPIC",
        source,
        "-lSoapySDR",
        "-o",
        folder / "libfile_radio.so",
    )
    return folder


@pytest.fixture
def air_folder(soapy_driver, tmp_path, monkeypatch):
    """The folder that stands for the air of the SoapySDR driver "oddmtest"."""
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(soapy_driver))
    monkeypatch.setenv("ODDM_TEST_AIR", str(tmp_path))
    return tmp_path
