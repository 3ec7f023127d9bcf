# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_modulator
label: ODDM Modulator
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
- label: grid
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ isinstance(frame, oddm.Frame) }
- ${ pulse is None or isinstance(pulse, oddm.Pulse) }

templates:
  imports: from gnuradio import oddm
  make: oddm.modulator(frame=${frame}, pulse=${pulse})

documentation: |
  Turns each grid into a waveform: an IDFT along each row, the cyclic prefix and the pulse.

  Input:
    M·N symbols a frame, row by row.

  Output:
    (cyclic prefix + M·N + 2·half span)·sps samples a frame, with both tails of the pulse.
      Each symbol has unit energy, so peaks exceed 1: for a radio, use ODDM Transmitter.

  Parameters:
    Frame, Pulse: the same in every block of the link.

  While running:
    The parameters cannot change.

file_format: 1
