// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

namespace gr::oddm::radio {

//! Works on jobs in several threads, and delivers their results in the order of the jobs.
template <typename Job, typename Result>
class ordered_pool
{
public:
    //! work(thread, job, backlog) is told how many jobs wait behind its own. Neither
    //! function may throw. Calls of deliver do not overlap.
    ordered_pool(int threads,
                 std::size_t capacity,
                 std::function<Result(int, const Job&, std::size_t)> work,
                 std::function<void(Result&)> deliver)
        : d_capacity(capacity), d_work(std::move(work)), d_deliver(std::move(deliver))
    {
        for (int i = 0; i < threads; i++)
            d_threads.emplace_back([this, i] { serve(i); });
    }

    //! Abandons the jobs that have not started.
    ~ordered_pool()
    {
        {
            const std::lock_guard lock(d_mutex);
            d_closing = true;
        }
        d_wanted.notify_all();
        for (auto& thread : d_threads)
            thread.join();
    }

    //! If the pool is full, waits for room or else returns false.
    bool submit(Job job, bool wait)
    {
        std::unique_lock lock(d_mutex);
        if (!wait && d_results.size() >= d_capacity)
            return false;
        d_delivered.wait(lock, [&] { return d_results.size() < d_capacity; });
        d_jobs.push_back(std::move(job));
        d_results.emplace_back();
        d_wanted.notify_one();
        return true;
    }

    //! Returns once every result has been delivered.
    void drain()
    {
        std::unique_lock lock(d_mutex);
        d_delivered.wait(lock, [&] { return d_results.empty(); });
    }

private:
    void serve(int thread)
    {
        std::unique_lock lock(d_mutex);
        for (;;) {
            d_wanted.wait(lock, [&] { return d_closing || !d_jobs.empty(); });
            if (d_closing)
                return;
            // A deque keeps references valid while its ends change.
            auto& place = d_results[d_results.size() - d_jobs.size()];
            const Job job = std::move(d_jobs.front());
            d_jobs.pop_front();
            const std::size_t backlog = d_jobs.size();
            lock.unlock();
            Result result = d_work(thread, job, backlog);
            lock.lock();
            place = std::move(result);
            for (; !d_results.empty() && d_results.front(); d_results.pop_front())
                d_deliver(*d_results.front());
            d_delivered.notify_all();
        }
    }

    const std::size_t d_capacity;
    const std::function<Result(int, const Job&, std::size_t)> d_work;
    const std::function<void(Result&)> d_deliver;
    std::mutex d_mutex;
    std::condition_variable d_wanted;
    std::condition_variable d_delivered;
    std::deque<Job> d_jobs;
    std::deque<std::optional<Result>>
        d_results; //!< A place for every job not yet delivered
    bool d_closing = false;
    std::vector<std::thread> d_threads;
};

} // namespace gr::oddm::radio
