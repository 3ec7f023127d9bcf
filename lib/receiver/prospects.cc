// SPDX-License-Identifier: GPL-3.0-or-later
#include "prospects.h"

#include <algorithm>

namespace gr::oddm::dsp {

namespace {

constexpr int patience = 8; // rounds without any gain
constexpr int usual_rounds = 20;
// The reserves and the rounds after them add up to a quarter to the margin.
constexpr double close_margin = 0.82;
// A frame can creep up by this much a round, and then fall into place.
constexpr double creep = 0.006;

} // namespace

prospects::prospects(int message_bits, double rate)
    : d_rate(rate),
      d_noise(message_bits < 2000 ? 0.2 : 0),
      d_slack(d_noise + 0.6 * std::max(0.5 - rate, 0.0))
{
}

void prospects::add(double margin)
{
    d_margins.push_back(d_margins.empty() ? margin : std::max(margin, best()));
}

bool prospects::is_close() const
{
    return d_margins.size() >= 2 && best() + d_slack > close_margin;
}

bool prospects::has_stalled() const
{
    const int rounds = int(d_margins.size());
    if (rounds < 3)
        return best() + d_slack < (rounds == 1 ? 0.42 : 0.6);
    // What is lacking, against what the last two rounds have gained.
    return 0.97 - d_slack - best() > 2.5 * (best() - best(2)) ||
           (rounds > patience && best() < best(patience) + 0.005);
}

bool prospects::is_out_of_reach() const
{
    const int rounds = int(d_margins.size()), left = std::max(usual_rounds - rounds, 0);
    if (rounds < 3)
        return best() + d_slack < (rounds == 1 ? 0.58 : 0.72);
    if (!is_close())
        return close_margin - d_slack - best() > 2 * (best() - best(1));
    if (rounds < 4 || best(2) + d_slack <= close_margin)
        return false; // the reserves are still taking effect
    const double needed = 1.09 - 0.25 * std::max(d_rate - 0.55, 0.0) - d_noise;
    return needed - best() >
               std::min(left / 8.0, 1.0) * (best() - best(2)) + creep * left ||
           (rounds > patience &&
            best() < std::min(best(patience) + 0.005, needed - 0.02));
}

} // namespace gr::oddm::dsp
