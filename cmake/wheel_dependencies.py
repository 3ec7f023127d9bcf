# SPDX-License-Identifier: GPL-3.0-or-later
"""The wheel's dependencies, for scikit-build-core.

GNU Radio is built for one major version of NumPy. Without a pin, pip would put a newer NumPy
over it to satisfy SciPy or Matplotlib, and GNU Radio would no longer import.
"""

import os
import subprocess
import sys


def dynamic_metadata(field: str, settings: dict[str, list[str]], *_: object) -> list[str]:
    environment = dict(os.environ)
    if "pip-build-env" in environment.get("PYTHONPATH", ""):
        del environment["PYTHONPATH"]  # pip hides the system's packages with it
    found = subprocess.run(
        [sys.executable, "-c", "import numpy; print(numpy.__version__.split('.')[0], end='')"],
        env=environment,
        capture_output=True,
        text=True,
        check=False,
    )
    return [f"numpy=={found.stdout}.*" if found.returncode == 0 else "numpy", *settings["others"]]
