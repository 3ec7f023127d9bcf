// SPDX-License-Identifier: GPL-3.0-or-later
// Prints the single-precision multiply-adds that one core does in a second. LANES is the
// width of its vectors.
#include <cstdio>
#include <ctime>

using vector = float __attribute__((vector_size(4 * LANES)));

int main(int argc, char**)
{
    constexpr int chains = 12, rounds = 20'000'000;
    const vector step = vector{} + 0.5f / argc;
    vector sums[chains];
    for (int i = 0; i < chains; i++)
        sums[i] = step + float(i);

    const std::clock_t start = std::clock();
    for (int round = 0; round < rounds; round++)
#pragma GCC unroll 12
        for (vector& sum : sums)
            sum = sum * step + step;
    const double spent = double(std::clock() - start) / CLOCKS_PER_SEC;

    vector total{};
    for (const vector& sum : sums)
        total += sum;
    std::printf("%g\n", double(rounds) * chains * LANES / spent);
    return total[0] == 0;
}
