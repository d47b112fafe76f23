// The CUDA entry point. A block is one warp, and runs one job for one time slice.
// `gpu_tc/_backends/gpu/kernel.py` lists these parameters for the launch.
#include "time_slice.h"
#include "warp.h"

using namespace gpu_tc;

// This many warps leave 128 registers for each thread, and some GPUs hold no more blocks.
constexpr int resident_warps = 16;

struct TimeSlice {
    int job, scratch_slot, resumes;
};

extern __shared__ __align__(16) char shared_scratch[];

// Each scratch slot has a near, a far and a parked part in `scratch`. If `near_bytes` is 0, the
// near part is in shared memory instead. A block's outcome goes to its own index.
extern "C" __global__ void __launch_bounds__(Warp::width, resident_warps)
    run_jobs(const Layout *layouts, const Point *points, const FloatPoint *float_points,
             const CityData *city_data, const Candidate *candidates, const Cost *weights,
             int *orders, int *neighbours, int *tables, const Method *method, const Job *jobs,
             const int *archives, Outcome *outcomes, const TimeSlice *slices, char *scratch,
             i64 group_size, i64 near_bytes, i64 far_bytes, i64 parked_bytes, i64 most_effort) {
    const Warp warp{int(threadIdx.x)};
    const TimeSlice slice = slices[blockIdx.x];
    // These are in shared memory, since a copy for each lane would push all else out of the cache.
    BLOCK_LOCAL JobInput input;
    BLOCK_LOCAL Scratch parts;
    BLOCK_LOCAL Cycles cycles;
    warp.once([&] {
        input = input_of({layouts, points, float_points, city_data, candidates, weights, orders,
                          neighbours, tables, group_size},
                         {method, jobs, archives}, slice.job);
        char *const own = scratch + slice.scratch_slot * (near_bytes + far_bytes + parked_bytes);
        parts = {near_bytes ? own : shared_scratch, own + near_bytes, own + near_bytes + far_bytes};
    });
    const Outcome outcome = run_time_slice(warp, input, cycles, parts, slice.resumes, most_effort);
    warp.once([&] {
        outcomes[blockIdx.x] = outcome;
        // This tells the emulator's address sanitizer that the slot may now be used again.
        if (outcome.length != endless)
            Arena::open_gaps(parts.far - near_bytes, u64(near_bytes + far_bytes));
    });
}
