// This header hides the differences between NVRTC, which has no standard headers, and the host's
// compiler. It also has the basic types and helpers that all kernels use.
#pragma once

#ifdef __CUDACC_RTC__
#define DEVICE __device__ __forceinline__
// This marks a function that is large or has many callers. Inlining it would cost registers and
// compile time.
#define DEVICE_CALL __device__ __noinline__
// This marks a loop that seldom runs more than a few times, so unrolling would only add code.
#define ROLLED _Pragma("unroll 1")
#define BLOCK_LOCAL __shared__
// This marks a function that the host must not inline, so that its caller stays small.
#define DEVICE_RARE DEVICE
#else
#include <cmath>
#include <cstring>
#ifdef _MSC_VER
#include <bit>
#define DEVICE_RARE __declspec(noinline) inline
#else
#define DEVICE_RARE __attribute__((noinline)) inline
#endif
#define DEVICE inline
#define DEVICE_CALL inline
#define ROLLED
#define BLOCK_LOCAL static // The emulator runs one block at a time.
#endif

namespace gpu_tc {

using u8 = unsigned char;
using u32 = unsigned int;
using u64 = unsigned long long;
using i64 = long long;

// The emulator defines EMULATES_GPU, so that it runs the code that a GPU would.
#if defined(__CUDACC_RTC__) || defined(EMULATES_GPU)
constexpr bool has_slow_doubles = true;
#else
constexpr bool has_slow_doubles = false;
#endif

// Costs are integers, so that sums do not depend on their order.
using Cost = i64;
constexpr Cost endless = 1ll << 62; // This stands for infinity.
// A float is capped at this before it becomes a `Cost`, so that the conversion cannot overflow.
constexpr float largest_float_cost = 1e18f;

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

// A team's `best_that` returns this index with its score. The index is -1 if none was found.
struct BestIndex {
    Cost score;
    int index;
};

template <class T> DEVICE T smaller(T a, T b) { return b < a ? b : a; }
template <class T> DEVICE T larger(T a, T b) { return a < b ? b : a; }
template <class T> DEVICE T magnitude(T a) { return a < 0 ? -a : a; }

// Runs several binary searches in the ascending `values`. `found[k]` becomes the last index whose
// value is at most `limits[k]`, or 0 if there is none. The searches advance together, so that their
// loads overlap.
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
