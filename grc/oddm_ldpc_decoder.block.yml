# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_ldpc_decoder
label: 5G LDPC Decoder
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
- id: iterations
  label: Iterations
  dtype: int
  default: '20'
- id: rule
  label: Check Rule
  dtype: enum
  default: sum-product
  options: [sum-product, min-sum]
  hide: part

inputs:
- label: llrs
  domain: stream
  dtype: float

outputs:
- label: bits
  domain: stream
  dtype: byte
- label: llrs
  domain: stream
  dtype: float
  optional: true

asserts:
- ${ 0 < k < n }
- ${ segmented or k <= 8448 }
- ${ 1 <= iterations <= 1000 }

templates:
  imports: from gnuradio import oddm
  make: oddm.ldpc_decoder(k=${k}, n=${n}, segmented=${segmented}, iterations=${iterations}, rule='${rule}')

documentation: |
  Decodes the LDPC code of 3GPP TS 38.212. It goes after the LLR port of the SIC-MMSE
  Demapper, and counts codewords from the first item of the stream.

  Input:
    LLRs, ln P(1)/P(0). Their scale matters. NaN counts as an erased bit.

  Output:
    bits: the message, one bit a byte. Each starts with a tag oddm_ldpc, a dict of
      converged and iterations.
    llrs (optional): the posterior LLRs of the sent bits.

  Parameters:
    Message Bits, Sent Bits, Segmented: as in the encoder.
    Iterations: the most that a code block gets. It stops once every parity check holds.
    Check Rule: min-sum is faster, and needs 0.1 to 0.4 dB more.

  While running:
    The parameters cannot change.

file_format: 1
