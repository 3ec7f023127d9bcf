# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph that grcc made, and ends it once a block's count has reached a number.

usage: watch_example.py FILE BLOCK COUNT NUMBER [the flowgraph's own options]
"""

import os
import runpy
import signal
import sys
import threading
import time
from pathlib import Path

path, block, count, number, *sys.argv[1:] = sys.argv[1:]
module = runpy.run_path(path)


def watch(graph):
    while getattr(getattr(graph, block).counts(), count) < int(number):
        time.sleep(0.05)
    print("reached:", getattr(graph, block).counts(), flush=True)
    time.sleep(0.3)  # the displays draw
    if scroll := getattr(graph, "top_scroll", None):
        bars = scroll.horizontalScrollBar(), scroll.verticalScrollBar()
        print("pixels out of sight:", sum(bar.maximum() for bar in bars), flush=True)
    os.kill(os.getpid(), signal.SIGTERM)


class Watched(module[Path(path).stem]):
    def start(self, *arguments):
        super().start(*arguments)
        threading.Thread(target=watch, args=[self], daemon=True).start()


module["main"](Watched)
