# SPDX-License-Identifier: GPL-3.0-or-later
"""Accounts for test frames, and keeps their log. docs/measuring.md is the manual."""
