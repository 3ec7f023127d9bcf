# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_hmim_mapper
label: HMIM Mapper
category: '[ODDM]/Link'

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
- ${ isinstance(frame, oddm.Frame) }
- ${ isinstance(scheme, str) or frame.n % scheme.block_len == 0 }

templates:
  imports: from gnuradio import oddm
  make: oddm.hmim_mapper(frame=${frame}, scheme=${scheme})

documentation: |
  Maps bits to the delay-Doppler grid with HMIM, QAM or IM, and adds the frame's pilots.

  Input:
    Bits, one a byte. Zeros complete a last, short frame.

  Output:
    M·N symbols a frame, row by row, of unit mean energy.

  Parameters:
    Frame, Scheme: the same in every block of the link. Choose a scheme, or type the ID of
      an HMIM, QAM or IM Scheme block.

  While running:
    The parameters cannot change.

file_format: 1
