// The exact weights of a bound's trees: distances, with a penalty at each end.
#pragma once
#include "geometry/space.h"

namespace gpu_tc {

// Weights and penalties are whole numbers of this many steps to a unit of distance.
constexpr Cost penalty_steps = 1024;

using Penalties = std::vector<Cost>;

// From units of distance. Any penalties give a true bound, and these cannot overflow a weight.
inline Cost capped_penalty(double distance) {
    return Cost(std::clamp(distance * penalty_steps, -0x1p58, 0x1p58));
}

// On a sphere, the user's formulas round otherwise than the kernels', and can end on the whole
// number below. A chord that is shorter by this much outweighs that, also at the antipode.
constexpr double chord_margin = 1e-11;

// It never falls as the points move apart along an axis, so it also serves for a box.
inline Cost safe_distance(Norm norm, Point a, Point b) {
    Point ends[] = {a, b};
    if (norm == Norm::sphere || norm == Norm::geo || norm == Norm::geom) {
        const double x = a.x - b.x, y = a.y - b.y, z = a.z - b.z;
        ends[0] = {0, 0, 0};
        ends[1] = {std::max(0.0, sqrt(x * x + y * y + z * z) - chord_margin), 0, 0};
    }
    return Metric{norm, 2, ends, nullptr}(0, 1);
}

inline Cost safe_distance(const Metric &metric, int a, int b) {
    return metric.has_points() && std::max(a, b) < metric.size
               ? safe_distance(metric.norm, metric.points[a], metric.points[b])
               : metric(a, b);
}

} // namespace gpu_tc
