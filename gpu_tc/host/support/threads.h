// This header shares work among threads, and tells them when to stop.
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

// A halt tells one thread whether it should stop. Each thread has its own copy.
class Halt {
  public:
    // `is_due` may be called from any thread. `reached` calls it only now and then, to stay cheap.
    explicit Halt(std::function<bool()> is_due) : is_due(std::move(is_due)) {}

    static Halt never() {
        return Halt([] { return false; });
    }

    bool reached() { return calls++ % calls_per_check ? due : reached_now(); }
    bool reached_now() { return due = due || is_due(); }

  private:
    static constexpr unsigned calls_per_check = 64;

    std::function<bool()> is_due;
    unsigned calls = 0;
    bool due = false;
};

// A pool says how many threads some work may use, including the caller's. `each` starts them.
struct ThreadPool {
    int threads;
    Halt &halt;

    // Returns a pool with no more threads than are worth starting for this many cities.
    ThreadPool for_cities(size_t count) const {
        constexpr size_t cities_per_thread = 1000;
        return {int(std::min<size_t>(threads, 1 + count / cities_per_thread)), halt};
    }

    // Calls `task(index, pool)` for each index. Each thread has its own copy of the task. If there
    // are more threads than indices, the spare ones are divided among the pools that the task gets.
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
        std::vector<std::future<void>> others;
        try {
            while (int(others.size()) + 1 < used)
                others.push_back(std::async(std::launch::async, work, halt));
        } catch (const std::system_error &) {
            // The system has no room for more threads, so fewer do the work.
        }
        work(halt);
        constexpr std::chrono::milliseconds poll_interval(20);
        for (auto &other : others) {
            // Only the calling thread can notice a signal, so it keeps checking while it waits.
            while (other.wait_for(poll_interval) != std::future_status::ready)
                halt.reached_now();
            other.get();
        }
    }

    // Calls `task(city, halt)` for each city. Threads take the cities in chunks, since one is too
    // little work.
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
