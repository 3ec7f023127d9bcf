# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_packet_decoder
label: ODDM Packet Decoder
category: '[ODDM]/Radio stages'

flags: [python]

inputs:
- id: llrs
  domain: message

outputs:
- id: pdus
  domain: message

templates:
  imports: from gnuradio import oddm
  make: oddm.packet_decoder()

documentation: |
  The receiver's last stage: descrambling, decoding, CRC and the joining of long packets.
  counts() gives the frames seen, good and bad.

  The stages have air format 1 only. For format 2, use ODDM Receiver.

  Input:
    PDUs of LLRs from ODDM Frame Demapper.

  Output:
    Packets whose CRC holds.

file_format: 1
