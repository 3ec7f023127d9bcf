# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_packet_encoder
label: ODDM Packet Encoder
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
- id: code
  label: Code Rate
  dtype: enum
  default: 1/2
  options: [1/2, 2/3, 3/4, none]
  option_labels: [1/2, 2/3, 3/4, No code]
- id: queue_bytes
  label: Queue (bytes)
  dtype: int
  default: '64000000'
  hide: part

inputs:
- id: pdus
  domain: message
  optional: true
- label: bytes
  domain: stream
  dtype: byte
  optional: true

outputs:
- label: bits
  domain: stream
  dtype: byte

asserts:
- ${ oddm.air_frame(frame).data_rows > 0 }
- ${ isinstance(scheme, str) or frame.n % scheme.block_len == 0 }
- ${ queue_bytes >= 1 }

templates:
  imports: from gnuradio import oddm
  make: |-
    oddm.packet_encoder(
        frame=${frame},
        scheme=${scheme},
        code='${code}',
        queue_bytes=${queue_bytes},
    )
  callbacks:
  - set_queue_bytes(${queue_bytes})

documentation: |
  The transmitter's first stage: CRC, header, code, interleaving and scrambling. ODDM
  Frame Mapper follows it.

  The stages have air format 1 only. For format 2, use ODDM Transmitter.

  Input:
    PDUs of 1 to 65,535 bytes. Small ones that are waiting share a frame, and long ones
      span frames.
    Or bytes, whose source is held back to the pace of the output. A packet_len tag gives a
      packet's length; without tags, each packet fills a frame.

  Output:
    The bits of each frame's header and payload, one a byte.

  Parameters:
    Frame: the same at both ends.
    Scheme, Code Rate: the header announces them to the receiver.
    Queue: PDUs that would take it beyond this are dropped and counted. A packet counts as
      its bytes plus 128.

  While running:
    Queue takes effect from the next PDU.
    The other parameters cannot change.

file_format: 1
