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
    //! function may throw. Calls of deliver do not overlap. They run in the pool's
    //! threads and hold no lock, so a slow one never blocks a caller that will not wait.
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

    //! Takes the job. If the pool is full, waits for room or else returns false.
    bool submit(Job& job, bool wait)
    {
        std::unique_lock lock(d_mutex);
        if (!wait && d_submitted >= d_capacity)
            return false;
        d_delivered.wait(lock, [&] { return d_submitted < d_capacity; });
        // A deque keeps references valid while its ends change.
        d_jobs.push_back({ std::move(job), &d_places.emplace_back() });
        d_submitted++;
        d_wanted.notify_one();
        return true;
    }

    //! Delivers a result that needs no work, in its turn.
    void pass(Result result)
    {
        const std::lock_guard lock(d_mutex);
        d_places.push_back({ std::move(result), false });
        d_wanted.notify_one();
    }

    //! Returns once every result has been delivered.
    void drain()
    {
        std::unique_lock lock(d_mutex);
        d_delivered.wait(lock, [&] { return d_places.empty(); });
    }

private:
    struct place {
        std::optional<Result> result;
        bool submitted = true;
    };

    bool can_deliver() const
    {
        return !d_is_delivering && !d_places.empty() && d_places.front().result;
    }

    void serve(int thread)
    {
        std::unique_lock lock(d_mutex);
        for (;;) {
            d_wanted.wait(lock,
                          [&] { return d_closing || can_deliver() || !d_jobs.empty(); });
            if (d_closing)
                return;
            if (can_deliver()) {
                place& first = d_places.front();
                d_is_delivering = true;
                lock.unlock();
                d_deliver(*first.result);
                lock.lock();
                d_is_delivering = false;
                d_submitted -= first.submitted;
                d_places.pop_front();
                d_delivered.notify_all();
                continue;
            }
            const auto [job, own] = std::move(d_jobs.front());
            d_jobs.pop_front();
            const std::size_t backlog = d_jobs.size();
            lock.unlock();
            Result result = d_work(thread, job, backlog);
            lock.lock();
            own->result = std::move(result);
        }
    }

    const std::size_t d_capacity;
    const std::function<Result(int, const Job&, std::size_t)> d_work;
    const std::function<void(Result&)> d_deliver;
    std::mutex d_mutex;
    std::condition_variable d_wanted;
    std::condition_variable d_delivered;
    std::deque<std::pair<Job, place*>> d_jobs;
    std::deque<place> d_places;  //!< One for every result not yet delivered
    std::size_t d_submitted = 0; //!< Of those, the jobs
    bool d_is_delivering = false;
    bool d_closing = false;
    std::vector<std::thread> d_threads;
};

} // namespace gr::oddm::radio
