scheme: qam-16
channel: profile.csv
detector: auto
m: 64
n: 8
ebn0_db: [6, 12]
code: 3/4
estimate: yes
on_grid: no
max_frames: 12
title: a stored experiment
