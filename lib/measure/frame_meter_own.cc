// SPDX-License-Identifier: GPL-3.0-or-later
// How frame_meter runs a user's own detector.
#include "frame_meter.h"

#include "core/random.h"

namespace gr::oddm::radio {

void frame_meter::prepare_for_own()
{
    // A user's detector expects one scheme on every row. So the rows of header and pilots
    // are cancelled, and random symbols of that scheme go through the channel instead.
    const int m = d_frame.m(), n = d_frame.n(), size = d_frame.size();
    const frame plain(m, n, d_layout.num_taps - 1);
    const scheme::sptr& scheme = d_frames.mode().scheme;
    const dsp::row_range rows = d_frames.payload_rows();
    if (!d_own.detect)
        d_own = d_make_own(plain, scheme);
    d_filler.resize(scheme->bits_per_frame(plain));
    dsp::random_stream(0, d_tuned.first_sample(), dsp::purpose::bits)
        .fill_bits(d_filler.data(), d_filler.size());
    std::vector<sample> change(size), time(size);
    scheme->fill(plain, d_filler.data(), time.data());
    plain.modulate(time.data(), change.data());
    for (int q = 0; q < size; q++)
        change[q] = q % m >= rows.first && q % m < rows.last
                        ? 0
                        : change[q] - d_soft.mean.get(q % m, q / m);

    const std::vector<int>& delays = d_soft.delays();
    const int num_taps = delays.back() - delays.front() + 1;
    d_heard.resize(d_soft.branch_count() * size);
    d_taps.assign(d_heard.size() * num_taps, 0);
    for (int a = 0; a < d_soft.branch_count(); a++) {
        const dsp::branch& b = d_soft.branches[a];
        // Time is counted from the first tap that is in use.
        for (int q = 0, late = delays.front(); q < size; q++, late = (late + 1) % size)
            time[q] = b.received.get(late % m, late / m);
        for (int k = 0; k < b.channel.count(); k++)
            for (int q = 0, l = delays[k] - delays.front(); q < size; q++) {
                const sample gain = b.channel.gain(q % m, k, q / m);
                d_taps[std::size_t(a * num_taps + l) * size + (q + l) % size] = gain;
                time[(q + l) % size] += gain * change[q];
            }
        plain.demodulate(time.data(), &d_heard[a * size]);
    }
}

void frame_meter::detect_with_own(const float* priors)
{
    const frame plain(d_frame.m(), d_frame.n(), 0);
    const scheme& scheme = *d_frames.mode().scheme;
    const dsp::row_range rows = d_frames.payload_rows();
    const int first_bit = rows.first * scheme.bits_per_row(plain.n());
    bytes bits(d_filler.size());
    std::vector<float> llrs(bits.size());
    if (priors) {
        for (std::size_t i = 0; i < llrs.size(); i++)
            llrs[i] = d_filler[i] ? dsp::largest_prior : -dsp::largest_prior;
        std::copy_n(priors, d_llrs.size(), &llrs[first_bit]);
        d_own.give_priors(llrs);
    }
    const std::vector<double> noise_vars(d_soft.branch_count(), d_soft.noise_var);
    const bool is_coded = d_frames.mode().code.number != fec::code::none;
    std::vector<sample> grid(plain.size()), decisions(plain.size());
    d_own.detect({ d_soft.branch_count(),
                   d_heard.data(),
                   d_taps.data(),
                   int(d_taps.size() / d_heard.size()),
                   noise_vars.data() },
                 { bits.data(), is_coded ? llrs.data() : nullptr, grid.data() });
    std::copy_n(&bits[first_bit], d_bits.size(), d_bits.begin());
    std::copy_n(&llrs[first_bit], d_llrs.size(), d_llrs.begin());

    // A detector that gives no equalized symbols has its decisions in their place.
    scheme.fill(plain, bits.data(), decisions.data());
    if (decisions == grid)
        d_equalized.clear();
    else
        d_equalized.assign(&grid[rows.first * plain.n()], &grid[rows.last * plain.n()]);
}

} // namespace gr::oddm::radio
