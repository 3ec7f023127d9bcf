# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_im
label: IM Scheme
category: '[ODDM]/Settings'

flags: [show_id, python]

parameters:
- id: order
  label: Order
  dtype: int
  default: '4'
- id: block_len
  label: Block Length (Nb)
  dtype: int
  default: '4'
- id: active
  label: Active (Kb)
  dtype: int
  default: '3'

value: ${ oddm.Im(order, block_len, active) }

asserts:
- ${ 2 <= order <= 4096 and order & (order - 1) == 0 }
- ${ 1 <= active <= block_len <= 256 }
- ${ oddm.Im(2, block_len, active) and 'at most 12 index bits' }

templates:
  imports: from gnuradio import oddm
  var_make: self.${id} = ${id} = oddm.Im(${order}, ${block_len}, ${active})

documentation: |
  Conventional index modulation, the paper's ODDM-IM baseline. The defaults are its im-2.
  Put this block's ID in a Scheme field.

  Parameters:
    Order: of the QAM on the active places.
    Block Length: must divide the frame's N.
    Active: the places of a block that are not empty.

  While running:
    The parameters cannot change.

file_format: 1
