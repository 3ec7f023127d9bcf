# SPDX-License-Identifier: GPL-3.0-or-later
"""Loads the compiled core, and says why when it cannot."""

from __future__ import annotations

import importlib
import sys

# A piece of an error's text, and the cure.
CURES = {
    "unknown base type": "It was built with another pybind11 or compiler than GNU Radio was. "
    "Rebuild it with those from where GNU Radio came.",
    "libgnuradio-oddm": "Its own library is missing. Install gr-oddm again.",
    "libgnuradio-": "It was built for another GNU Radio. Rebuild it.",
    "undefined symbol": "It was built for another GNU Radio. Rebuild it.",
    "cannot open shared object": "Install the package that holds that library.",
    "oddm._core": "It was built for another Python, or not at all. In a checkout, use ./run.",
}


def _import_gnuradio() -> None:
    import numpy

    try:
        importlib.import_module("gnuradio.gr")
    except ImportError as error:
        raise ImportError(
            f"GNU Radio cannot be imported by {sys.executable}, with NumPy {numpy.__version__} "
            f"from {numpy.__path__[0]}: {error}. Use the Python and the NumPy that GNU Radio was "
            "built for; a virtual environment needs --system-site-packages."
        ) from error


def load_core() -> str:
    """Returns the core's version."""
    _import_gnuradio()
    try:
        return str(importlib.import_module("._core", __package__).version)
    except ImportError as error:
        cure = next((cure for sign, cure in CURES.items() if sign in str(error)), "")
        raise ImportError(
            f"gr-oddm's core cannot be loaded by {sys.executable}: {error}. {cure}"
        ) from error
