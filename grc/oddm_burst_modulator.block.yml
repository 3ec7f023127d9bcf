# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_burst_modulator
label: ODDM Burst Modulator
category: '[ODDM]/Radio stages'

flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: oddm.Frame()
  hide: part
- id: pulse
  label: Pulse
  dtype: raw
  default: oddm.Pulse()
  hide: part
- id: backoff_db
  label: Back-off (dB)
  dtype: raw
  default: '12'
  options: ['12', "'auto'"]
  option_labels: ['12', auto]

inputs:
- label: grid
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ oddm.air_frame(frame).data_rows > 0 }
- ${ pulse.shape == 'rrc' }
- ${ backoff_db == 'auto' or 0 <= backoff_db <= 100 }

templates:
  imports: from gnuradio import oddm
  make: oddm.burst_modulator(frame=${frame}, pulse=${pulse}, backoff_db=${backoff_db})
  callbacks:
  - set_backoff_db(${backoff_db})

documentation: |
  The transmitter's last stage: preamble, cyclic prefix, pulse and level.

  The stages have air format 1 only. For format 2, use ODDM Transmitter.

  Input:
    Grids from ODDM Frame Mapper.

  Output:
    Bursts at sps times the symbol rate, tagged tx_sob, tx_eob and packet_len.

  Parameters:
    Frame, Pulse: the same at both ends. Of the frame, M, N and the pilot taps count.
    Back-off: of the RMS amplitude below 1. Rare peaks are limited to 1.

  While running:
    Back-off takes effect from the next burst.
    The other parameters cannot change.

file_format: 1
