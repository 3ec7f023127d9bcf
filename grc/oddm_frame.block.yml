# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_frame
label: ODDM Frame
category: '[ODDM]/Settings'

flags: [show_id, python]

parameters:
- id: m
  label: Delay Rows (M)
  dtype: int
  default: '256'
- id: n
  label: Doppler Bins (N)
  dtype: int
  default: '32'
- id: cp_len
  label: Cyclic Prefix (symbols)
  dtype: int
  default: '10'
- id: pilot_taps
  label: Pilot Taps
  dtype: int
  default: '0'
  hide: ${ 'none' if pilot_taps else 'part' }

value: ${ oddm.Frame(m, n, cp_len, pilot_taps) }

asserts:
- ${ 1 <= m <= 65536 and 1 <= n <= 65536 }
- ${ m * n <= 2**20 }
- ${ 0 <= cp_len <= m * n }
- ${ 0 <= pilot_taps <= 128 }
- ${ pilot_taps == 0 or 2 * pilot_taps - 1 < m }
- ${ pilot_taps == 0 or 8 <= n <= 256 }

templates:
  imports: from gnuradio import oddm
  var_make: self.${id} = ${id} = oddm.Frame(${m}, ${n}, ${cp_len}, ${pilot_taps})

documentation: |
  The delay-Doppler grid. Put this block's ID in the Frame field of every block of a link.

  Parameters:
    Delay Rows: the symbol rate is M times the spacing.
    Doppler Bins: the scheme's block length must divide N.
    Cyclic Prefix: at least the channel's largest delay, which is 10 for EVA at M = 256.
      Off the grid it needs 5 more. The packet radio chooses its own.
    Pilot Taps: the longest channel that can be estimated. Pilots take the last 2·taps - 1
      rows. With 0 the link has none, and the packet radio uses 20.

  While running:
    The parameters cannot change.

file_format: 1
