# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads and writes recordings of IQ samples. docs/recordings.md lists the formats."""

from ._formats import open_recording
from ._recording import Recording
from ._sigmf_writer import import_sigmf
from ._source import Reading
from ._writers import write_recording

__all__ = ["Reading", "Recording", "import_sigmf", "open_recording", "write_recording"]
