// The CPU back end: the kernels, with one thread for each job.
#pragma once
#include "cycle.h"
#include "solo.h"
#include "threads.h"

namespace gpu_tc {

struct ScratchBytes {
    u64 near, far;
};

inline ScratchBytes scratch_bytes(const Job &job) {
    Arena near, far;
    const Workspace measured(job, near, far);
    return {near.used, far.used};
}

inline void run_jobs(const Instances &instances, const Batch &batch, int count, int threads,
                     Halt &halt) {
    struct alignas(16) Line {
        char bytes[16];
    };
    in_parallel(count, threads, halt,
                [&, scratch = std::vector<Line>()](int index, Halt &own_halt) mutable {
                    const Job &job = batch.jobs[index];
                    if (own_halt.reached_now()) {
                        std::copy_n(batch.stops + job.first_city, job.size,
                                    batch.new_stops + job.first_city);
                        batch.outcomes[index] = {};
                        return;
                    }
                    const auto [near, far] = scratch_bytes(job);
                    scratch.resize(std::max<size_t>(scratch.size(), (near + far) / sizeof(Line)));
                    char *memory = reinterpret_cast<char *>(scratch.data());
                    run_job(Solo<Halt>{&own_halt}, instances, batch, index, {memory},
                            {memory + near});
                });
}

} // namespace gpu_tc
