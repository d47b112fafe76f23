// The CPU back end: the kernels, with one thread for each job.
#pragma once
#include "solo.h"
#include "support/threads.h"
#include "turn.h"
#include <memory>

namespace gpu_tc {

// A thread's scratch memory. A copy starts empty.
class Scratch {
  public:
    Scratch() = default;
    Scratch(const Scratch &) {}

    Seat seat(SeatBytes bytes) {
        if (const i64 needed = bytes.near + bytes.far; needed > capacity)
            lines.reset(new Line[size_t(capacity = needed) / sizeof(Line)]);
        char *memory = reinterpret_cast<char *>(lines.get());
        return {memory, memory + bytes.near, nullptr};
    }

  private:
    struct alignas(16) Line {
        char bytes[16];
    };

    std::unique_ptr<Line[]> lines;
    i64 capacity = 0;
};

// Also notes how many seconds each job took.
inline void run_jobs(const Group &group, const Batch &batch, size_t count, Outcome *outcomes,
                     double *seconds, Crew crew) {
    using Clock = std::chrono::steady_clock;
    crew.each(count, [&, scratch = Scratch()](size_t index, Crew own) mutable {
        const Clock::time_point start = Clock::now();
        const Brief brief = brief_of(group, batch, int(index));
        const Seat seat =
            scratch.seat(seat_bytes(brief.method, brief.region.size, brief.region.width));
        outcomes[index] = own.halt.reached_now()
                              ? unfinished()
                              : take_turn(Solo<Halt>{&own.halt}, brief, seat, false, endless);
        seconds[index] = std::chrono::duration<double>(Clock::now() - start).count();
    });
}

} // namespace gpu_tc
