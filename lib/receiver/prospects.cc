// SPDX-License-Identifier: GPL-3.0-or-later
#include "prospects.h"

#include <algorithm>
#include <cmath>

namespace gr::oddm::dsp {

namespace {

constexpr int patience = 8; // rounds without any gain
constexpr int usual_rounds = 20;
// The reserves and the rounds after them add up to a quarter to the margin.
constexpr double close_margin = 0.82;
// A frame that decodes has then come most of the way from there to this margin: all but
// the first share one round later, and after that all but a share that decays.
constexpr double last_margin = 1.06;
constexpr double first_lack = 0.8, second_lack = 0.58, decay = 0.86;
constexpr double steep_start = 1.25; // the second round's margin over the first's
constexpr double least_gain = 0.01;  // in two rounds, of a frame that began so

} // namespace

prospects::prospects(int message_bits, double rate)
    : d_rate(rate),
      d_noise(message_bits < 2000 ? 0.2 : 0),
      d_slack(d_noise + 0.6 * std::max(0.5 - rate, 0.0)),
      d_doubt(message_bits >= 2000 && message_bits < 5000 ? 0.1 : 0)
{
}

void prospects::add(double margin)
{
    d_margins.push_back(d_margins.empty() ? margin : std::max(margin, best()));
    d_close_rounds += d_margins.size() >= 2 && best() + d_slack > close_margin;
}

bool prospects::began_steeply() const
{
    return d_margins.size() >= 2 && d_margins[1] > steep_start * d_margins[0];
}

bool prospects::may_climb() const
{
    return d_margins.size() < 2 ||
           (began_steeply() && (d_margins.size() == 2 || best() > best(2) + least_gain));
}

bool prospects::is_flat() const
{
    return int(d_margins.size()) > patience && best() < best(patience) + 0.005;
}

bool prospects::has_stalled() const
{
    if (may_climb())
        return false;
    if (d_margins.size() == 2)
        return best() + d_slack < 0.6;
    // What is lacking, against what the last two rounds have gained.
    return 0.97 - d_slack - best() > 2.5 * (best() - best(2)) || is_flat();
}

bool prospects::is_out_of_reach(int most_rounds) const
{
    const int rounds = int(d_margins.size());
    if (may_climb() || d_close_rounds == 1)
        return false;
    const double margin = best() + d_doubt, gain = best() - best(1);
    const double pace = std::min(double(usual_rounds) / most_rounds, 1.0);
    if (!is_close())
        return rounds == 2
                   ? margin + d_slack + 2 * gain < close_margin + 0.1 * pace
                   : margin + d_slack + gain / pace < close_margin - 0.02 || is_flat();
    const double first = close_margin - d_slack,
                 last = last_margin - 0.4 * std::max(d_rate - 0.55, 0.0) - d_noise,
                 lack = d_close_rounds == 2
                            ? first_lack
                            : second_lack * std::pow(decay, pace * (d_close_rounds - 3));
    return margin < last - lack * (last - first);
}

} // namespace gr::oddm::dsp
