// Shares work among threads, and tells them when to stop.
#pragma once
#include "support/clock.h"
#include <algorithm>
#include <atomic>
#include <chrono>
#include <functional>
#include <future>
#include <system_error>
#include <vector>

namespace gpu_tc {

// One thread's view of the request to stop.
class Halt {
  public:
    // `is_due` is asked at the first call and then at every 64th, from any thread.
    explicit Halt(std::function<bool()> is_due) : is_due(std::move(is_due)) {}

    static Halt never() {
        return Halt([] { return false; });
    }

    bool reached() { return calls++ % 64 ? due : reached_now(); }
    bool reached_now() { return due = due || is_due(); }

  private:
    std::function<bool()> is_due;
    unsigned calls = 0;
    bool due = false;
};

// The threads that some work may use, the caller's among them.
struct ThreadPool {
    int threads;
    Halt &halt;

    // No more threads than this many cities repay.
    ThreadPool for_cities(size_t count) const {
        return {int(std::min<size_t>(threads, 1 + count / 1000)), halt};
    }

    // Calls a copy of `task(index, pool)` in each thread, until all indices are done. Threads that
    // are left over go to those pools.
    template <class Task> void each(size_t count, const Task &task) const {
        const int used = int(std::clamp<size_t>(count, 1, threads));
        if (virtual_clock.is_on && used > 1)
            return each_on_virtual_threads(count, task, used);
        std::atomic<size_t> next = 0;
        const auto work = [&](Halt own_halt) {
            Task own_task = task;
            for (size_t index; (index = next++) < count;)
                own_task(index, ThreadPool{threads / used, own_halt});
        };
        std::vector<std::future<void>> helpers;
        try {
            while (int(helpers.size()) + 1 < used)
                helpers.push_back(std::async(std::launch::async, work, halt));
        } catch (const std::system_error &) {
            // The system has no room for more threads, so fewer do the work.
        }
        work(halt);
        for (auto &helper : helpers) {
            // Only the calling thread can notice a signal, so it keeps looking.
            while (helper.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready)
                halt.reached_now();
            helper.get();
        }
    }

    // Calls `task(city, halt)` for each city, for work that is too light to hand out one by one.
    template <class Task> void each_city(int count, const Task &task) const {
        constexpr int chunk = 512;
        for_cities(count).each((count + chunk - 1) / chunk, [&](size_t index, ThreadPool own) {
            const int first = int(index) * chunk;
            for (int city = first; city < std::min(count, first + chunk); ++city)
                task(city, own.halt);
        });
    }

  private:
    // Does the work of `each` in this thread, and sets its virtual clock as if `used` threads had
    // shared it.
    template <class Task>
    void each_on_virtual_threads(size_t count, const Task &task, int used) const {
        constexpr double seconds_to_start_a_thread = 20e-6;
        std::vector<double> free_at;
        std::vector<Halt> halts(used, halt);
        std::vector<Task> tasks(used, task);
        const double start = virtual_clock.now();
        for (int thread = 0; thread < used; ++thread)
            free_at.push_back(start + seconds_to_start_a_thread * (thread + 1));
        for (size_t index = 0; index < count; ++index) {
            const auto thread = std::min_element(free_at.begin(), free_at.end()) - free_at.begin();
            virtual_clock.set(free_at[thread]);
            tasks[thread](index, ThreadPool{threads / used, halts[thread]});
            free_at[thread] = virtual_clock.now();
        }
        virtual_clock.set(*std::max_element(free_at.begin(), free_at.end()));
    }
};

} // namespace gpu_tc
