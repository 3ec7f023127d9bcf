// SPDX-License-Identifier: GPL-3.0-or-later
// What differs between processors, in tests that need no Python and so run under
// emulation.
#include "check.h"
#include "core/denormals.h"
#include "core/simd.h"

#include <gnuradio/oddm/detector.h>

namespace {

using namespace gr::oddm;

#if defined(__SSE__) || defined(__aarch64__)
TEST(denormals_are_flushed_only_while_the_guard_lives)
{
    volatile float tiny = 1e-20f, product;
    {
        const dsp::no_denormals guard;
        product = tiny * tiny;
    }
    CHECK(product == 0);
    product = tiny * tiny;
    CHECK(product > 0);
}
#endif

#if defined(__aarch64__)
TEST(the_path_on_arm_is_named_neon)
{
    CHECK(dsp::simd_paths() == std::vector<std::string>{ "portable" });
    CHECK(dsp::simd_instructions() == "NEON");
}
#endif

void undo_three_taps(const frame& shape)
{
    const int size = shape.size(), num_taps = 8;
    const sample gains[num_taps] = { 0.8f, { 0, 0.45f }, 0, 0, 0, 0, 0, -0.3f };
    const auto table =
        scheme::from_table({ 1, 1, 1, -1, { 0, 1 }, { 0, 1 }, -1, { 0, -1 } }, 2);
    for (const auto& modulation :
         { scheme::hmim(4, 4, 4, 1.1), scheme::im(4, 4, 3), table }) {
        std::vector<uint8_t> bits;
        for (sample value : check::gaussians(modulation->bits_per_frame(shape)))
            bits.push_back(value.real() > 0);
        std::vector<sample> grid(size), sent(size), taps, received(size);
        modulation->fill(shape, bits.data(), grid.data());
        shape.modulate(grid.data(), sent.data());
        for (int delay = 0; delay < num_taps; delay++)
            for (int q = 0; q < size; q++) {
                taps.push_back(gains[delay] * std::polar(1.0f, 0.01f * q * delay));
                received[q] += taps.back() * sent[(q - delay + size) % size];
            }
        shape.demodulate(received.data(), grid.data());
        std::vector<const char*> names{ "sic-mmse", "auto" };
        if (modulation == table)
            names.insert(names.end(), { "lmmse", "mrc", "mp" });
        for (const char* name : names) {
            std::vector<uint8_t> found(bits.size());
            std::vector<float> llrs(bits.size());
            detector(shape, modulation, { name, 10, false })
                .detect(grid.data(),
                        taps.data(),
                        num_taps,
                        3e-3,
                        { found.data(), llrs.data(), nullptr });
            CHECK(found == bits);
            for (std::size_t i = 0; i < bits.size(); i++)
                CHECK((llrs[i] > 0) == bits[i]);
        }
    }
}

TEST(detectors_undo_a_channel_of_three_taps)
{
    for (int n : { 4, 8, 16, 28 })
        undo_three_taps(frame(15, n, 0));
}

} // namespace
