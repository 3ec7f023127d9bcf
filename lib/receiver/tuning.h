// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Most of the receiver's fitted constants. A few stand beside their use.
// `tests/benchmark floors` and `packet_loss` with `--seed` below 100 fitted them, and the
// manual reports other seeds. Likelihoods are natural logarithms.

namespace gr::oddm::tuning {

// Acquisition
//! A weak trigger is examined if the power behind it is this much above its own.
constexpr float least_rise = 1.2f;
//! The share of a delay profile that is expected beside the paths that the preamble saw.
constexpr float diffuse_share = 0.25f;
//! The signal's share of the received power at the pilots is expected within these.
constexpr float least_signal_share = 0.25f, most_signal_share = 0.7f;
//! What counts of a strong preamble's likelihood, and how much of the best one's a CFO
//! needs to be tried.
constexpr float preamble_weight = 0.3f, least_preamble_share = 0.65f;
//! Hypotheses of timing, CFO and signalling stay in the list within this of the best.
constexpr float search_margin = 12;

//! A hypothesis within this of the present one makes that one end sooner.
constexpr double close_rival = 1.5;
//! Below this SNR at the pilots, a frame that fails gets no band but such close rivals.
constexpr double telling_snr = 3;

// The Doppler band
//! The log-prior rises by this for each cycle a slot of half-width, up to the usual one.
//! A band that is too wide costs less than one that is too narrow.
constexpr double width_prior = 15, usual_half_width = 0.2;
//! It falls by this beyond the stated range, and by the last for moving a known band.
constexpr double beyond_prior = 100, widest_in_range = 0.41, move_prior = 20;
//! The pilots' snapshots have a noise within these multiples of what is expected.
constexpr double least_noise = 0.7, most_noise = 1.5;
//! A tap helps to judge the band if its snapshots have this much of the noise's power.
constexpr float least_tap_snr = 1.5f;
//! A band's width is charged for as if no tap had a higher SNR than this. A flat spectrum
//! would else rather leave out a weak path than grow for it.
constexpr float most_counted_snr = 8;
//! Bands stay in the list within this of the best. Real spectra are not flat, so their
//! likelihood overstates its lead, and counts as search_margin / band_margin of itself.
constexpr double band_margin = 160;
//! What counts of the pilots' likelihood between bands with different centres.
constexpr double pilots_weight = 0.3;
//! In cycles a slot: how far a band's centre must lie from that of every likelier one.
//! Widths need no hypotheses, for the turbo rounds renew them.
constexpr double band_novelty = 0.22;
//! Few slots cannot show weak paths outside the band. This share of the power is expected
//! there, in frames shorter than so many slots.
constexpr double pedestal = 0.03;
constexpr int pedestal_slots = 16;

// The channel estimate
//! The least and the most that a step of it is stretched by.
constexpr float shortest_step = 0.4f, longest_step = 1.8f;
//! A belief divides its observation out of the posterior up to this ratio of variances.
//! What stays in lets dense constellations, whose ratio is near 1, serve as pilots.
constexpr float most_extrinsic_ratio = 0.7f;
//! A tap counts towards the detector's span by what it has above so many times its error.
constexpr float fitted_noise = 2;
//! Rows that uncertain data reach say this much less of the noise than their number
//! suggests, since the variances of all beliefs err alike.
constexpr double belief_distrust = 20;

// Turbo rounds. A round's margin is the information in its LLRs, over the message's bits.
//! From this margin on, a frame gets its weak taps and the excess band.
constexpr double close_margin = 0.82;
//! A frame ends once `horizon` times its gain in two rounds leaves it below this margin.
constexpr double needed_margin = 0.97, horizon = 2.5;
//! It ends after two rounds below this.
constexpr double least_margin = 0.6;
//! What a short message's margin may err by, and what a rate below ½ adds for each unit.
constexpr double short_slack = 0.2, rate_slack = 0.6;
//! A second round that multiplies the margin by this shows a frame which its channel
//! estimate holds back. It goes on while two rounds gain `least_gain`.
constexpr double steep_start = 1.25, least_gain = 0.01;
//! Any frame ends when so many rounds have gained half of that.
constexpr int patience = 8;

} // namespace gr::oddm::tuning
