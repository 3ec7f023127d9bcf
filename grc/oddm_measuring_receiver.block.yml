# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_measuring_receiver
label: Measuring Receiver
category: '[ODDM]/Measuring'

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
  label: Symbol Rate (Hz)
  dtype: real
  default: 3.84e6
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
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
  hide: part
- id: refinements
  label: Refinements
  dtype: int
  default: '2'
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '0'
  hide: part
- id: live
  label: Source
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [File or simulation, Live radio]
- id: own_detector
  label: Own Detector
  dtype: string
  default: ''
  hide: ${ 'none' if own_detector else 'part' }
- id: table
  label: Sender's Table
  dtype: raw
  default: None
  hide: part
- id: log
  label: Log File
  dtype: file_save
  default: ''
- id: channels
  label: Channel File
  dtype: file_save
  default: ''
- id: force
  label: Existing Files
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Refuse, Replace]
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }

outputs:
- id: pdus
  domain: message
  optional: true
- id: frames
  domain: message
  optional: true
- id: channel
  domain: message
  optional: true

asserts:
- ${ oddm.air_frame(frame).data_rows > 0 }
- ${ pulse.shape == 'rrc' }
- ${ 1e-3 <= symbol_rate <= 1e12 }
- ${ 1 <= antennas <= 4 }
- ${ 1 <= iterations <= 1000 }
- ${ 0 <= refinements <= 100 }
- ${ 0 <= threads <= 64 }
- ${ not channels or channels.endswith('.npy') }

templates:
  imports: from gnuradio import oddm
  make: |-
    oddm.measuring_receiver(
        frame=${frame},
        pulse=${pulse},
        symbol_rate=${symbol_rate},
        detector=${own_detector} or '${detector}',
        iterations=${iterations},
        refinements=${refinements},
        threads=${threads},
        live=${live},
        antennas=${antennas},
        scheme=${table},
        log=${log},
        channels=${channels},
        force=${force},
    )

documentation: |
  An ODDM Receiver that also measures test frames, and accounts for those that do not come.
  measured() gives the SNR and the errors of each power step, and status() one line.

  Input:
    Samples at sps times the symbol rate, at any level. One input for each antenna.

  Output:
    pdus, frames, channel: as of the ODDM Receiver.

  Parameters:
    Frame, Pulse, Antennas, Threads: as for the ODDM Receiver.
    Symbol Rate: scales times, delays and frequencies.
    Own Detector: FILE.py:CLASS, in place of Detector.
    Refinements: of the channel estimate that the detector is given.
    Source: when overloaded, the receiver holds up a file. With a live radio it drops
      frames, and counts them.
    Sender's Table: only if the sender's scheme is an oddm.Scheme.from_table().
    Log File: CSV, with a row for each frame, for oddm plot. Empty for none.
    Channel File: .npy, with each frame's channel, for oddm plot and the Delay-Doppler
      Channel. Empty for none.

  While running:
    The parameters cannot change.

file_format: 1
