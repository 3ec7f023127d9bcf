# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads recordings of IQ samples. docs/recordings.md lists the formats."""

from ._formats import open_recording as open_recording
from ._open import Reader, open
from ._recording import Recording as Recording
from ._sigmf_writer import import_sigmf as import_sigmf
from ._source import Reading as Reading
from ._writers import write_recording as write_recording

__all__ = ["Reader", "open"]
