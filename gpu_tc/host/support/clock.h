// This header gives the time in which deadlines are measured. That is normally the wall clock's. In
// a model of another machine, each thread has a virtual clock that advances only while it computes.
#pragma once
#include <chrono>
#include <ctime>

namespace gpu_tc {

inline double wall_seconds() {
    const auto now = std::chrono::steady_clock::now();
    return std::chrono::duration<double>(now.time_since_epoch()).count();
}

// Returns this thread's processor time, or the wall time where that is lacking or coarse.
inline double thread_seconds() {
#if defined(CLOCK_THREAD_CPUTIME_ID) && !defined(_WIN32)
    timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return double(now.tv_sec) + 1e-9 * double(now.tv_nsec);
#else
    return wall_seconds();
#endif
}

struct VirtualClock {
    bool is_on = false;
    double offset = 0;         // This is added to the thread's processor time.
    double native_seconds = 0; // This much virtual time has passed without the GIL.

    double now() const { return thread_seconds() + offset; }
    void set(double seconds) { offset = seconds - thread_seconds(); }
};

inline thread_local VirtualClock virtual_clock;

inline double seconds_now() { return virtual_clock.is_on ? virtual_clock.now() : wall_seconds(); }

} // namespace gpu_tc
