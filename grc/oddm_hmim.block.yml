# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_hmim
label: HMIM Scheme
category: '[ODDM]/Settings'

flags: [show_id, python]

parameters:
- id: q1
  label: Symbols (Q1)
  dtype: int
  default: '4'
- id: q2
  label: Modes (Q2)
  dtype: int
  default: '4'
- id: block_len
  label: Block Length (Nb)
  dtype: int
  default: '4'
- id: rho
  label: rho
  dtype: real
  default: '1.1'

value: ${ oddm.Hmim(q1, q2, block_len, rho) }

asserts:
- ${ q1 >= 1 and q1 & (q1 - 1) == 0 }
- ${ q2 >= 1 and q2 & (q2 - 1) == 0 }
- ${ 2 <= q1 * q2 <= 65536 }
- ${ 1 <= block_len <= 65536 }
- ${ rho > 0 }

templates:
  imports: from gnuradio import oddm
  var_make: self.${id} = ${id} = oddm.Hmim(${q1}, ${q2}, ${block_len}, ${rho})

documentation: |
  Hierarchical mode-based index modulation: each block of Q1-QAM symbols is shifted by one
  of Q2 modes. The defaults are the paper's hmim-2.5. Put this block's ID in a Scheme
  field.

  Parameters:
    Symbols, Modes: powers of two.
    Block Length: must divide the frame's N.
    rho: the least distance between different symbols, across all modes, over the least
      distance between modes.

  While running:
    The parameters cannot change.

file_format: 1
