# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_link
label: ODDM Link
category: '[ODDM]/Radio'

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
  label: Symbol Rate
  dtype: real
  default: 3.84e6
- id: mcs
  label: MCS
  dtype: raw
  default: None
  options: [None, '0', '1', '2', '3', '4', '5', '6', '7', '8', '9', '10']
  option_labels: [Adaptive, '0', '1', '2', '3', '4', '5', '6', '7', '8', '9', '10']
- id: link_id
  label: Link ID
  dtype: int
  default: '0'
- id: lifetime
  label: Lifetime (s)
  dtype: raw
  default: None
  hide: part
- id: backoff_db
  label: Back-off (dB)
  dtype: raw
  default: "'auto'"
  options: ["'auto'", '12']
  option_labels: [auto, '12']
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '0'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }
- id: pdus
  domain: message
  optional: true

outputs:
- label: out
  domain: stream
  dtype: complex
- id: pdus
  domain: message
  optional: true

asserts:
- ${ oddm.air_frame(frame).data_rows > 0 }
- ${ pulse.shape == 'rrc' }
- ${ symbol_rate > 0 }
- ${ mcs is None or 0 <= mcs < len(oddm.MCS) }
- ${ 0 <= link_id <= 255 }
- ${ lifetime is None or lifetime > 0 }
- ${ backoff_db == 'auto' or 0 <= backoff_db <= 100 }
- ${ 1 <= antennas <= 4 }
- ${ 0 <= threads <= 64 }

templates:
  imports: from gnuradio import oddm
  make: |-
    oddm.link(
        frame=${frame},
        pulse=${pulse},
        symbol_rate=${symbol_rate},
        mcs=${mcs},
        link_id=${link_id},
        lifetime=${lifetime},
        backoff_db=${backoff_db},
        threads=${threads},
        antennas=${antennas},
    )

documentation: |
  One end of a two-way link, with selective-repeat ARQ and rate adaptation. Its peer is another
  such block, or oddm link. It has no encryption or authentication. Transmit only where you are
  permitted to. counts() and status() tell how it fares.

  Input:
    The received samples, at sps times the symbol rate, for each antenna.
    PDUs of 1 to 32,767 bytes. Those that find the short queue full are dropped and counted.

  Output:
    A continuous stream with no tags, and zeros between its bursts. A radio or a throttle must
      set its pace. Give a USRP sink no length tag.
    The peer's PDUs, once each and in order.

  Parameters:
    Frame, Pulse, Symbol Rate, Link ID: the same at both ends.
    MCS: of this direction. An adaptive one follows the peer's SNR reports and the losses.
    Lifetime: a PDU that has not crossed by then is given up. None means 2 s, or 100 full bursts
      if they take longer.
    Back-off: as for ODDM Transmitter.

  While running:
    The parameters cannot change.

file_format: 1
