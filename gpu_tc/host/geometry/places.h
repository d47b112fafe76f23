// This header finds the *places*, which are the distinct points. It numbers them along a curve, so
// that near cities are near in memory too.
#pragma once
#include "geometry/kd_tree.h"
#include "random.h"
#include <cstring>

namespace gpu_tc {

struct Places {
    Cities originals; // Each place has one of its points here.
    Cities place_of;  // Each point has its place here.
};

// Returns three coordinates for each point, shifted so that each axis starts at 0, and the largest
// coordinate. NumPy would take longer over this than the kernels take to quench a small problem.
inline std::pair<std::vector<double>, double> shifted_points(std::span<const double> coordinates,
                                                             size_t axes) {
    const size_t count = coordinates.size() / axes;
    std::vector<double> shifted(3 * count);
    double extent = 0;
    for (size_t axis = 0; axis < axes; ++axis) {
        double lowest = coordinates[axis];
        for (size_t i = 0; i < count; ++i)
            lowest = std::min(lowest, coordinates[i * axes + axis]);
        for (size_t i = 0; i < count; ++i) {
            shifted[3 * i + axis] = coordinates[i * axes + axis] - lowest;
            extent = std::max(extent, shifted[3 * i + axis]);
        }
    }
    return {std::move(shifted), extent};
}

// Returns for each point the first point that equals it. A pinned point stands only for itself.
inline Cities first_copies(std::span<const Point> points, std::span<const int> pinned) {
    Cities first(points.size(), -1), table(size_t(4) << highest_bit(u32(points.size())), -1);
    for (const int point : pinned)
        first[point] = point;
    for (int i = 0; i < int(points.size()); ++i) {
        const auto [x, y, z] = points[i];
        Random hash{0};
        // Adding 0.0 turns -0.0 into 0.0, so that the two have the same hash.
        for (const double axis : {x + 0.0, y + 0.0, z + 0.0}) {
            u64 bits;
            std::memcpy(&bits, &axis, sizeof bits);
            hash = hash[bits];
        }
        for (u64 probe = hash.key; first[i] < 0; ++probe) {
            int &entry = table[probe & (table.size() - 1)];
            if (entry < 0)
                entry = i;
            if (points[entry].x == x && points[entry].y == y && points[entry].z == z)
                first[i] = entry;
        }
    }
    return first;
}

inline Places find_places(std::span<const Point> points, std::span<const int> pinned,
                          ThreadPool pool) {
    const Cities first = first_copies(points, pinned);
    Cities distinct;
    for (int i = 0; i < int(points.size()); ++i)
        if (first[i] == i)
            distinct.push_back(i);
    Places places{KdTree(points.data(), distinct, pool).curve(), Cities(points.size())};
    for (int place = 0; place < int(distinct.size()); ++place)
        places.place_of[places.originals[place]] = place;
    for (size_t i = 0; i < points.size(); ++i)
        places.place_of[i] = places.place_of[first[i]];
    return places;
}

} // namespace gpu_tc
