# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures. `sim.plot` and the commands draw with these."""
