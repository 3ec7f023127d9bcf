// SPDX-License-Identifier: GPL-3.0-or-later
// clang-format off
/*
 * A SoapySDR driver, "driver=oddmsim,model=NAME", with the rates, ranges, queues and
 * faults of real radios as their drivers' sources give them. USRPs are reached through
 * UHD's bridge to SoapySDR, so GNU Radio's own blocks run in every case.
 *
  *   b200       UHD 4.3 b200_io_impl.cpp: the clock follows the rate, and is halved when two
 *              channels start to stream, which resets the filter
 *   n210       tx_dsp_core_200.cpp, usrp2_impl.hpp: 100 MHz over a whole number; 1 MB of SRAM
 *   n310       n3xx.py, set_sync_source: a new source initialises the daughterboards again
 *   x310       duc_block_control.cpp, x300_defaults.hpp: 200 MHz; taken to have 32 MB of FIFO
 *   no-ddc     an X310 whose FPGA image has only its clock's rate
 *   hackrf     SoapyHackRF: whole MHz, 15 + 4 buffers of 131,072, 8 bits, any frequency echoed
 *   pluto      SoapyPlutoSDR 0.2.2: any whole number of Hz; buffers of 4096; keeps its last gain
 *   old-pluto  SoapyPlutoSDR 0.2.1: a list of rates
 *   lime       LimeSuite's SoapyLMS7 and Streamer.cpp: a FIFO of 4,194,304
 *   bladerf    SoapyBladeRF: starts at a high gain
 *   rtl        SoapyRTLSDR: offers up to 3.2 MS/s, and only receives
 *
* The folder that ODDM_TEST_AIR names gets sent-CHANNEL.cf32, with long silences cut
 * short, and settings.txt. The receiver reads heard-CHANNEL.cf32, and then zeros.
 */
// clang-format on
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <complex>
#include <deque>
#include <fstream>
#include <thread>

namespace {

using sample = std::complex<float>;
using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;
using SoapySDR::Stream;
using std::string;
using strings = std::vector<string>;

struct model {
    string hardware;
    size_t channels;
    double clock; //!< That of a USRP, or 0
    Range frequencies;
    double most_gain;
    size_t queue;
    float full_scale;
};

const std::map<string, model> models = {
    { "b200", { "B210", 2, 16e6, { 70e6, 6e9 }, 76, 1 << 15, 2047 } },
    { "n210", { "N210r4", 1, 100e6, { 400e6, 4.4e9 }, 31.5, 1 << 18, 32767 } },
    { "x310", { "X310", 2, 200e6, { 10e6, 6e9 }, 31.5, 1 << 23, 32767 } },
    { "n310", { "n310", 2, 122.88e6, { 10e6, 6e9 }, 65, 1 << 15, 32767 } },
    { "no-ddc", { "X310", 2, 200e6, { 10e6, 6e9 }, 31.5, 1 << 23, 32767 } },
    { "bladerf", { "bladerf2", 2, 0, { 70e6, 6e9 }, 66, 1 << 17, 2047 } },
    { "rtl", { "R820T", 1, 0, { 24e6, 2.5e9 }, 49.6, 0, 127 } },
    { "hackrf", { "HackRF One", 1, 0, { 0, 7.25e9 }, 61, 19 << 17, 127 } },
    { "pluto", { "ADALM-PLUTO", 1, 0, { 70e6, 6e9 }, 73, 4 << 12, 2047 } },
    { "old-pluto", { "ADALM-PLUTO", 1, 0, { 70e6, 6e9 }, 73, 4 << 12, 2047 } },
    { "lime", { "LimeSDR-USB", 2, 0, { 30e6, 3.8e9 }, 61, 1 << 22, 2047 } },
};

string air(const string& name) { return std::getenv("ODDM_TEST_AIR") + ("/" + name); }

string given(const Kwargs& args, const char* key)
{
    return args.count(key) ? args.at(key) : "";
}

double now()
{
    const auto time = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(time).count();
}

void sleep_for(double seconds)
{
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}

template <typename Value>
void note(const string& name, const Value& value)
{
    std::ofstream file(air("settings.txt"), std::ios::app);
    file.precision(15);
    file << name << "=" << value << "\n";
}

struct lane {
    std::fstream file;
    std::deque<std::vector<sample>> queue;
    size_t silence = 0;
};

class radio : public SoapySDR::Device
{
public:
    explicit radio(const Kwargs& args)
        : d_name(args.at("model")),
          d_fault(given(args, "fault")),
          d_model(models.at(d_name)),
          d_clock(d_model.clock)
    {
        sleep_for(d_fault == "slow" ? 1.2 : 0);
    }

