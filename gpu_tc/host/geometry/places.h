// Numbers the distinct points along a curve, so that near cities are near in memory too.
#pragma once
#include "geometry/kd_tree.h"
#include "random.h"
#include <cstring>

namespace gpu_tc {

struct Places {
    Cities originals; // a point for each place
    Cities place_of;  // each point's
};

// The first point that equals each. Pinned points stand for themselves alone.
inline Cities first_copies(std::span<const Point> points, std::span<const int> pinned) {
    Cities first(points.size(), -1), table(size_t(4) << highest_bit(u32(points.size())), -1);
    for (const int point : pinned)
        first[point] = point;
    for (int i = 0; i < int(points.size()); ++i) {
        const auto [x, y, z] = points[i];
        Random hash{0};
        for (const double axis : {x + 0.0, y + 0.0, z + 0.0}) { // which removes the sign of -0.0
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

inline Places find_places(std::span<const Point> points, std::span<const int> pinned, Crew crew) {
    const Cities first = first_copies(points, pinned);
    Cities distinct;
    for (int i = 0; i < int(points.size()); ++i)
        if (first[i] == i)
            distinct.push_back(i);
    Places places{KdTree(points.data(), distinct, crew).curve(), Cities(points.size())};
    for (int place = 0; place < int(distinct.size()); ++place)
        places.place_of[places.originals[place]] = place;
    for (size_t i = 0; i < points.size(); ++i)
        places.place_of[i] = places.place_of[first[i]];
    return places;
}

} // namespace gpu_tc
