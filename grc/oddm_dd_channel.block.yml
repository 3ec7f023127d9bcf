# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_dd_channel
label: Delay-Doppler Channel
category: '[ODDM]/Link'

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
- id: profile
  label: Profile
  dtype: enum
  default: eva
  options:
  - eva
  - awgn
  - uniform
  - epa
  - etu
  - tdl-a
  - tdl-b
  - tdl-c
  - tdl-d
  - tdl-e
  - ntn-tdl-a
  - ntn-tdl-b
  - ntn-tdl-c
  - ntn-tdl-d
  - railway
  - file
  - paths
  option_labels:
  - EVA
  - AWGN
  - Uniform, 5 taps
  - EPA
  - ETU
  - TDL-A
  - TDL-B
  - TDL-C
  - TDL-D
  - TDL-E
  - NTN-TDL-A
  - NTN-TDL-B
  - NTN-TDL-C
  - NTN-TDL-D
  - Railway, 4 masts
  - From a file
  - Explicit paths
- id: file
  label: Profile File
  dtype: file_open
  default: ''
  hide: ${ 'none' if profile == 'file' else 'all' }
- id: paths
  label: Paths
  dtype: raw
  default: '[(1, 0, 0), (0.5j, 2, 1)]'
  hide: ${ 'none' if profile == 'paths' else 'all' }
- id: snr_db
  label: Es/N0 (dB)
  dtype: real
  default: '20'
- id: speed_kmh
  label: Speed (km/h)
  dtype: real
  default: '500'
  hide: ${ 'all' if profile in ('awgn', 'paths') else 'none' }
- id: fading
  label: Fading
  dtype: enum
  default: shift
  options: [shift, jakes]
  option_labels: [One Doppler shift a path, Jakes spectrum]
  hide: ${ 'all' if profile in ('awgn', 'paths') else 'part' }
- id: carrier_hz
  label: Carrier (Hz)
  dtype: real
  default: 5e9
  hide: ${ 'all' if profile in ('awgn', 'paths') else 'part' }
- id: spacing_hz
  label: Spacing (Hz)
  dtype: real
  default: 15e3
  hide: ${ 'all' if profile in ('awgn', 'paths') else 'part' }
- id: delay_spread_ns
  label: Delay Spread (ns)
  dtype: real
  default: '300'
  hide: ${ 'part' if profile.startswith('tdl') or profile == 'file' else 'all' }
- id: on_grid
  label: On the Grid
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: redraw
  label: New Paths Each Frame
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: tag_channel
  label: Tag the Channel
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '1'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ isinstance(frame, oddm.Frame) }
- ${ pulse is None or isinstance(pulse, oddm.Pulse) }
- ${ on_grid or pulse is not None }
- ${ speed_kmh >= 0 and seed >= 0 }
- ${ carrier_hz > 0 and spacing_hz > 0 }
- ${ profile in ('file', 'paths') or oddm.Channel(frame, profile, pulse=pulse, on_grid=on_grid, spacing_hz=spacing_hz,
  delay_spread_ns=delay_spread_ns) and 'the prefix covers the channel' }

templates:
  imports: from gnuradio import oddm
  make: |-
    oddm.dd_channel(
        ${frame},
        ${pulse},
        ${ (file if file.lower().rstrip('"\'').endswith(('.npy', '.npz', '.mat')) else 'oddm.Profile.load(%s)' % file) if profile == 'file' else repr('awgn' if profile == 'paths' else str(profile)) },
        ${snr_db},
        ${seed},
        paths=${ paths if profile == 'paths' else None },
        on_grid=${on_grid},
        speed_kmh=${speed_kmh},
        carrier_hz=${carrier_hz},
        spacing_hz=${spacing_hz},
        delay_spread_ns=${delay_spread_ns},
        redraw=${redraw},
        tag_channel=${tag_channel},
        fading='${ 'shift' if profile in ('paths', 'railway') else fading }',
    )
  callbacks:
  - set_snr_db(${snr_db})
  - set_speed_kmh(${speed_kmh})

documentation: |
  Rayleigh fading with Doppler spread, and white Gaussian noise.

  Input:
    The modulator's waveform.

  Output:
    The same length. Each frame's first sample carries the true channel as an oddm_channel
      tag.

  Parameters:
    Profile: a 3GPP profile, a CSV or YAML file of your own, or paths as (gain, delay in
      symbols, Doppler in bins). The frame's cyclic prefix must cover it. A .npy file
      replays the channels that the Measuring Receiver saved, one for each frame.
    Es/N0: for symbols of unit energy.
    Fading: each path has one Doppler shift, as in the paper, or a Jakes spectrum.
    Speed, Carrier: set the largest Doppler shift, and so the Doppler spread.
    Spacing: the symbol rate over M.
    On the Grid: round delays and Doppler shifts, as the paper does. True ones need a
      pulse, and a cyclic prefix that is 5 symbols longer.
    New Paths Each Frame: choose No for a waveform that is not cut into these frames, such
      as the transmitter's.

  While running:
    Es/N0 and Speed take effect from the next frame.
    The other parameters cannot change.

file_format: 1
