// A stand-in for libcuda.so.1: the driver calls that CuPy makes, with the kernel on emulated lanes.
#include "lanes.h"

#include "entry.cu"
#include <cstring>
#include <mutex>
#include <string_view>

constexpr unsigned shared_limit = 48 << 10;
alignas(16) char shared_scratch[shared_limit];

namespace {

enum Status { success = 0, invalid_value = 1, invalid_image = 200, not_found = 500 };

// Reads each argument by the kernel's own parameter type, as a GPU does.
template <class... Parameters, std::size_t... i>
void call(void (*kernel)(Parameters...), void **arguments, std::index_sequence<i...>) {
    kernel(*static_cast<Parameters *>(arguments[i])...);
}

template <class... Parameters> auto bound(void (*kernel)(Parameters...), void **arguments) {
    return [=] { call(kernel, arguments, std::index_sequence_for<Parameters...>{}); };
}

template <class Kernel> const char *name_of_type(Kernel) { return __PRETTY_FUNCTION__; }

// Shared memory starts as garbage, and ends where the launch said.
void prepare_shared(unsigned bytes) {
#ifdef __SANITIZE_ADDRESS__
    ASAN_UNPOISON_MEMORY_REGION(shared_scratch, shared_limit);
    ASAN_POISON_MEMORY_REGION(shared_scratch + bytes, shared_limit - bytes);
#endif
    std::memset(shared_scratch, 0xA5, bytes);
}

} // namespace

#pragma GCC visibility push(default)
extern "C" {

// For the tests to read and to set.
long long emulator_launches, emulator_shared_launches, emulator_corrupts;
long long emulator_fail_at = -1, emulator_fails_for_good, emulator_resident_blocks = 4;
const char *emulator_signature() { return name_of_type(run_jobs); }
long long emulator_offered_lanes() { return lanes.offered; }
long long emulator_busy_lanes() { return lanes.busy; }

int cuGetErrorName(int, const char **name) {
    *name = "CUDA_ERROR_EMULATED";
    return success;
}

int cuGetErrorString(int status, const char **text) { return cuGetErrorName(status, text); }

int cuModuleLoadData(void **module, const char *image) {
    *module = &lanes;
    return std::string_view(image, 4) == "\177ELF" ? success : invalid_image;
}

int cuModuleUnload(void *) { return success; }

int cuModuleGetFunction(void **function, void *module, const char *name) {
    *function = module;
    return std::string_view(name) == "run_jobs" ? success : not_found;
}

int cuOccupancyMaxActiveBlocksPerMultiprocessor(int *blocks, void *, int, std::size_t) {
    *blocks = int(emulator_resident_blocks);
    return success;
}

int cuLaunchKernel(void *, unsigned blocks, unsigned grid_y, unsigned grid_z, unsigned threads,
                   unsigned block_y, unsigned block_z, unsigned shared_bytes, void *,
                   void **arguments, void **) {
    // There is one set of lanes, so the launches of all streams and GPUs take turns.
    static std::mutex one_at_a_time;
    const std::lock_guard lock(one_at_a_time);
    if (blocks == 0 || grid_y * grid_z * block_y * block_z != 1 || threads != Lanes::width ||
        shared_bytes > shared_limit || emulator_launches++ == emulator_fail_at ||
        (emulator_fails_for_good && emulator_launches > emulator_fail_at))
        return invalid_value;
    emulator_shared_launches += shared_bytes > 0;
    // Backwards, since blocks may not rely on their order.
    for (blockIdx.x = blocks; blockIdx.x-- > 0;) {
        prepare_shared(shared_bytes);
        lanes.run(bound(run_jobs, arguments));
    }
    if (emulator_corrupts)
        (*static_cast<Outcome **>(arguments[12]))->length += 1;
    return success;
}

} // extern "C"
#pragma GCC visibility pop
