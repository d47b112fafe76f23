// These random numbers are counter-based. A value depends only on its key, so it is the same
// whichever thread draws it, and in whatever order.
#pragma once
#include "target.h"

namespace gpu_tc {

// Returns the natural logarithm to within 2e-5, using only operations that round alike on the CPU
// and on a GPU.
DEVICE float logarithm(u32 number) {
    const int exponent = highest_bit(number);
    const float mantissa = float(number) / float(1u << exponent);
    const float z = (mantissa - 1) / (mantissa + 1), zz = z * z;
    constexpr float ln_2 = 0.69314718f;
    return float(exponent) * ln_2 + 2 * z * (1 + zz * (1.f / 3 + zz * (1.f / 5 + zz * (1.f / 7))));
}

struct Random {
    u64 key;

    // Returns an independent stream for each counter, by the mixing function of SplitMix64.
    DEVICE Random operator[](u64 counter) const {
        u64 bits = key + (counter + 1) * 0x9e3779b97f4a7c15ull;
        bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9ull;
        bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebull;
        return {bits ^ (bits >> 31)};
    }

    DEVICE int below(int bound) const { return int(((key >> 32) * u64(bound)) >> 32); }

    // Returns -ln(u) for a uniform u between 0 and 1. The constant is ln(2^32).
    DEVICE float exponential() const { return 22.18071f - logarithm(u32(key) | 1); }

    // Applies the Metropolis rule: returns true with probability min(1, exp(-rise / temperature)).
    DEVICE bool accepts(Cost rise, float temperature) const {
        return rise <= 0 || float(rise) < temperature * exponential();
    }
};

} // namespace gpu_tc
