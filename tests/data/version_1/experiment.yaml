format_version: 1
label: =kept
scheme: {q1: 2, q2: 2, block_len: 2, rho: 1.4}
channel:
  delays_symbols: [0, 2]
  powers_db: [0, -3]
m: 8
n: 8
ebn0: 0:5:5
max_frames: 20
