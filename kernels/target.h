// All that differs between NVRTC, which has no standard headers, and the host compiler.
#pragma once

#ifdef __CUDACC_RTC__
#define DEVICE __device__ __forceinline__
// For code that is large or has many callers. Inlined, it costs registers and compile time.
#define DEVICE_CALL __device__ __noinline__
// For a loop that seldom runs more than a few times, and would only grow by unrolling.
#define ROLLED _Pragma("unroll 1")
#define BLOCK_LOCAL __shared__
#else
#include <cmath>
#include <cstring>
#ifdef _MSC_VER
#include <bit>
#endif
#define DEVICE inline
#define DEVICE_CALL inline
#define ROLLED
#define BLOCK_LOCAL static // the emulator runs one block at a time
#endif

namespace gpu_tc {

using u8 = unsigned char;
using u32 = unsigned int;
using u64 = unsigned long long;
using i64 = long long;

// The emulator defines its macro, so that it runs the code that a GPU would.
#if defined(__CUDACC_RTC__) || defined(EMULATES_GPU)
constexpr bool has_slow_doubles = true;
#else
constexpr bool has_slow_doubles = false;
#endif

// Costs are integers, so that sums do not depend on their order.
using Cost = i64;
constexpr Cost endless = 1ll << 62;

#ifdef __CUDACC_RTC__
DEVICE int count_bits(u32 bits) { return __popc(bits); }
DEVICE int lowest_bit(u32 bits) { return __ffs(bits) - 1; }
DEVICE int highest_bit(u32 bits) { return 31 - __clz(bits); }
#else
using std::floor, std::fma, std::memcpy, std::sqrt;
#ifdef _MSC_VER // MSVC lacks the builtins, but it only builds the extension, which is C++20.
DEVICE int count_bits(u32 bits) { return std::popcount(bits); }
DEVICE int lowest_bit(u32 bits) { return std::countr_zero(bits); }
DEVICE int highest_bit(u32 bits) { return 31 - std::countl_zero(bits); }
#else
DEVICE int count_bits(u32 bits) { return __builtin_popcount(bits); }
DEVICE int lowest_bit(u32 bits) { return __builtin_ctz(bits); }
DEVICE int highest_bit(u32 bits) { return 31 - __builtin_clz(bits); }
#endif
#endif

// This is the answer of a team's `best_that`. The index is -1 if nothing has won.
struct Winner {
    Cost gain;
    int index;
};

template <class T> DEVICE T smaller(T a, T b) { return b < a ? b : a; }
template <class T> DEVICE T larger(T a, T b) { return a < b ? b : a; }
template <class T> DEVICE T magnitude(T a) { return a < 0 ? -a : a; }

// Sets each of `found` to the last index of the ascending values at which the value is at most its
// limit, or else to 0. The searches run side by side, so that their loads overlap.
template <int searches>
DEVICE void last_at_most(const int *values, int count, const int (&limits)[searches],
                         int (&found)[searches]) {
    for (int &low : found)
        low = 0;
    for (; count > 1; count -= count >> 1)
        for (int k = 0; k < searches; ++k)
            found[k] += (count >> 1) & -int(values[found[k] + (count >> 1)] <= limits[k]);
}

} // namespace gpu_tc
