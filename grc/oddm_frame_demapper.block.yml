# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_frame_demapper
label: ODDM Frame Demapper
category: '[ODDM]/Radio stages'

flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: oddm.Frame()
  hide: part
- id: detector
  label: Detector
  dtype: enum
  default: auto
  options:
  - auto
  - sic-mmse
  - hard-sic-mmse
  - mrc
  - mp
  - lmmse
  - lmmse-map
  option_labels:
  - Auto (EP, fastest and best)
  - SIC-MMSE (the paper)
  - Hard SIC-MMSE
  - MRC
  - Message passing
  - Linear MMSE, block-wise ML
  - Linear MMSE, block-wise MAP
- id: iterations
  label: Iterations
  dtype: int
  default: '10'
- id: refinements
  label: Refinements
  dtype: int
  default: '0'

inputs:
- label: grid
  domain: stream
  dtype: complex

outputs:
- id: llrs
  domain: message

asserts:
- ${ oddm.air_frame(frame).data_rows > 0 }
- ${ 1 <= iterations <= 1000 }
- ${ 0 <= refinements <= 100 }

templates:
  imports: from gnuradio import oddm
  make: |-
    oddm.frame_demapper(
        frame=${frame},
        detector='${detector}',
        iterations=${iterations},
        refinements=${refinements},
    )

documentation: |
  The receiver's third stage. It reads the header, and detects the payload with the scheme
  that the header names. ODDM Packet Decoder follows it.

  The stages have air format 1 only. For format 2, use ODDM Receiver.

  Input:
    Received grids with their oddm_channel tags.

  Output:
    A PDU of the payload's LLRs for each frame, with the header as metadata. It is empty
      if the header is damaged.

  Parameters:
    Frame: the same at both ends.
    Refinements: each replaces the tag's channel by the built-in estimate from soft
      decisions. Use 0 to judge an estimator of your own.

  While running:
    The parameters cannot change.

file_format: 1
