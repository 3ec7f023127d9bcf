# SPDX-License-Identifier: GPL-3.0-or-later
id: oddm_resampler
label: ODDM Resampler
category: '[ODDM]/Radio'

flags: [python]

parameters:
- id: input_rate
  label: Input Rate
  dtype: real
  default: 7.68e6
- id: output_rate
  label: Output Rate
  dtype: real
  default: 8e6
- id: bandwidth
  label: Bandwidth (Hz)
  dtype: real
  default: '0'
  hide: part
- id: limit
  label: Limit to 1
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ input_rate > 0 and output_rate > 0 and bandwidth >= 0 }

templates:
  imports: from gnuradio import oddm
  make: oddm.resampler(${input_rate}, ${output_rate}, ${bandwidth}, ${limit})

documentation: |
  Joins the radio to a device that runs at another rate. It takes any ratio and adds no
  delay. Equal rates copy.

  Input:
    Samples, or tagged bursts.

  Output:
    The same at the output rate. Each burst comes out whole, with its new packet_len. The
      tags tx_time, rx_time and rx_rate stay true.

  Parameters:
    Input Rate, Output Rate: a USRP rounds its rate. To follow it, call set_rates() with
      the result of oddm.fit_rate() in a snippet, as the examples do.
    Bandwidth: the two-sided band that must pass. 0 means 0.7 of the lower rate.
    Limit to 1: choose Yes before a transmitting device, for peaks lie between samples too.

  While running:
    The parameters cannot change.

file_format: 1
