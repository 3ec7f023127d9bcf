# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_channel_map
label: ODDM Channel Map
category: '[ODDM]/Link'

flags: [python]

parameters:
- id: frame
  label: Frame
  dtype: raw
  default: oddm.Frame()
  hide: part

inputs:
- label: grid
  domain: stream
  dtype: complex

outputs:
- id: channel
  domain: message

asserts:
- ${ isinstance(frame, oddm.Frame) }

templates:
  imports: from gnuradio import oddm
  make: oddm.channel_map(frame=${frame})

documentation: |
  Draws each frame's channel tag on the delay-Doppler plane, for a QT GUI Time Raster Sink
  of type Float Message with N columns, and one row more than the cyclic prefix has
  symbols.

  Input:
    The received grid, with its oddm_channel tags.

  Output:
    A PDU for each frame. For each delay from 0 to the cyclic prefix it has N powers in
      dB, no lower than -60. Column N/2 is zero Doppler shift.

  Parameters:
    Frame: the same in every block of the link.

  While running:
    The parameters cannot change.

file_format: 1
