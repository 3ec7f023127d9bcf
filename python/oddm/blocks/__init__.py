# SPDX-License-Identifier: GPL-3.0-or-later
"""The GNU Radio blocks. The public names are in `oddm`."""
