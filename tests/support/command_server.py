# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs oddm commands in forks of one process, which saves each of them the imports.

Each line of input is a JSON list: a folder, and then the command's words. The folder is the
command's ODDM_TEST_AIR and gets its stdout and stderr. Each line of output is an exit status.
"""

import gc
import json
import os
import signal
import sys
import traceback
from pathlib import Path

from gnuradio.oddm import cli
from gnuradio.oddm.devices import _device, _settings
from gnuradio.oddm.radio import _listening

while line := sys.stdin.readline():
    folder, *words = json.loads(line)
    if child := os.fork():
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
        continue
    signal.alarm(60)
    os.environ["ODDM_TEST_AIR"] = folder
    for descriptor, name in enumerate(("stdout", "stderr"), 1):
        os.dup2(os.open(Path(folder, name), os.O_WRONLY | os.O_CREAT | os.O_TRUNC), descriptor)
    # Nothing is learned from the long waits.
    _listening.LOOK_SECONDS = 0.5
    if "fault=unplug" in line or "fault=start" in line:
        _device.STALL_SECONDS = 1.0
    if "fault=unwired" in line:
        _settings.LOCK_SECONDS = _settings.PPS_SECONDS = 0.3
    try:
        status = cli.main(words)
    except BaseException:
        traceback.print_exc()
        status = 70
    gc.collect()  # closes the device
    sys.stdout.flush()
    os._exit(status)  # an ordinary exit would wait for threads that the fork lacks
