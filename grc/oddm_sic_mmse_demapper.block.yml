# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_sic_mmse_demapper
label: SIC-MMSE Demapper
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
- id: detector
  label: Detector
  dtype: enum
  default: sic-mmse
  options:
  - sic-mmse
  - auto
  - hard-sic-mmse
  - mrc
  - mp
  - lmmse
  - lmmse-map
  - ml
  option_labels:
  - SIC-MMSE (the paper)
  - Auto (EP, fastest and best)
  - Hard SIC-MMSE
  - MRC
  - Message passing
  - Linear MMSE, block-wise ML
  - Linear MMSE, block-wise MAP
  - Full ML (tiny frames)
- id: own_detector
  label: Own Detector
  dtype: string
  default: ''
  hide: ${ 'none' if own_detector else 'part' }
- id: iterations
  label: Iterations
  dtype: int
  default: '10'
- id: early_stop
  label: Early Stop
  dtype: enum
  default: None
  options: [None, 'False', 'True']
  option_labels: [Only for Auto, 'No', 'Yes']
  hide: part

inputs:
- label: grid
  domain: stream
  dtype: complex

outputs:
- label: bits
  domain: stream
  dtype: byte
- label: llrs
  domain: stream
  dtype: float
  optional: true
- label: symbols
  domain: stream
  dtype: complex
  optional: true

asserts:
- ${ isinstance(frame, oddm.Frame) }
- ${ isinstance(scheme, str) or frame.n % scheme.block_len == 0 }
- ${ 1 <= iterations <= 1000 }
- ${ detector != 'ml' or frame.m * frame.n <= 64 }
- ${ detector != 'ml' or isinstance(scheme, str) or scheme.bits_per_frame(frame) <= 20 }

templates:
  imports: from gnuradio import oddm
  make: |-
    oddm.sic_mmse_demapper(
        frame=${frame},
        scheme=${scheme},
        detector=${own_detector} or '${detector}',
        iterations=${iterations},
        early_stop=${early_stop},
    )

documentation: |
  Detects each frame, given its channel.

  Input:
    The received grid, with an oddm_channel tag on each frame's first item.

  Output:
    bits: one a byte.
    llrs: ln P(1)/P(0), as gr-fec takes them.
    symbols: the equalized data rows. GNU Radio needs llrs connected before this one; a
      Null Sink will do.

  Parameters:
    Frame, Scheme: the same in every block of the link. Choose a scheme, or type the ID of
      an HMIM, QAM or IM Scheme block.
    Detector: SIC-MMSE without early stop is exactly the paper's. Auto, by expectation
      propagation (EP), is faster and makes fewer errors.
      Full ML takes up to 20 bits a frame.
    Own Detector: a Python class of yours in its place, as /path/mine.py:Mine or
      package.module:Mine. It is made from (frame, scheme), and has
      detect(heard, taps, noise_var).
    Iterations: the most that are run.

  While running:
    The parameters cannot change.

file_format: 1
