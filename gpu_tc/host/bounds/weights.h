// Defines the exact weights of a bound's trees, which are distances plus a penalty at each end.
#pragma once
#include "geometry/space.h"

namespace gpu_tc {

// Weights and penalties are integers, with this many steps in one unit of distance.
constexpr Cost penalty_steps = 1024;

using Penalties = std::vector<Cost>;

// Converts a distance to a penalty that cannot overflow a weight. The cap does no harm, since any
// penalties give a true bound.
inline Cost capped_penalty(double distance) {
    return Cost(std::clamp(distance * penalty_steps, -0x1p58, 0x1p58));
}

// On a sphere, the user's formulas round differently from the kernels', and can give the whole
// number below. Shortening each chord by this many radii makes up for that, even at the antipode.
constexpr double chord_margin = 1e-11;

// Returns the distance, with that margin on a sphere. It never falls as the points move apart along
// an axis, so it also bounds the distance to a box.
inline Cost safe_distance(Norm norm, Point a, Point b) {
    Point ends[] = {a, b};
    if (norm == Norm::sphere || norm == Norm::geo || norm == Norm::geom) {
        const double x = a.x - b.x, y = a.y - b.y, z = a.z - b.z;
        ends[0] = {0, 0, 0};
        ends[1] = {std::max(0.0, sqrt(x * x + y * y + z * z) - chord_margin), 0, 0};
    }
    return Metric{norm, 2, ends, nullptr}.between_points(0, 1);
}

inline Cost safe_distance(const Metric &metric, int a, int b) {
    return metric.has_points() && std::max(a, b) < metric.size
               ? safe_distance(metric.norm, metric.points[a], metric.points[b])
               : metric(a, b);
}

} // namespace gpu_tc
