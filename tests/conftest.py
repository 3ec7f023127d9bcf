# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import oddm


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
