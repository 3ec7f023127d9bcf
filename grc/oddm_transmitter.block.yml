# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_transmitter
label: ODDM Transmitter
category: '[ODDM]/Radio'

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
- id: pulse
  label: Pulse
  dtype: raw
  default: oddm.Pulse()
  hide: part
- id: code
  label: Code Rate
  dtype: enum
  default: 1/2
  options: [1/2, 2/3, 3/4, none]
  option_labels: [1/2, 2/3, 3/4, No code]
- id: backoff_db
  label: Back-off (dB)
  dtype: real
  default: '12'
- id: continuous
  label: Output
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Bursts (UHD), Continuous (SoapySDR)]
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
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ oddm.air_frame(frame).data_rows > 0 }
- ${ isinstance(scheme, str) or frame.n % scheme.block_len == 0 }
- ${ pulse.shape == 'rrc' }
- ${ 0 <= backoff_db <= 100 }
- ${ queue_bytes >= 1 }

templates:
  imports: from gnuradio import oddm
  make: |-
    oddm.transmitter(
        frame=${frame},
        scheme=${scheme},
        pulse=${pulse},
        code='${code}',
        backoff_db=${backoff_db},
        continuous=${continuous},
        queue_bytes=${queue_bytes},
    )
  callbacks:
  - set_backoff_db(${backoff_db})
  - set_queue_bytes(${queue_bytes})

documentation: |
  The sending end of the packet radio. Transmit only where you are permitted to.

  Input:
    PDUs of 1 to 65,535 bytes. Small ones that are waiting share a frame, and long ones
      span frames. A tx_time in a PDU's metadata times its burst.
    Or bytes, whose source is held back to the pace of the output. A packet_len tag gives a
      packet's length; without tags, each packet fills a frame.

  Output:
    Bursts at sps times the symbol rate, tagged tx_sob, tx_eob and packet_len. No sample
      exceeds 1.

  Parameters:
    Frame, Pulse: the same at both ends. Of the frame, M, N and the pilot taps count.
    Scheme, Code Rate: the header announces them to the receiver.
    Back-off: of the RMS amplitude below 1. Rare peaks are limited to 1.
    Output: a continuous stream has zeros between its bursts, and no tags, so it cannot obey
      tx_time.
    Queue: PDUs that would take it beyond this are dropped and counted. A packet counts as
      its bytes plus 128.

  While running:
    Back-off and Queue take effect from the next burst.
    The other parameters cannot change.

file_format: 1
