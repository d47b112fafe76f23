// This header sorts indices by a float weight, and finds medians, both in linear time.
#pragma once
#include "support/buffer.h"
#include "support/threads.h"
#include "target.h"
#include <algorithm>
#include <array>
#include <cstring>
#include <span>
#include <utility>
#include <vector>

namespace gpu_tc {

// Returns an integer key that sorts by the weight first, and by the index among equal weights.
inline u64 sort_key(float weight, size_t index) {
    u32 bits;
    std::memcpy(&bits, &weight, sizeof bits);
    return u64(bits ^ (u32(int(bits) >> 31) | 1u << 31)) << 32 | index;
}

// Sorts keys by one digit of their weights after another. A digit has `digit_bits` bits.
template <int digit_bits> void radix_sort(std::span<u64> keys) {
    constexpr int digits = 1 << digit_bits;
    Buffer<u64> spare(keys.size());
    std::span<u64> from = keys, to = spare;
    for (int shift = 32; shift < 64; shift += digit_bits, std::swap(from, to)) {
        std::array<u32, digits> starts{};
        for (const u64 key : from)
            ++starts[key >> shift & (digits - 1)];
        for (u32 total = 0; u32 &start : starts)
            total += std::exchange(start, total);
        for (const u64 key : from)
            to[starts[key >> shift & (digits - 1)]++] = key;
    }
    if (from.data() != keys.data())
        std::copy(from.begin(), from.end(), keys.begin());
}

// Sorts keys by their weights. They must begin in the order of their indices.
inline void sort_keys(std::span<u64> keys) {
    // A comparison sort is fastest below the first number of keys, and short digits below the
    // second.
    constexpr size_t least_for_radix_sort = 48, least_for_long_digits = 2000;
    if (keys.size() < least_for_radix_sort)
        std::sort(keys.begin(), keys.end());
    else if (keys.size() < least_for_long_digits)
        radix_sort<8>(keys);
    else
        radix_sort<11>(keys);
}

// Returns the keys in the order that `sort_keys` gives. Each thread sorts one range of the weights.
inline Buffer<u64> sorted(Buffer<u64> keys, ThreadPool pool) {
    constexpr size_t keys_per_city = 100; // This many keys count as one city's work.
    constexpr size_t sample_size = 1024;  // About this many keys choose the ranges' borders.
    const size_t count = keys.size(), parts = pool.for_cities(count / keys_per_city).threads;
    if (parts == 1) {
        sort_keys(keys);
        return keys;
    }
    std::vector<u64> sample, bounds{0};
    for (size_t i = 0; i < count; i += count / sample_size)
        sample.push_back(keys[i]);
    std::sort(sample.begin(), sample.end());
    for (size_t part = 1; part < parts; ++part)
        bounds.push_back(sample[part * sample.size() / parts]);
    bounds.push_back(~0ull);
    Buffer<u64> result(count);
    pool.each(parts, [&](size_t part, ThreadPool) {
        const u64 low = bounds[part], high = bounds[part + 1];
        const auto first = result.begin() + std::count_if(keys.begin(), keys.end(),
                                                          [=](u64 key) { return key < low; });
        sort_keys({first, std::copy_if(keys.begin(), keys.end(), first,
                                       [=](u64 key) { return key - low < high - low; })});
    });
    return result;
}

template <class T> T median_of(std::vector<T> values, T if_empty) {
    if (values.empty())
        return if_empty;
    const auto middle = values.begin() + std::ssize(values) / 2;
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

} // namespace gpu_tc
