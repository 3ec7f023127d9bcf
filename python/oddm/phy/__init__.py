# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames, schemes, channels, detectors and codes, on arrays. The public names are in `oddm`."""
