// Works on four floats at once. Compilers do not vectorise a minimum of floats by themselves, so
// x86-64 uses SSE2 here. The portable version gives the same bits.
#pragma once
#include <algorithm>
#include <array>
#include <bit>

#if defined(__SSE2__) || defined(_M_X64)
#include <emmintrin.h>
#endif

namespace gpu_tc::glass {

#if defined(__SSE2__) || defined(_M_X64)

struct Floats {
    static constexpr int lanes = 4;
    __m128 values;

    static Floats all(float value) { return {_mm_set1_ps(value)}; }
    static Floats load(const float *from) { return {_mm_loadu_ps(from)}; }
    void store(float *to) const { _mm_storeu_ps(to, values); }

    Floats operator+(Floats other) const { return {_mm_add_ps(values, other.values)}; }
    Floats operator*(Floats other) const { return {_mm_mul_ps(values, other.values)}; }
    Floats lower(Floats other) const { return {_mm_min_ps(values, other.values)}; }

    // Keeps the bits of `mask`, and numbers the lanes from `first` in the other bits.
    Floats tagged(int mask, int first) const {
        const __m128i tags = _mm_add_epi32(_mm_setr_epi32(0, 1, 2, 3), _mm_set1_epi32(first));
        const __m128i kept = _mm_and_si128(_mm_castps_si128(values), _mm_set1_epi32(mask));
        return {_mm_castsi128_ps(_mm_or_si128(kept, tags))};
    }
};

#else

struct Floats {
    static constexpr int lanes = 4;
    std::array<float, lanes> values;

    template <class Lane> static Floats of(Lane lane) {
        return {{lane(0), lane(1), lane(2), lane(3)}};
    }
    static Floats all(float value) { return {{value, value, value, value}}; }
    static Floats load(const float *from) { return {{from[0], from[1], from[2], from[3]}}; }
    void store(float *to) const { std::copy(values.begin(), values.end(), to); }

    Floats operator+(Floats other) const {
        return of([&](int i) { return values[i] + other.values[i]; });
    }
    Floats operator*(Floats other) const {
        return of([&](int i) { return values[i] * other.values[i]; });
    }
    Floats lower(Floats other) const {
        return of([&](int i) { return values[i] < other.values[i] ? values[i] : other.values[i]; });
    }

    // Keeps the bits of `mask`, and numbers the lanes from `first` in the other bits.
    Floats tagged(int mask, int first) const {
        return of([&](int i) {
            return std::bit_cast<float>((std::bit_cast<int>(values[i]) & mask) | (first + i));
        });
    }
};

#endif

inline float least_of(Floats floats) {
    float lane[Floats::lanes];
    floats.store(lane);
    return std::min(std::min(lane[0], lane[1]), std::min(lane[2], lane[3]));
}

} // namespace gpu_tc::glass
