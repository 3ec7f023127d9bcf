# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_pulse
label: ODDM Pulse
category: '[ODDM]/Settings'

flags: [show_id, python]

parameters:
- id: sps
  label: Samples/Symbol
  dtype: int
  default: '2'
- id: rolloff
  label: Roll-off
  dtype: real
  default: '0.25'
  hide: ${ 'none' if shape == 'rrc' else 'all' }
- id: half_span
  label: Half Span (symbols)
  dtype: int
  default: '8'
  hide: ${ 'none' if shape == 'rrc' else 'all' }
- id: shape
  label: Shape
  dtype: enum
  default: rrc
  options: [rrc, rectangular]
  option_labels: [Root-raised cosine (ODDM), Rectangular (OTFS)]

value: ${ oddm.Pulse(sps, rolloff, half_span, shape) }

asserts:
- ${ (2 if shape == 'rrc' else 1) <= sps <= 32 }
- ${ 0 <= rolloff <= 1 }
- ${ 1 <= half_span <= 64 or (shape != 'rrc' and half_span >= 1) }

templates:
  imports: from gnuradio import oddm
  var_make: self.${id} = ${id} = oddm.Pulse(${sps}, ${rolloff}, ${half_span}, '${shape}')

documentation: |
  The pulse that carries each time sample. Put this block's ID in the Pulse field of every
  block of a link, or None there for one sample a symbol and no filter.

  Parameters:
    Roll-off: the signal is 1 + roll-off times as wide as the symbol rate.
    Half Span: where the pulse is cut, on each side of its centre.
    Shape: the packet radio needs the root-raised cosine.

  While running:
    The parameters cannot change.

file_format: 1
