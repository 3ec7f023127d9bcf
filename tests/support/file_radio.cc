// SPDX-License-Identifier: GPL-3.0-or-later
/*
 * A SoapySDR driver for the tests, "driver=oddmtest". Its air is the folder that
 * ODDM_TEST_AIR names. What is sent goes to air.cf32, and each end-of-burst flag adds a
 * line to ends.txt with the samples sent so far. The receiver reads air.cf32, and hears
 * zeros while there is no more.
 */
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <complex>
#include <fstream>
#include <mutex>
#include <thread>

namespace {

using sample = std::complex<float>;
using SoapySDR::Kwargs;
using SoapySDR::RangeList;
using SoapySDR::Stream;
using strings = std::vector<std::string>;

// Slower than any real radio, so that a busy machine does not overload the receiver.
constexpr double samples_per_second = 1e6;

std::string air(const char* name)
{
    return std::string(std::getenv("ODDM_TEST_AIR")) + "/" + name;
}

void pace(size_t count)
{
    std::this_thread::sleep_for(
        std::chrono::duration<double>(count / samples_per_second));
}

class file_radio : public SoapySDR::Device
{
public:
    std::string getDriverKey() const override { return "oddmtest"; }
    size_t getNumChannels(int) const override { return 1; }
    strings listAntennas(int, size_t) const override { return { "AIR" }; }
    std::string getAntenna(int, size_t) const override { return "AIR"; }
    strings getStreamFormats(int, size_t) const override { return { SOAPY_SDR_CF32 }; }
    size_t getStreamMTU(Stream*) const override { return 4096; }
    double getMasterClockRate() const override { return 30.72e6; }

    strings listGains(int, size_t) const override { return { "AMP" }; }
    SoapySDR::Range getGainRange(int, size_t, const std::string&) const override
    {
        return { 0, 90 };
    }

    void setGain(int way, size_t, const std::string&, double db) override
    {
        d_gain[way] = db;
    }
    double getGain(int way, size_t, const std::string&) const override
    {
        return d_gain[way];
    }

    strings listFrequencies(int, size_t) const override { return { "RF" }; }
    RangeList getFrequencyRange(int, size_t, const std::string&) const override
    {
        return { { 70e6, 6e9 } };
    }
    void
    setFrequency(int way, size_t, const std::string&, double hz, const Kwargs&) override
    {
        d_hz[way] = std::clamp(hz, 70e6, 6e9);
    }
    double getFrequency(int way, size_t, const std::string&) const override
    {
        return d_hz[way];
    }

    RangeList getSampleRateRange(int, size_t) const override
    {
        return { { 1e5, 61.44e6 } };
    }
    void setSampleRate(int way, size_t, double rate) override { d_rate[way] = rate; }
    double getSampleRate(int way, size_t) const override { return d_rate[way]; }

    Stream* setupStream(int way,
                        const std::string&,
                        const std::vector<size_t>&,
                        const Kwargs&) override
    {
        return reinterpret_cast<Stream*>(&d_rate[way]);
    }

    int activateStream(Stream* stream, int, long long, size_t) override
    {
        return set_running(stream, true);
    }
    int deactivateStream(Stream* stream, int, long long) override
    {
        return set_running(stream, false);
    }

    int writeStream(Stream*,
                    const void* const* buffers,
                    size_t count,
                    int& flags,
                    long long,
                    long) override
    {
        pace(count);
        const std::lock_guard lock(d_mutex);
        std::ofstream(air("air.cf32"), std::ios::binary | std::ios::app)
            .write(static_cast<const char*>(buffers[0]), count * sizeof(sample));
        d_sent += count;
        d_in_burst = !(flags & SOAPY_SDR_END_BURST);
        if (!d_in_burst)
            std::ofstream(air("ends.txt"), std::ios::app) << d_sent << "\n";
        return int(count);
    }

    int readStream(Stream*,
                   void* const* buffers,
                   size_t count,
                   int& flags,
                   long long&,
                   long) override
    {
        count = std::min<size_t>(count, 4096);
        pace(count);
        flags = 0;
        if (!d_listening)
            return SOAPY_SDR_TIMEOUT;
        const std::lock_guard lock(d_mutex);
        std::ifstream file(air("air.cf32"), std::ios::binary);
        file.seekg(d_heard * sizeof(sample))
            .read(static_cast<char*>(buffers[0]), count * sizeof(sample));
        const size_t fresh = file.gcount() / sizeof(sample);
        d_heard += fresh;
        if (fresh || d_in_burst)
            return fresh ? int(fresh) : SOAPY_SDR_TIMEOUT;
        std::fill_n(static_cast<sample*>(buffers[0]), count, sample());
        return int(count);
    }

private:
    int set_running(Stream* stream, bool running)
    {
        if (stream == reinterpret_cast<Stream*>(&d_rate[SOAPY_SDR_RX]))
            d_listening = running;
        return 0;
    }

    std::atomic<bool> d_listening = false;
    double d_hz[2] = { 1e9, 1e9 };
    double d_gain[2] = {};
    double d_rate[2] = { 1e6, 1e6 };
    std::mutex d_mutex;
    size_t d_sent = 0;
    size_t d_heard = 0;
    bool d_in_burst = false;
};

SoapySDR::KwargsList find(const Kwargs& args)
{
    if (!args.count("driver") || args.at("driver") != "oddmtest")
        return {};
    return { { { "driver", "oddmtest" } } };
}

SoapySDR::Device* make(const Kwargs&) { return new file_radio; }

SoapySDR::Registry registry("oddmtest", &find, &make, SOAPY_SDR_ABI_VERSION);

} // namespace
