// This file stands in for libcuda.so.1. It has the driver calls that CuPy makes, and runs the
// kernel on emulated lanes.
#include "lanes.h"

#include "entry.cu"
#include "streams.h"
#include <cstring>
#include <map>
#include <string>
#include <string_view>
#include <tuple>

constexpr unsigned shared_limit = 48 << 10;
alignas(16) char shared_scratch[shared_limit];

namespace {

enum Status { success = 0, invalid_value = 1, invalid_image = 200, not_found = 500 };

// Copies each argument by the kernel's own parameter type, as the driver does.
template <class... Parameters, std::size_t... i>
auto copied(void (*)(Parameters...), void **arguments, std::index_sequence<i...>) {
    return std::tuple{*static_cast<Parameters *>(arguments[i])...};
}

template <class... Parameters> auto bound(void (*kernel)(Parameters...), void **arguments) {
    const auto values = copied(kernel, arguments, std::index_sequence_for<Parameters...>{});
    return [=] { std::apply(kernel, values); };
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

// This counts the calls of one function, and makes one of them fail.
struct Calls {
    long long count = 0, failing = -1;
    int status = success;
};

std::mutex calls_mutex;
std::map<std::string, Calls> calls;
Streams streams;
thread_local void *current_context;

} // namespace

#pragma GCC visibility push(default)
extern "C" {

// The tests read and set these variables. If `emulator_corrupts` is set, each launch reports a
// wrong length. The launch numbered `emulator_fail_at` fails, and with `emulator_fails_for_good` so
// do all later ones.
long long emulator_launches, emulator_shared_launches, emulator_corrupts;
long long emulator_lasting_error; // Every call returns this, as it does after a kernel's fault.
long long emulator_contexts;      // This has a bit for each GPU whose context the driver made.
long long emulator_fail_at = -1, emulator_fails_for_good, emulator_resident_blocks = 4;
const char *emulator_signature() { return name_of_type(run_jobs); }

// Counts a call of the driver or of the runtime, and returns the error that a test planned for it.
int emulator_status(const char *name) {
    const std::lock_guard lock(calls_mutex);
    Calls &own = calls[name];
    return own.count++ == own.failing ? own.status : int(emulator_lasting_error);
}

long long emulator_calls(const char *name) {
    const std::lock_guard lock(calls_mutex);
    return calls[name].count;
}

void emulator_plan_failure(const char *name, long long call, int status) {
    const std::lock_guard lock(calls_mutex);
    calls[name].failing = call, calls[name].status = status;
}

// The runtime and the tests reach the streams through these. See `streams.h`.
void emulator_hold_after(long long launches) { streams.hold_after(launches); }
void emulator_release() { streams.release(); }
void emulator_wait_until_held() { streams.wait_until_held(); }
long long emulator_record(long long stream) { return streams.record(stream); }
int emulator_has_reached(long long stream, long long mark) {
    return streams.has_reached(stream, mark);
}
void emulator_wait(long long stream) { streams.wait(stream); }
void emulator_upload(long long stream, char *target, const char *source, long long size) {
    streams.add_upload(stream, [target, staged = std::string(source, size)] {
        staged.copy(target, staged.size());
    });
}

int cuInit(unsigned) { return emulator_status(__func__); }

// NVRTC asks a driver that has started for a cache of its own, and can do without.
int cuGetExportTable(const void **, const void *) { return not_found; }

// The runtime gives a thread its context when the thread selects a GPU.
void emulator_select() { current_context = &lanes; }

int cuCtxGetCurrent(void **context) {
    *context = current_context;
    return emulator_status(__func__);
}

int cuDeviceGet(int *device, int number) {
    *device = number;
    return emulator_status(__func__);
}

int cuDevicePrimaryCtxRetain(void **context, int device) {
    *context = &lanes;
    emulator_contexts |= 1 << device;
    return emulator_status(__func__);
}

int cuGetErrorName(int, const char **name) {
    *name = "CUDA_ERROR_EMULATED";
    return success;
}

int cuGetErrorString(int status, const char **text) { return cuGetErrorName(status, text); }

int cuModuleLoadData(void **module, const char *image) {
    *module = &lanes;
    const bool is_code = std::string_view(image, 4) == "\177ELF" || std::strstr(image, ".target");
    return is_code ? emulator_status(__func__) : invalid_image;
}

int cuModuleUnload(void *) {
    streams.wait(Streams::all);
    return emulator_status(__func__);
}

int cuModuleGetFunction(void **function, void *module, const char *name) {
    *function = module;
    return std::string_view(name) == "run_jobs" ? emulator_status(__func__) : not_found;
}

int cuOccupancyMaxActiveBlocksPerMultiprocessor(int *blocks, void *, int, std::size_t) {
    *blocks = int(emulator_resident_blocks);
    return emulator_status(__func__);
}

int cuLaunchKernel(void *, unsigned blocks, unsigned grid_y, unsigned grid_z, unsigned threads,
                   unsigned block_y, unsigned block_z, unsigned shared_bytes, void *stream,
                   void **arguments, void **) {
    if (const int status = emulator_status(__func__))
        return status;
    static std::mutex one_at_a_time;
    const std::lock_guard lock(one_at_a_time);
    if (blocks == 0 || grid_y * grid_z * block_y * block_z != 1 || threads != Lanes::width ||
        shared_bytes > shared_limit || emulator_launches++ == emulator_fail_at ||
        (emulator_fails_for_good && emulator_launches > emulator_fail_at))
        return invalid_value;
    emulator_shared_launches += shared_bytes > 0;
    const auto kernel = bound(run_jobs, arguments);
    constexpr int outcomes_parameter = 12;
    Outcome *const corrupted =
        emulator_corrupts ? *static_cast<Outcome **>(arguments[outcomes_parameter]) : nullptr;
    streams.add_launch(reinterpret_cast<long long>(stream), [=] {
        // The blocks run backwards, since they may not rely on their order.
        for (blockIdx.x = blocks; blockIdx.x-- > 0 && !streams.is_closing();) {
            prepare_shared(shared_bytes);
            lanes.run(kernel);
        }
        if (corrupted)
            corrupted->length += 1;
    });
    return success;
}

} // extern "C"
#pragma GCC visibility pop
