# SPDX-License-Identifier: GPL-3.0-or-later
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from gnuradio import gr, oddm

from command import need, run


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config):
    """Spreads the whole suite over the cores, unless -n, -s or --pdb says otherwise."""
    option = config.option
    if not config.pluginmanager.hasplugin("xdist") or hasattr(config, "workerinput"):
        return
    watched = option.capture == "no" or option.usepdb or option.collectonly
    if option.numprocesses is None and not option.file_or_dir and not watched:
        # A file's tests share fixtures that are slow to make.
        option.numprocesses, option.maxprocesses, option.dist = "auto", 8, "loadfile"
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads spin on busy cores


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


def built_driver(name, tmp_path_factory):
    """A folder that holds a SoapySDR driver of tests/support."""
    bridge = any(Path(gr.prefix()).glob("lib/*/uhd/modules/libsoapySupport.so"))
    need(
        bridge and Path("/usr/include/SoapySDR").is_dir() and shutil.which("c++"),
        "libsoapysdr-dev uhd-soapysdr, beside the system's own GNU Radio",
    )
    folder, source = tmp_path_factory.mktemp(name), Path(__file__).parent / f"support/{name}.cc"
    flags = "-std=c++17", "-O1", "-shared", "-fPIC"
    run("c++", *flags, source, "-lSoapySDR", "-o", folder / f"lib{name}.so")
    return folder


@pytest.fixture(scope="session")
def soapy_driver(tmp_path_factory):
    return built_driver("file_radio", tmp_path_factory)


@pytest.fixture(scope="session")
def device_models(tmp_path_factory):
    return built_driver("device_models", tmp_path_factory)


@pytest.fixture
def air_folder(soapy_driver, tmp_path, monkeypatch):
    """The folder that stands for the air of the SoapySDR driver "oddmtest"."""
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(soapy_driver))
    monkeypatch.setenv("ODDM_TEST_AIR", str(tmp_path))
    return tmp_path
