// The CUDA entry point. A block is one warp, and runs one job.
// `gpu_tc/_backends/kernel.py` lists these parameters for the launch.
#include "cycle.h"
#include "warp.h"

using namespace gpu_tc;

// The most that a multiprocessor of any architecture holds without spilling registers.
constexpr int resident_warps = 12;

extern __shared__ __align__(16) char shared_scratch[];

// Each job has `far_bytes` of `scratch`. The `near_bytes` before them are in `scratch` too, unless
// they are 0: then the near part is in shared memory.
extern "C" __global__ void __launch_bounds__(Warp::width, resident_warps)
    run_jobs(const Point *points, const Cost *penalties, const Cost *weights, const int *neighbours,
             const Cost *neighbour_costs, const Job *jobs, const int *cities, const int *stops,
             const Excitation *excitations, const int *guides, int *new_stops, Outcome *outcomes,
             char *scratch, i64 near_bytes, i64 far_bytes) {
    char *const own = scratch + blockIdx.x * (near_bytes + far_bytes);
    run_job(Warp{int(threadIdx.x)}, {points, penalties, weights, neighbours, neighbour_costs},
            {jobs, cities, stops, excitations, guides, new_stops, outcomes}, int(blockIdx.x),
            Arena{near_bytes ? own : shared_scratch}, Arena{own + near_bytes});
}
