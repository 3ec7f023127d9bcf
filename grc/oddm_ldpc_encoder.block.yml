# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_ldpc_encoder
label: 5G LDPC Encoder
category: '[ODDM]/Link'

flags: [python]

parameters:
- id: k
  label: Message Bits
  dtype: int
  default: '8448'
- id: n
  label: Sent Bits
  dtype: int
  default: '16896'
- id: segmented
  label: Segmented
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part

inputs:
- label: bits
  domain: stream
  dtype: byte

outputs:
- label: coded
  domain: stream
  dtype: byte

asserts:
- ${ 0 < k < n }
- ${ segmented or k <= 8448 }

templates:
  imports: from gnuradio import oddm
  make: oddm.ldpc_encoder(k=${k}, n=${n}, segmented=${segmented})

documentation: |
  Encodes with the LDPC code of 3GPP TS 38.212, with redundancy version 0 and no bit
  interleaver. It goes before the HMIM Mapper, whatever the scheme. A codeword need not
  fill a frame.

  Input:
    Bits, one a byte. Zeros complete a last, short message.

  Output:
    Sent Bits for every Message Bits, one a byte.

  Parameters:
    Message Bits: k, with any CRC of yours. One code block holds up to 8448.
    Sent Bits: n. The rate k/n may be up to about 0.95. Low rates repeat bits.
    Segmented: cut a longer message into code blocks, each with a CRC-24B.

  While running:
    The parameters cannot change.

file_format: 1
