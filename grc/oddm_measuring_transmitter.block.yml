# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_measuring_transmitter
label: Measuring Transmitter
category: '[ODDM]/Measuring'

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
- id: continuous
  label: Output
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Bursts (UHD), Continuous (SoapySDR)]
- id: frames
  label: Frames
  dtype: int
  default: '0'
- id: seed
  label: Seed
  dtype: int
  default: '1'
  hide: part
- id: power_steps
  label: Power Steps
  dtype: int
  default: '1'
- id: step_db
  label: Step (dB)
  dtype: real
  default: '2'
  hide: ${ 'all' if power_steps == 1 else 'none' }
- id: gap
  label: Gap (symbols)
  dtype: int
  default: '0'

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
- ${ 0 <= frames < 2**32 }
- ${ 0 <= seed < 2**32 }
- ${ 1 <= power_steps <= 255 }
- ${ step_db >= 0.01 and step_db * max(power_steps - 1, 1) <= 100 }
- ${ 0 <= gap <= 2**31 }

templates:
  imports: from gnuradio import oddm
  make: |-
    oddm.measuring_transmitter(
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
        continuous=${continuous},
        frames=${frames},
        seed=${seed},
        power_steps=${power_steps},
        step_db=${step_db},
        gap=${gap},
    )

documentation: |
  Sends known frames for the Measuring Receiver, or for oddm rx --measure. Transmit only
  where you are permitted to.

  Output:
    Bursts at sps times the symbol rate, tagged tx_sob, tx_eob and packet_len. Without a
      radio, put a Throttle behind it.

  Parameters:
    Frame, Pulse, Code, MCS, Scheme, Air Format, Output: as for the ODDM Transmitter. The
      scheme may also be an oddm.Scheme.from_table().
    Back-off: of the first power step's RMS amplitude below 1.
    Frames: in all. 0 sends them without end.
    Seed: with a frame's number, decides its bits. The receiver learns it from the air.
    Power Steps, Step: the frames go through this many powers in turn, each a step below
      the last, so that one run gives a curve.
    Gap: of silence after each burst, so that a live receiver keeps up.

  While running:
    The parameters cannot change.

file_format: 1
