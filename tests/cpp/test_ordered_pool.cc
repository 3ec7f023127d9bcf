// SPDX-License-Identifier: GPL-3.0-or-later
// Each job waits at its own gate, so the test chooses the order in which they finish.
#include "check.h"
#include "core/ordered_pool.h"

#include <array>
#include <future>

namespace {

using numbers = std::vector<int>;

class gated_pool
{
    std::array<std::promise<void>, 8> d_gates, d_started;
    std::mutex d_mutex;
    numbers d_delivered;

public:
    gated_pool(int threads, std::size_t capacity)
        : pool(
              threads,
              capacity,
              [this](int, const int& job, std::size_t backlog) {
                  backlogs[job] = backlog;
                  d_started[job].set_value();
                  d_gates[job].get_future().wait();
                  return job;
              },
              [this](int& result) {
                  const std::lock_guard lock(d_mutex);
                  d_delivered.push_back(result);
              })
    {
    }

    bool submit(int job, bool wait = false) { return pool.submit(job, wait); }
    void await_start(int job) { d_started[job].get_future().wait(); }
    void finish(int job) { d_gates[job].set_value(); }
    numbers delivered()
    {
        const std::lock_guard lock(d_mutex);
        return d_delivered;
    }

    std::array<std::size_t, 8> backlogs{};
    gr::oddm::radio::ordered_pool<int, int> pool;
};

} // namespace

TEST(pool_delivers_worked_and_passed_results_in_the_order_given)
{
    gated_pool p(2, 8);
    p.pool.pass(-1);
    p.pool.drain();
    CHECK(p.delivered() == numbers{ -1 });
    CHECK(p.submit(0));
    p.pool.pass(-2);
    CHECK(p.submit(1) && p.submit(2));
    p.pool.pass(-3);
    p.finish(1);
    p.await_start(2); // so the result of job 1 is in
    CHECK(p.delivered() == numbers{ -1 });
    p.finish(2);
    p.finish(0);
    p.pool.drain();
    CHECK(p.delivered() == numbers{ -1, 0, -2, 1, 2, -3 });
}

TEST(pool_is_filled_by_jobs_and_not_by_passed_results)
{
    gated_pool p(1, 3);
    CHECK(p.submit(0));
    p.await_start(0);
    for (int passed : { -1, -2, -3 })
        p.pool.pass(passed);
    CHECK(p.submit(1) && p.submit(2));
    CHECK(!p.submit(3));
    for (int job = 0; job < 4; job++)
        p.finish(job);
    CHECK(p.submit(3, true));
    p.pool.drain();
    CHECK(p.delivered() == numbers{ 0, -1, -2, -3, 1, 2, 3 });
    CHECK(p.backlogs[0] == 0 && p.backlogs[1] >= 1 && p.backlogs[3] == 0);

    CHECK(p.submit(4) && p.submit(5) && p.submit(6)); // all the room is back
    CHECK(!p.submit(7));
    for (int job = 4; job < 7; job++)
        p.finish(job);
}

TEST(pool_takes_jobs_and_results_while_a_delivery_is_stuck)
{
    std::promise<void> entered, gate;
    numbers delivered;
    gr::oddm::radio::ordered_pool<int, int> pool(
        1,
        2,
        [](int, const int& job, std::size_t) { return job; },
        [&](int& result) {
            if (result == 0) {
                entered.set_value();
                gate.get_future().wait();
            }
            delivered.push_back(result);
        });
    int jobs[] = { 0, 1, 2 };
    CHECK(pool.submit(jobs[0], false));
    entered.get_future().wait();
    CHECK(pool.submit(jobs[1], false) && !pool.submit(jobs[2], false));
    pool.pass(-2);
    gate.set_value();
    pool.drain();
    CHECK(delivered == numbers{ 0, 1, -2 });
}
