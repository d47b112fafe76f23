// Sorts by a float, in linear time.
#pragma once
#include "target.h"
#include <algorithm>
#include <array>
#include <cstring>
#include <utility>
#include <vector>

namespace gpu_tc {

// Sorts like (weight, index).
inline u64 sort_key(float weight, size_t index) {
    u32 bits;
    std::memcpy(&bits, &weight, sizeof bits);
    return u64(bits ^ (u32(int(bits) >> 31) | 1u << 31)) << 32 | index;
}

// The keys must be in the order of their indices.
inline void sort_keys(std::vector<u64> &keys) {
    if (keys.size() < 400)
        return std::sort(keys.begin(), keys.end());
    constexpr int digit_bits = 11, digits = 1 << digit_bits;
    std::vector<u64> sorted(keys.size());
    for (int shift = 32; shift < 64; shift += digit_bits) {
        std::array<u32, digits> starts{};
        for (const u64 key : keys)
            ++starts[key >> shift & (digits - 1)];
        for (u32 total = 0; u32 &start : starts)
            total += std::exchange(start, total);
        for (const u64 key : keys)
            sorted[starts[key >> shift & (digits - 1)]++] = key;
        keys.swap(sorted);
    }
}

} // namespace gpu_tc
