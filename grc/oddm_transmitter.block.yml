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
- id: code
  label: Code
  dtype: enum
  default: mcs
  options: [mcs, ldpc, 1/2, 2/3, 3/4, none]
  option_labels:
  - From the MCS
  - LDPC
  - Convolutional 1/2
  - Convolutional 2/3
  - Convolutional 3/4
  - No code
- id: mcs
  label: MCS
  dtype: int
  default: '3'
  options: ['0', '1', '2', '3', '4', '5', '6', '7', '8', '9', '10']
  option_labels:
  - '0: 4-QAM, 0.25 bit'
  - '1: 4-QAM, 0.45 bit'
  - '2: 4-QAM, 0.68 bit'
  - '3: 4-QAM, 0.94 bit'
  - '4: 4-QAM, 1.31 bit'
  - '5: 16-QAM, 1.77 bit'
  - '6: 16-QAM, 2.30 bit'
  - '7: 16-QAM, 2.91 bit'
  - '8: 64-QAM, 3.52 bit'
  - '9: 64-QAM, 4.26 bit'
  - '10: 256-QAM, 5.05 bit'
  hide: ${ 'none' if code == 'mcs' else 'all' }
- id: ldpc_rate
  label: LDPC Rate
  dtype: real
  default: 1/2
  hide: ${ 'none' if code == 'ldpc' else 'all' }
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
  hide: ${ 'all' if code == 'mcs' else 'part' }
- id: pulse
  label: Pulse
  dtype: raw
  default: oddm.Pulse()
  hide: part
- id: air_format
  label: Air Format
  dtype: enum
  default: None
  options: [None, '1', '2']
  option_labels: ['1, or 2 with LDPC', '1', '2']
  hide: ${ 'all' if code == 'mcs' else 'part' }
- id: backoff_db
  label: Back-off (dB)
  dtype: raw
  default: '12'
  options: ['12', "'auto'"]
  option_labels: ['12', auto]
- id: lead_in
  label: Lead-in (symbols)
  dtype: int
  default: '0'
  hide: part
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
- ${ code == 'mcs' or isinstance(scheme, str) or frame.n % scheme.block_len == 0 }
- ${ code != 'mcs' or 0 <= mcs < len(oddm.MCS) }
- ${ code != 'ldpc' or 0.05 <= ldpc_rate <= 0.95 }
- ${ code != 'ldpc' or air_format != '1' }
- ${ pulse.shape == 'rrc' }
- ${ backoff_db == 'auto' or 0 <= backoff_db <= 100 }
- ${ queue_bytes >= 1 }
- ${ lead_in >= 0 }

templates:
  imports: from gnuradio import oddm
  make: |-
    oddm.transmitter(
        frame=${frame},
        pulse=${pulse},
    % if code == 'mcs':
        mcs=${mcs},
    % else:
        scheme=${scheme},
        code=${ "'ldpc-%%.4f' %% (%s)" % ldpc_rate if code == 'ldpc' else "'%s'" % code },
        air_format=${air_format},
    % endif
        backoff_db=${backoff_db},
        lead_in=${lead_in},
        continuous=${continuous},
        queue_bytes=${queue_bytes},
    )
  callbacks:
  - |-
    % if code == 'mcs':
    set_mcs(${mcs})\
    % endif
  - set_backoff_db(${backoff_db})
  - set_queue_bytes(${queue_bytes})

documentation: |
  The sending end of the packet radio. Transmit only where you are permitted to.

  Input:
    PDUs of 1 to 65,535 bytes. Small ones that are waiting share a frame, and long ones
      span frames. A PDU's metadata may hold a tx_time, and an mcs for that packet alone.
    Or bytes, whose source is held back to the pace of the output. A packet_len tag gives a
      packet's length; without tags, each packet fills a frame.

  Output:
    Bursts at sps times the symbol rate, tagged tx_sob, tx_eob and packet_len. No sample
      exceeds 1. Give a USRP sink the length tag packet_len, and a tx_time to all PDUs or none.

  Parameters:
    Frame, Pulse: the same at both ends. Of the frame, M, N and the pilot taps count.
    Code: from the MCS, or one of your choice for any Scheme. The receiver learns all of
      these from the air.
    MCS: the modulation and coding scheme, a step of oddm.MCS, in air format 2. The list
      gives its bits a symbol period.
    Air Format: in 2, a burst's length follows its packet. 1 has no LDPC, and is what the
      stages and older receivers take.
    Back-off: of the RMS amplitude below 1. Below 12 dB, crest-factor reduction keeps the peaks
      within 1. 'auto' takes the back-off that reaches farthest with each burst's scheme and rate.
    Lead-in: zeros before each burst, for an amplifier or a switch that starts late.
    Output: a continuous stream has zeros between its bursts, and no tags, so it cannot obey
      tx_time.
    Queue: PDUs that would take it beyond this are dropped and counted. A packet counts as
      its bytes plus 128.

  While running:
    MCS, Back-off and Queue take effect from the next burst.
    The other parameters cannot change.

file_format: 1
