// This header computes the integer distance between two cities, for each kind of instance.
#pragma once
#include "target.h"

namespace gpu_tc {

enum class Norm : int {
    euclidean,
    ceiling,
    att,
    manhattan,
    maximum,
    sphere,
    geo,
    geom,
    matrix,
    directed
};

struct Point {
    double x, y, z;
};

// Returns the angle under a chord of the unit sphere. It avoids asin, which rounds differently on
// the CPU and on a GPU. Instead it halves the angle until a short series is accurate.
DEVICE double angle_of_chord(double chord) {
    constexpr double longest_series_chord = 0.04;
    double factor = 1;
    for (; chord > longest_series_chord; factor *= 2)
        chord /= sqrt(2 + sqrt(larger(0.0, 4 - chord * chord)));
    const double s = chord * chord / 4;
    return factor * chord * (1 + s * (1.0 / 6 + s * (3.0 / 40 + s * (15.0 / 336))));
}

struct Metric {
    static constexpr double geo_radius = 6378.388;     // This is TSPLIB's radius in kilometres.
    static constexpr double sphere_radius = 1ll << 35; // One unit is then 0.2 mm on the Earth.
    static constexpr Cost missing = 1ll << 46;         // An edge that a matrix lacks is this long.
    static constexpr Cost forbidden = 1ll << 56;       // This is as long as 1,024 missing edges.

    Norm norm;
    // A city with this number or a higher one closes an open path, and is at distance 0 from all.
    int size;
    const Point *points;
    const Cost *weights;

    DEVICE bool has_points() const { return norm < Norm::matrix; }

    DEVICE Cost operator()(int a, int b) const {
        if (larger(a, b) >= size)
            return 0;
        return has_points() ? between_points(a, b) : weight(a, b);
    }

    DEVICE Cost between_points(int a, int b) const {
        if (norm > Norm::ceiling)
            return rare_distance(points[a], points[b]);
        const double x = points[a].x - points[b].x, y = points[a].y - points[b].y,
                     z = points[a].z - points[b].z, length = sqrt(x * x + y * y + z * z);
        return norm == Norm::euclidean ? Cost(length + 0.5) : rounded_up(length);
    }

    // Returns a factor such that every distance is at least that factor times the straight line,
    // less 1 for rounding. The two decimals are just below 1 / sqrt(10) and 1 / sqrt(3).
    DEVICE double least_scale() const {
        return norm == Norm::sphere    ? sphere_radius
               : norm == Norm::geo     ? geo_radius
               : norm == Norm::geom    ? 1000 * geo_radius
               : norm == Norm::att     ? 0.316
               : norm == Norm::maximum ? 0.577
                                       : 1;
    }

  private:
    DEVICE static Cost rounded_up(double length) {
        return Cost(length) + (double(Cost(length)) < length);
    }

    // The rarer norms have their own function, so that the common ones are small enough to inline.
    DEVICE_RARE Cost rare_distance(const Point &a, const Point &b) const {
        const double x = magnitude(a.x - b.x), y = magnitude(a.y - b.y), z = magnitude(a.z - b.z);
        const double square = x * x + y * y + z * z;
        switch (norm) {
        case Norm::att:
            return rounded_up(sqrt(square / 10));
        case Norm::manhattan:
            return Cost(x + y + z + 0.5);
        case Norm::maximum:
            return Cost(larger(x, larger(y, z)) + 0.5);
        default:
            return Cost(least_scale() * angle_of_chord(sqrt(square)) +
                        (norm == Norm::sphere ? 0.5 : 1));
        }
    }

    // Returns a distance from the matrix. A directed instance has two cities for each of its own:
    // city 2i is the entrance of i, and city 2i + 1 is its exit.
    DEVICE Cost weight(int a, int b) const {
        if (norm == Norm::matrix)
            return weights[i64(a) * size + b];
        if ((a ^ b) % 2 == 0)
            return forbidden;
        const int from = a % 2 ? a : b, to = a % 2 ? b : a;
        return weights[i64(from / 2) * (size / 2) + to / 2];
    }
};

} // namespace gpu_tc
