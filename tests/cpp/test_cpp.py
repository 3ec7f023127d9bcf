# SPDX-License-Identifier: GPL-3.0-or-later
"""The C++ tests beside this file. In a build of ./run they are compiled when first needed."""

import fcntl
import os
import shutil
import sys
from pathlib import Path

import pytest

from command import need, run


@pytest.fixture(scope="module")
def program():
    build = Path(sys.prefix).parent
    if (build / "build.ninja").exists():
        with open(build / "lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            run("ninja", "-C", build, "oddm-tests", env=os.environ | {"LD_PRELOAD": ""})
    found = shutil.which("oddm-tests")
    need(found, "oddm-tests: use ./run, or build that target with CMake")
    return found


def test_kernels(program, simd):
    names = run(program).stdout.split()
    assert names
    for name in names:
        print(name)
        run(program, name)
