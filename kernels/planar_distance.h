// This header computes the rounded distance between two points of a plane in single precision, and
// detects the rare cases in which that could be wrong. Most GPUs run double precision at a 64th of
// the rate.
#pragma once
#include "target.h"

namespace gpu_tc {

// This is a number with about 48 bits, as the sum of a float and a much smaller one.
struct FloatPair {
    float high, low;
};

// Returns the rounded sum, and exactly what the rounding has lost (Knuth's two-sum).
DEVICE FloatPair exact_sum(float a, float b) {
    const float sum = a + b, taken_of_b = sum - a;
    return {sum, (a - (sum - taken_of_b)) + (b - taken_of_b)};
}

DEVICE FloatPair difference(FloatPair a, FloatPair b) {
    const FloatPair rough = exact_sum(a.high, -b.high);
    return exact_sum(rough.high, rough.low + (a.low - b.low));
}

DEVICE FloatPair square(FloatPair a) {
    const float high = a.high * a.high;
    return {high, fma(2 * a.high, a.low, fma(a.high, a.high, -high))};
}

struct PlanarPoint {
    FloatPair x, y;
};

// Returns the floor of `offset` plus `scale` times the distance. It returns -1 instead if that sum
// is so near a whole number that rounding could decide. The scale must be a power of two.
DEVICE Cost floor_of_distance(PlanarPoint a, PlanarPoint b, float scale, float offset) {
    const FloatPair xx = square(difference(a.x, b.x)), yy = square(difference(a.y, b.y));
    const FloatPair squared = exact_sum(xx.high, yy.high);
    // One step of Newton's method doubles the number of correct bits in the root.
    const float root = sqrt(squared.high);
    const float excess = fma(-root, root, squared.high) + (squared.low + xx.low + yy.low);
    const float whole = floor(root * scale);
    const float rest = (root * scale - whole) + excess / (2 * root) * scale + offset;
    // The coordinates are off by up to 2^-48 of their size, and the steps add 2^-44 of the root.
    const float size =
        magnitude(a.x.high) + magnitude(a.y.high) + magnitude(b.x.high) + magnitude(b.y.high);
    const float error = (size * 0x1p-47f + root * 0x1p-42f) * scale + 0x1p-21f;
    // For two equal points `rest` is not a number, and so this test fails too.
    const float lowest = floor(rest - error);
    return lowest == floor(rest + error) ? Cost(whole) + Cost(lowest) : -1;
}

} // namespace gpu_tc
