# SPDX-License-Identifier: GPL-3.0-or-later
"""The `oddm` command. docs/command.md is the manual."""

from ._loopback import loopback_main
from ._main import main

__all__ = ["loopback_main", "main"]