    string getHardwareKey() const override { return d_model.hardware; }
    Kwargs getHardwareInfo() const override { return { { "serial", "1" } }; }
    size_t getNumChannels(int way) const override
    {
        return d_name == "rtl" && way == SOAPY_SDR_TX ? 0 : d_model.channels;
    }
    void setMasterClockRate(double rate) override
    {
        note("clock", d_clock = rate);
        d_clock_is_set = true;
    }
    double getMasterClockRate() const override { return d_clock; }

    strings listAntennas(int, size_t) const override { return { "TX/RX", "RX2" }; }
    void setAntenna(int, size_t, const string& name) override { note("antenna", name); }

    strings listGains(int, size_t) const override { return { "PGA" }; }
    Range getGainRange(int, size_t, const string&) const override
    {
        return { 0, d_model.most_gain };
    }
    void setGain(int, size_t channel, const string&, double db) override
    {
        if (d_fault != "gain")
            note("gain" + std::to_string(channel), d_gains[channel] = db);
    }
    double getGain(int, size_t channel, const string&) const override
    {
        return d_gains.count(channel) ? d_gains.at(channel) : d_model.most_gain;
    }

    RangeList getBandwidthRange(int, size_t) const override { return { { 2e6, 28e6 } }; }
    double getBandwidth(int, size_t) const override { return d_bandwidth; }
    void setBandwidth(int, size_t, double hz) override
    {
        note("bandwidth", d_bandwidth = d_fault == "bandwidth" ? 28e6 : hz);
    }

    strings listFrequencies(int, size_t) const override
    {
        return d_clock ? strings{ "RF", "BB" } : strings{ "RF" };
    }
    RangeList getFrequencyRange(int, size_t, const string& part) const override
    {
        return { part == "RF" ? d_model.frequencies : Range(-d_clock / 2, d_clock / 2) };
    }
    void setFrequency(int, size_t, const string& part, double hz, const Kwargs&) override
    {
        note(part, d_hz[part] = hz);
    }
    double getFrequency(int, size_t, const string& part) const override
    {
        return d_hz.count(part) ? d_hz.at(part) : 0;
    }

