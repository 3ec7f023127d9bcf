# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_ber_counter
label: ODDM BER Counter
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
- id: min_frames
  label: Min Frames
  dtype: int
  default: '0'
- id: min_frame_errors
  label: Min Frame Errors
  dtype: int
  default: '0'
- id: max_frames
  label: Max Frames
  dtype: int
  default: '0'

inputs:
- label: sent
  domain: stream
  dtype: byte
- label: got
  domain: stream
  dtype: byte

outputs:
- label: ber
  domain: stream
  dtype: float
  optional: true

asserts:
- ${ isinstance(frame, oddm.Frame) }
- ${ isinstance(scheme, str) or frame.n % scheme.block_len == 0 }
- ${ min(min_frames, min_frame_errors, max_frames) >= 0 }

templates:
  imports: from gnuradio import oddm
  make: |-
    oddm.ber_counter(
        frame=${frame},
        scheme=${scheme},
        min_frames=${min_frames},
        min_frame_errors=${min_frame_errors},
        max_frames=${max_frames},
    )

documentation: |
  Compares two bit streams frame by frame. It queues the stream that is ahead, so it
  cannot stall the link. counts() gives the counts and a 95% interval, and reset() starts
  them again.

  Input:
    Bits, one a byte, in either order.

  Output:
    The BER so far, once a frame.

  Parameters:
    Frame, Scheme: the same in every block of the link. Choose a scheme, or type the ID of
      an HMIM, QAM or IM Scheme block.
    Min Frames, Min Frame Errors: the flowgraph ends once both are met.
    Max Frames: it ends here in any case. With three zeros it never does.

  While running:
    The parameters cannot change.

file_format: 1
