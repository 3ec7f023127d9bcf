# SPDX-License-Identifier: GPL-3.0-or-later
"""The two-way link. docs/link.md is its manual, and docs/air-format.md has its header."""
