# SPDX-License-Identifier: GPL-3.0-or-later
"""The C++ tests beside this file, which ./run builds into oddm-tests."""

import shutil

import pytest

from command import need, run

PROGRAM = shutil.which("oddm-tests")


@pytest.mark.parametrize("name", run(PROGRAM).stdout.split() if PROGRAM else ["all"])
def test_kernel(name, simd):
    need(PROGRAM, "oddm-tests: ./run builds it, and so does cmake -DODDM_TESTS=ON")
    run(PROGRAM, name)
