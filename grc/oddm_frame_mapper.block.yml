# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_frame_mapper
label: ODDM Frame Mapper
category: '[ODDM]/Radio stages'

flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: oddm.Frame()
  hide: part
- id: scheme
  label: Scheme
  dtype: raw
  default: oddm.Scheme.named('hmim-2.5')
  options:
  - oddm.Scheme.named('hmim-2.5')
  - oddm.Scheme.named('hmim-2')
  - oddm.Scheme.named('hmim-3')
  - oddm.Scheme.named('im-2')
  - oddm.Scheme.named('im-2.5')
  - oddm.Scheme.named('qam-4')
  - oddm.Scheme.named('qam-8')
  - oddm.Scheme.named('qam-16')
  - oddm.Scheme.named('qam-64')
  option_labels:
  - hmim-2.5
  - hmim-2
  - hmim-3
  - im-2
  - im-2.5
  - qam-4
  - qam-8
  - qam-16
  - qam-64
  hide: part

inputs:
- label: bits
  domain: stream
  dtype: byte

outputs:
- label: grid
  domain: stream
  dtype: complex

asserts:
- ${ oddm.air_frame(frame).data_rows > 0 }
- ${ isinstance(scheme, str) or frame.n % scheme.block_len == 0 }

templates:
  imports: from gnuradio import oddm
  make: oddm.frame_mapper(frame=${frame}, scheme=${scheme})

documentation: |
  The transmitter's second stage. ODDM Burst Modulator follows it.

  The stages have air format 1 only. For format 2, use ODDM Transmitter.

  Input:
    The bits from ODDM Packet Encoder.

  Output:
    Each frame's grid, row by row: header, payload and pilots.

  Parameters:
    Frame, Scheme: those of the encoder.

  While running:
    The parameters cannot change.

file_format: 1
