# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_synchronizer
label: ODDM Synchronizer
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
- id: symbol_rate
  label: Symbol Rate (Hz)
  dtype: real
  default: 3.84e6

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: grid
  domain: stream
  dtype: complex

asserts:
- ${ oddm.air_frame(frame).data_rows > 0 }
- ${ pulse.shape == 'rrc' }
- ${ 1e-3 <= symbol_rate <= 1e12 }

templates:
  imports: from gnuradio import oddm
  make: oddm.synchronizer(frame=${frame}, pulse=${pulse}, symbol_rate=${symbol_rate})

documentation: |
  The receiver's first stage. It finds each burst, and removes DC, steady tones and the
  carrier frequency offset (CFO). ODDM Channel Estimator follows it, with
  oddm.air_frame(frame) as its frame.

  The stages have air format 1 only. For format 2, use ODDM Receiver.

  Input:
    Samples at sps times the symbol rate, at any level.

  Output:
    Each burst's received grid, tagged oddm_burst and oddm_prefix.

  Parameters:
    Frame, Pulse: the same at both ends. Of the frame, M, N and the pilot taps count.
    Symbol Rate: only scales the reported CFO.

  While running:
    The parameters cannot change.

file_format: 1
