// This is the CUDA entry point. A block is one warp, and runs one job for one time slice.
// `gpu_tc/_backends/gpu/kernel.py` lists the same parameters for the launch.
#include "time_slice.h"
#include "warp.h"

using namespace gpu_tc;

// A multiprocessor should hold this many warps at once. That leaves 128 registers for each thread,
// and some GPUs cannot hold more blocks.
constexpr int resident_warps = 16;

// This tells a block which job to run, which scratch slot to use, and whether the job was paused.
struct TimeSlice {
    int job, scratch_slot, resumes;
};

extern __shared__ __align__(16) char shared_scratch[];

// `scratch` is divided into *scratch slots*, one for each unfinished job. Each holds the fast, bulk
// and saved memory of a `Scratch`. If `fast_bytes` is 0, the fast memory is in shared memory
// instead. Each block writes its outcome at its own index in `outcomes`.
extern "C" __global__ void __launch_bounds__(Warp::width, resident_warps)
    run_jobs(const Layout *layouts, const Point *points, const FloatPoint *float_points,
             const CityData *city_data, const Candidate *candidates, const Cost *weights,
             int *orders, int *neighbours, int *tables, const Method *method, const Job *jobs,
             const int *archives, Outcome *outcomes, const TimeSlice *slices, char *scratch,
             i64 group_size, i64 fast_bytes, i64 bulk_bytes, i64 saved_bytes, i64 most_effort) {
    const Warp warp{int(threadIdx.x)};
    const TimeSlice slice = slices[blockIdx.x];
    // These are in shared memory, since a copy for each lane would push all else out of the cache.
    BLOCK_LOCAL JobInput input;
    BLOCK_LOCAL Scratch memory;
    BLOCK_LOCAL Cycles cycles;
    warp.once([&] {
        input = input_of({layouts, points, float_points, city_data, candidates, weights, orders,
                          neighbours, tables, group_size},
                         {method, jobs, archives}, slice.job);
        char *const own = scratch + slice.scratch_slot * (fast_bytes + bulk_bytes + saved_bytes);
        memory = {fast_bytes ? own : shared_scratch, own + fast_bytes,
                  own + fast_bytes + bulk_bytes};
    });
    const Outcome outcome = run_time_slice(warp, input, cycles, memory, slice.resumes, most_effort);
    warp.once([&] {
        outcomes[blockIdx.x] = outcome;
        // This tells the emulator's address sanitizer that the slot may now be used again.
        if (outcome.length != endless)
            Arena::open_gaps(memory.bulk - fast_bytes, u64(fast_bytes + bulk_bytes));
    });
}
