# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_qam
label: QAM Scheme
category: '[ODDM]/Settings'

flags: [show_id, python]

parameters:
- id: order
  label: Order
  dtype: int
  default: '4'

value: ${ oddm.Qam(order) }

asserts:
- ${ 2 <= order <= 65536 }
- ${ order >= 1 and order & (order - 1) == 0 }

templates:
  imports: from gnuradio import oddm
  var_make: self.${id} = ${id} = oddm.Qam(${order})

documentation: |
  Gray-coded QAM on every grid point. Put this block's ID in a Scheme field.

  Parameters:
    Order: a power of two. An odd number of bits gives a rectangle, so 8-QAM is 4 by 2.

  While running:
    The parameters cannot change.

file_format: 1