    RangeList getSampleRateRange(int, size_t) const override
    {
        if (d_name == "rtl")
            return { { 225'001, 300'000 }, { 900'001, 3.2e6 } };
        if (d_name == "no-ddc")
            return { { d_clock, d_clock } };
        if (d_name == "pluto" || d_name == "lime" || d_name == "bladerf")
            return { { d_name == "lime" ? 1e5 : 25e6 / 384, 61.44e6 } };
        RangeList rates;
        for (int mhz = 1; !d_clock && mhz <= (d_name == "hackrf" ? 20 : 10); mhz++)
            rates.emplace_back(mhz * 1e6, mhz * 1e6);
        // Gigabit Ethernet carries a quarter of an N210's clock.
        for (int divider = 512; d_clock && divider >= (d_name == "n210" ? 4 : 1);
             divider -= divider > 256   ? 4
                        : divider > 128 ? 2
                                        : 1)
            rates.emplace_back(d_clock / divider, d_clock / divider);
        return rates;
    }
    void setSampleRate(int, size_t, double rate) override
    {
        if (d_name == "b200" && !d_clock_is_set)
            d_clock = rate * std::exp2(std::floor(std::log2(61.44e6 / rate)));
        d_rate = d_clock ? d_clock / std::round(d_clock / rate) : std::floor(rate);
        note("rate", d_rate);
    }
    double getSampleRate(int, size_t) const override { return d_rate; }

    strings listClockSources() const override { return sources(); }
    void setClockSource(const string& name) override
    {
        note("clock_source", name);
        initialise();
        d_locks_at = now() + (d_fault == "slow-lock" ? 3.2 : 0);
    }
    strings listSensors() const override { return strings(d_clock > 0, "ref_locked"); }
    SoapySDR::ArgInfo getSensorInfo(const string& key) const override
    {
        SoapySDR::ArgInfo info;
        info.key = info.name = key;
        info.type = SoapySDR::ArgInfo::BOOL;
        return info;
    }
    string readSensor(const string&) const override
    {
        return d_fault == "unwired" || now() < d_locks_at ? "false" : "true";
    }

    strings listTimeSources() const override { return sources(); }
    void setTimeSource(const string& name) override
    {
        note("time_source", name);
        initialise();
    }
    bool hasHardwareTime(const string&) const override { return d_clock > 0; }
    long long getHardwareTime(const string&) const override
    {
        // Ten pulses a second, to save time.
        return d_fault == "unwired" ? 0 : (long long)(now() * 10) * 100'000'000;
    }
    void setHardwareTime(long long ns, const string& when) override
    {
        note("time_at_" + when, ns / 1'000'000'000);
    }

    size_t getStreamMTU(Stream*) const override { return 1 << 14; }

    Stream* setupStream(int way,
                        const string&,
                        const std::vector<size_t>& channels,
                        const Kwargs&) override
    {
        if (d_fault == "setup")
            throw std::runtime_error("Unable to create buffer");
        if (d_name == "b200" && channels.size() > 1 && d_clock > 30.72e6) {
            note("clock", d_clock /= 2);
            note("bandwidth", d_bandwidth = 28e6);
        }
        if (d_fault == "forgets")
            d_hz.clear();
        const bool sends = d_sends = way == SOAPY_SDR_TX;
        d_lanes = std::vector<lane>(channels.size());
        for (size_t i = 0; i < channels.size(); i++)
            d_lanes[i].file.open(
                air((sends ? "sent-" : "heard-") + std::to_string(channels[i]) + ".cf32"),
                std::ios::binary | (sends ? std::ios::out : std::ios::in));
        d_opened = now();
        return reinterpret_cast<Stream*>(this);
    }

    int activateStream(Stream*, int, long long, size_t) override
    {
        d_active = true;
        return d_fault == "start" ? SOAPY_SDR_STREAM_ERROR : 0;
    }
    int deactivateStream(Stream*, int, long long) override { return d_active = false; }

    //! What had no time to leave the queue is lost.
    void closeStream(Stream*) override
    {
        const double left = d_queued - (now() - d_written) * d_rate;
        send_down_to(size_t(std::max(left, 0.0)));
        d_lanes.clear();
        note("seconds", now() - d_opened);
    }

    //! The queue is always full, as when the computer is the faster.
    int writeStream(Stream*,
                    const void* const* buffers,
                    size_t count,
                    int&,
                    long long,
                    long timeout_us) override
    {
        count = std::min<size_t>(count, 1 << 14);
        if (d_fault == "underflow" && !d_clock && d_moved && d_mishaps++ < 3)
            return SOAPY_SDR_UNDERFLOW;
        if (const int error = count ? trouble(count, timeout_us) : 0)
            return error;
        for (size_t i = 0; count && i < d_lanes.size(); i++) {
            const auto* in = static_cast<const sample*>(buffers[i]);
            d_lanes[i].queue.emplace_back(in, in + count);
        }
        d_queued += count;
        d_written = count ? now() : d_written;
        send_down_to(d_model.queue);
        return int(count);
    }

    int
    readStreamStatus(Stream*, size_t&, int& flags, long long&, long timeout_us) override
    {
        flags = 0;
        if (d_fault == "underflow" && d_sends && d_moved && d_mishaps < 3)
            return d_mishaps++ ? SOAPY_SDR_UNDERFLOW : SOAPY_SDR_TIME_ERROR;
        sleep_for(std::min(timeout_us / 1e6, 0.02));
        return SOAPY_SDR_TIMEOUT;
    }

    int readStream(Stream*,
                   void* const* buffers,
                   size_t count,
                   int& flags,
                   long long& time_ns,
                   long timeout_us) override
    {
        count = std::min<size_t>(count, 4096);
        if (d_fault == "overflow" && d_moved > 30'000 && !d_mishaps++) {
            for (lane& each : d_lanes)
                each.file.ignore(overflow_samples * sizeof(sample));
            d_moved += overflow_samples;
            return SOAPY_SDR_OVERFLOW;
        }
        time_ns = 100'000'000'000 + std::llround(d_moved / d_rate * 1e9);
        if (const int error = d_active ? trouble(count, timeout_us) : SOAPY_SDR_TIMEOUT)
            return error;
        sleep_for(count /
                  1e6); // so slow that a busy machine does not overload the receiver
        flags = d_clock ? SOAPY_SDR_HAS_TIME : 0;
        for (size_t i = 0; i < d_lanes.size(); i++) {
            auto* out = static_cast<sample*>(buffers[i]);
            std::fill_n(out, count, sample());
            d_lanes[i].file.read(reinterpret_cast<char*>(out), count * sizeof(sample));
            std::transform(out, out + count, out, [&](sample x) { return converted(x); });
        }
        return int(count);
    }

private:
    static constexpr size_t overflow_samples = 20'000;

    void initialise()
    {
        if (d_name != "n310")
            return;
        note("RF", d_hz["RF"] = 2.5e9);
        d_gains.clear();
    }

    strings sources() const
    {
        return d_clock ? strings{ "internal", "external" } : strings{};
    }

    int trouble(size_t count, long timeout_us)
    {
        if (d_fault == "start") { // SoapyHackRF tries again on every call
            SoapySDR::log(SOAPY_SDR_ERROR, "hackrf_start_tx() failed");
            return SOAPY_SDR_STREAM_ERROR;
        }
        if ((d_moved += count) < 60'000 || d_fault != "unplug")
            return 0;
        if (d_clock)
            throw std::runtime_error("LIBUSB_ERROR_NO_DEVICE");
        sleep_for(timeout_us / 1e6);
        return SOAPY_SDR_TIMEOUT;
    }

    //! Beyond full scale, a conversion to integers wraps round.
    sample converted(sample x) const
    {
        const float scale = d_model.full_scale;
        const auto part = [&](float v) {
            return std::remainder(std::trunc(v * scale), 2 * scale + 2) / scale;
        };
        return x == sample() ? x : sample(part(x.real()), part(x.imag()));
    }

    void send_down_to(size_t most)
    {
        while (d_queued > most) {
            d_queued -= d_lanes[0].queue.front().size();
            for (lane& each : d_lanes) {
                for (sample x : each.queue.front())
                    if ((each.silence = x == sample() ? each.silence + 1 : 0) < 2000)
                        each.file.write(reinterpret_cast<char*>(&(x = converted(x))),
                                        sizeof x);
                each.queue.pop_front();
            }
        }
    }

    string d_name;
    string d_fault;
    model d_model;
    double d_clock;
    double d_rate = 1e6;
    std::map<string, double> d_hz;
    std::vector<lane> d_lanes;
    size_t d_queued = 0;
    std::map<size_t, double> d_gains;
    double d_bandwidth = 28e6;
    double d_locks_at = 0;
    bool d_clock_is_set = false;
    std::atomic<bool> d_sends = false;
    std::atomic<int> d_mishaps = 0;
    std::atomic<size_t> d_moved = 0;
    double d_opened = 0;
    double d_written = 0;
    bool d_active = false;
};

SoapySDR::KwargsList find(const Kwargs& args)
{
    if (given(args, "driver") != "oddmsim")
        return {};
    if (given(args, "fault") == "permission") { // as UHD's libusb1_base.cpp does
        SoapySDR::log(SOAPY_SDR_ERROR, "USB open failed: insufficient permissions.");
        return {};
    }
    return { args };
}

SoapySDR::Device* make(const Kwargs& args)
{
    if (given(args, "fault") == "permission")
        throw std::runtime_error("no device matches");
    return new radio(args);
}

SoapySDR::Registry registry("oddmsim", &find, &make, SOAPY_SDR_ABI_VERSION);

} // namespace
