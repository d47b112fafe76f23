// This header emulates CUDA's streams. A launch returns at once, and another thread runs it later.
//
// There is one set of lanes, so the launches of all streams and GPUs run one at a time. A test can
// *hold* launches, which makes them as slow as it likes, or endless. Other streams then go on.
#pragma once
#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <functional>
#include <list>
#include <mutex>
#include <set>
#include <thread>

class Streams {
  public:
    static constexpr long long all = -1;

    ~Streams() {
        change([&] { closing = true; });
        if (worker.joinable())
            worker.join();
    }

    bool is_closing() const { return closing; }

    void add_launch(long long stream, std::function<void()> run) {
        change([&] {
            make_due(stream);
            const bool is_held = launches_before_hold == 0;
            launches_before_hold -= launches_before_hold > 0;
            queue.push_back({stream, ++added, std::move(run), true, is_held});
        });
    }

    // An upload happens as late as CUDA allows, which is when later work on its stream needs it.
    void add_upload(long long stream, std::function<void()> run) {
        change([&] { queue.push_back({stream, ++added, std::move(run), false, false}); });
    }

    // Returns a mark for all that has been added so far, as an event does.
    long long record(long long stream) {
        long long mark = 0;
        change([&] { make_due(stream), mark = added; });
        return mark;
    }

    bool has_reached(long long stream, long long mark) {
        const std::lock_guard lock(mutex);
        return is_past(stream, mark);
    }

    void wait(long long stream) {
        const long long mark = record(stream);
        std::unique_lock lock(mutex);
        changed.wait(lock, [&] { return is_past(stream, mark); });
    }

    // Lets this many more launches run, and holds all later ones.
    void hold_after(long long launches) {
        change([&] { launches_before_hold = launches; });
    }

    // Lets the held launches run. Later ones are held too, unless `hold_after` is given -1.
    void release() {
        change([&] {
            for (Work &work : queue)
                work.is_held = false;
        });
    }

    void wait_until_held() {
        std::unique_lock lock(mutex);
        changed.wait(lock, [&] {
            return std::any_of(queue.begin(), queue.end(), [](auto &work) { return work.is_held; });
        });
    }

  private:
    struct Work {
        long long stream, number;
        std::function<void()> run;
        bool is_due, is_held;
    };

    std::mutex mutex;
    // This is never destroyed, since that would wait for the threads that wait on it at exit.
    std::condition_variable &changed = *new std::condition_variable;
    std::list<Work> queue;
    std::thread worker;
    std::atomic<bool> closing = false;
    long long added = 0, launches_before_hold = -1;

    template <class Change> void change(Change make) {
        const std::lock_guard lock(mutex);
        make();
        if (!worker.joinable() && !queue.empty())
            worker = std::thread([this] { serve(); });
        changed.notify_all();
    }

    void make_due(long long stream) {
        for (Work &work : queue)
            work.is_due |= stream == all || work.stream == stream;
    }

    bool is_past(long long stream, long long mark) const {
        return std::none_of(queue.begin(), queue.end(), [&](const Work &work) {
            return (stream == all || work.stream == stream) && work.number <= mark;
        });
    }

    // Returns the oldest work that may run and is the first of its stream.
    std::list<Work>::iterator next() {
        std::set<long long> seen;
        return std::find_if(queue.begin(), queue.end(), [&](const Work &work) {
            return seen.insert(work.stream).second && work.is_due && !work.is_held;
        });
    }

    void serve() {
        std::unique_lock lock(mutex);
        while (!closing) {
            if (const auto work = next(); work == queue.end()) {
                changed.wait(lock);
            } else {
                lock.unlock();
                work->run();
                lock.lock();
                queue.erase(work);
                changed.notify_all();
            }
        }
    }
};
