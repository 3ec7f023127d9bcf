# SPDX-License-Identifier: GPL-3.0-or-later
"""Measurements that take too long, or depend too much on the machine, to be tests."""
