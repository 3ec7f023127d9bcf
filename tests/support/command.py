# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the oddm command and other programs as a user would."""

import functools
import os
import subprocess
import sys

import pytest

ODDM = (sys.executable, "-m", "gnuradio.oddm")


def run(*words, status=0, **options):
    done = subprocess.run(
        [str(word) for word in words],
        capture_output=True,
        text=True,
        timeout=200,
        check=False,
        **options,
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done


def oddm(*words, **options):
    return run(*ODDM, *words, **options)


def refusal(*words, **options):
    """The one line with which the command refuses bad input."""
    done = oddm(*words, status=2, **options)
    assert len(done.stderr.splitlines()) == 1, done.stderr
    return done.stderr


def need(present, packages):
    """Skips a test that needs more than ./run installs. CI has it all, and skips nothing."""
    if not present:
        (pytest.fail if os.environ.get("ODDM_NO_SKIP") else pytest.skip)(f"install {packages}")


@functools.cache
def unshare(*spaces):
    """The words that put a program in new namespaces, such as a network with no link out."""
    for flags in (spaces, ("-r", *spaces)):
        if (
            subprocess.run(
                ["sh", "-c", f"unshare {' '.join(flags)} true"], capture_output=True, check=False
            ).returncode
            == 0
        ):
            return ("unshare", *flags)
    pytest.skip("this system does not allow unshare")
