// Shares work among threads, and tells them when to stop.
#pragma once
#include <atomic>
#include <chrono>
#include <functional>
#include <future>
#include <vector>

namespace gpu_tc {

// One thread's view of the request to stop.
class Halt {
  public:
    // `is_due` is asked at the first call and then at every 64th, from any thread.
    explicit Halt(std::function<bool()> is_due) : is_due(std::move(is_due)) {}

    bool reached() { return calls++ % 64 ? due : reached_now(); }
    bool reached_now() { return due = due || is_due(); }

  private:
    std::function<bool()> is_due;
    unsigned calls = 0;
    bool due = false;
};

// Calls a copy of `task(index, halt)` in each thread, until all indices are done.
template <class Task> void in_parallel(int count, int threads, Halt &halt, const Task &task) {
    std::atomic<int> next = 0;
    const auto work = [&](Halt own_halt) {
        Task own_task = task;
        for (int index; (index = next++) < count;)
            own_task(index, own_halt);
    };
    std::vector<std::future<void>> helpers;
    for (int i = 1; i < std::min(threads, count); ++i)
        helpers.push_back(std::async(std::launch::async, work, halt));
    work(halt);
    for (auto &helper : helpers) {
        // Only the calling thread can notice a signal, so it keeps looking.
        while (helper.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready)
            halt.reached_now();
        helper.get();
    }
}

} // namespace gpu_tc
