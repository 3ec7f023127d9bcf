# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_demodulator
label: ODDM Demodulator
category: '[ODDM]/Link'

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

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: grid
  domain: stream
  dtype: complex

asserts:
- ${ isinstance(frame, oddm.Frame) }
- ${ pulse is None or isinstance(pulse, oddm.Pulse) }

templates:
  imports: from gnuradio import oddm
  make: oddm.demodulator(frame=${frame}, pulse=${pulse})

documentation: |
  Matched filter, cyclic prefix removal and a DFT along each row. It counts frames from
  the stream's first sample; for a radio, use ODDM Receiver.

  Input:
    A waveform as the modulator makes it.

  Output:
    The received grid, row by row. Tags stay with their frame.

  Parameters:
    Frame, Pulse: the same in every block of the link.

  While running:
    The parameters cannot change.

file_format: 1
