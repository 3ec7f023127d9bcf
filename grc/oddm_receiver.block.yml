# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_receiver
label: ODDM Receiver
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

templates:
  imports: from gnuradio import oddm
  make: |-
    oddm.receiver(
        frame=${frame},
        pulse=${pulse},
        symbol_rate=${symbol_rate},
        detector='${detector}',
        iterations=${iterations},
        refinements=${refinements},
        threads=${threads},
        live=${live},
        antennas=${antennas},
    )

documentation: |
  The receiving end of the packet radio. It finds bursts of both air formats, estimates
  their channel and decodes them. counts() gives the frames seen, good and bad.

  Input:
    Samples at sps times the symbol rate, at any level. One input for each antenna.

  Output:
    pdus: packets whose CRC holds, in order, with their frame's report as metadata.
    frames: for every frame, its report and its equalized symbols, for a QT GUI
      Constellation Sink.
    channel: its channel in dB, as pilot taps rows of N, for a QT GUI Time Raster Sink.

  Parameters:
    Frame, Pulse: the same at both ends. Of the frame, M, N and the pilot taps count.
    Symbol Rate: only scales the reported carrier frequency offset (CFO) and rx_time.
    Antennas: 1 to 4, on one clock and one local oscillator. Their gains and noise may differ.
    Refinements: how often a frame that fails is tried again with a better channel
      estimate. With LDPC, each turbo round refines it unless this is 0.
    Threads: 0 means one a core.
    Source: when overloaded, the receiver holds up a file. With a live radio it cuts
      iterations and then drops frames, and counts both.

  While running:
    The parameters cannot change.

file_format: 1
