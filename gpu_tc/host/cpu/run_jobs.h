// This header runs the kernels on the CPU, with one thread for each job.
#pragma once
#include "solo.h"
#include "support/threads.h"
#include "time_slice.h"
#include <memory>

namespace gpu_tc {

// This holds one thread's scratch memory. A copy starts empty, so each thread allocates its own.
class ThreadScratch {
  public:
    ThreadScratch() = default;
    ThreadScratch(const ThreadScratch &) {}

    Scratch reserve(ScratchBytes bytes) {
        if (const i64 needed = bytes.fast + bytes.bulk; needed > capacity)
            lines.reset(new Line[size_t(capacity = needed) / sizeof(Line)]);
        char *memory = reinterpret_cast<char *>(lines.get());
        return {memory, memory + bytes.fast, nullptr};
    }

  private:
    struct alignas(32) Line {
        char bytes[32];
    };

    std::unique_ptr<Line[]> lines;
    i64 capacity = 0;
};

// Runs each job of the batch to its end, and writes its outcome and its processor time. A job that
// has not begun when the run halts stays unfinished.
inline void run_jobs(const Group &group, const Batch &batch, size_t count, Outcome *outcomes,
                     double *seconds, ThreadPool pool) {
    pool.each(count, [&, scratch = ThreadScratch()](size_t index, ThreadPool own) mutable {
        const double start = thread_seconds();
        const JobInput input = input_of(group, batch, int(index));
        const Scratch memory =
            scratch.reserve(scratch_bytes(input.method, input.region.size, input.region.width));
        Cycles cycles;
        outcomes[index] = own.halt.reached_now() ? unfinished()
                                                 : run_time_slice(Solo<Halt>{&own.halt}, input,
                                                                  cycles, memory, false, endless);
        seconds[index] = thread_seconds() - start;
    });
}

} // namespace gpu_tc
