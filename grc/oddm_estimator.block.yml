# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_estimator
label: ODDM Channel Estimator
category: '[ODDM]/Link'

flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: oddm.air_frame()
  hide: part
- id: scheme
  label: Scheme
  dtype: raw
  default: None
  hide: part
- id: refinements
  label: Refinements
  dtype: int
  default: '2'

inputs:
- label: grid
  domain: stream
  dtype: complex

outputs:
- label: grid
  domain: stream
  dtype: complex

asserts:
- ${ isinstance(frame, oddm.Frame) }
- ${ frame.pilot_taps > 0 }
- ${ scheme is None or isinstance(scheme, str) or frame.n % scheme.block_len == 0 }
- ${ 0 <= refinements <= 100 }

templates:
  imports: from gnuradio import oddm
  make: oddm.estimator(frame=${frame}, scheme=${scheme}, refinements=${refinements})

documentation: |
  Estimates each frame's channel and noise from its pilots.

  Input:
    The received grid, row by row.

  Output:
    The same grid, with the estimate as its oddm_channel tag.

  Parameters:
    Frame: one with pilot taps. Behind ODDM Synchronizer, use oddm.air_frame(frame).
    Scheme: with it, the data are detected and the estimate is refined from the soft
      decisions. Leave it None behind ODDM Synchronizer.
    Refinements: how often, given a scheme.

  While running:
    The parameters cannot change.

file_format: 1
