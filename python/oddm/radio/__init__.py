# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet radio on arrays and recordings, with no flowgraph."""
