// The CUDA entry point. A block is one warp, and runs one job for one time slice.
// `gpu_tc/_backends/gpu/kernel.py` lists these parameters for the launch.
#include "time_slice.h"
#include "warp.h"

using namespace gpu_tc;

// The most that a multiprocessor of any architecture holds without spilling registers.
constexpr int resident_warps = 12;

struct TimeSlice {
    int job, scratch_slot, resumes;
};

extern __shared__ __align__(16) char shared_scratch[];

// Each scratch slot has a near, a far and a parked part in `scratch`. If `near_bytes` is 0, the
// near part is in shared memory instead. A block's outcome goes to its own index.
extern "C" __global__ void __launch_bounds__(Warp::width, resident_warps)
    run_jobs(const Layout *layouts, const Point *points, const Sketch *sketches, const Site *sites,
             const Candidate *candidates, const Cost *weights, int *orders, int *neighbours,
             int *tables, const Method *method, const Job *jobs, const int *archives,
             Outcome *outcomes, const TimeSlice *slices, char *scratch, i64 group_size,
             i64 near_bytes, i64 far_bytes, i64 parked_bytes, i64 most_effort) {
    const Warp warp{int(threadIdx.x)};
    const TimeSlice slice = slices[blockIdx.x];
    // In shared memory, so that 32 lanes do not each keep a copy.
    BLOCK_LOCAL Brief brief;
    warp.each(1, [&](int) {
        brief = brief_of({layouts, points, sketches, sites, candidates, weights, orders, neighbours,
                          tables, group_size},
                         {method, jobs, archives}, slice.job);
    });
    char *const own = scratch + slice.scratch_slot * (near_bytes + far_bytes + parked_bytes);
    const Scratch parts{near_bytes ? own : shared_scratch, own + near_bytes,
                        own + near_bytes + far_bytes};
    const Outcome outcome = run_time_slice(warp, brief, parts, slice.resumes, most_effort);
    warp.each(1, [&](int) { outcomes[blockIdx.x] = outcome; });
}
