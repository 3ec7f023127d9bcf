# SPDX-License-Identifier: GPL-3.0-or-later
"""The time of a packet in a sweep. It uses only what 1.1 had, and so runs on that release too."""

import time

from gnuradio.oddm import sim

if __name__ == "__main__":
    for size, snr_db in ((64, 8), (64, 30), (1000, 30)):
        experiment = sim.Experiment(mcs=3, packet_bytes=size, snr=snr_db, max_frames=200)
        sim.replay(experiment, 10, 0)
        start = time.process_time()
        lost = sim.run(experiment, jobs=1).points[0].counts.frame_errors
        spent = 1e3 * (time.process_time() - start) / 200
        print(
            f"{size} bytes at {snr_db} dB: {spent:.2f} ms of processor time a packet, {lost} lost"
        )
