// An instance as the host code sees it.
#pragma once
#include "metric.h"
#include <algorithm>
#include <array>
#include <span>
#include <vector>

namespace gpu_tc {

using Cities = std::vector<int>;
using CityPair = std::array<int, 2>;

struct Space {
    Metric metric;
    int count;                // `metric.size`, plus the city that closes an open path, if any
    const CityPair *required; // each city's partners on required edges, or -1; null if none
    Cost precision;

    bool is_required(int a, int b) const {
        return required && (required[a][0] == b || required[a][1] == b);
    }

    Cost length(std::span<const int> tour) const {
        Cost total = 0;
        for (int previous = tour.back(); const int city : tour) {
            total += metric(previous, city);
            previous = city;
        }
        return total;
    }
};

// Starts a tour at city 0 and towards its lower neighbour, so that equal tours are equal arrays.
inline void normalise(std::span<int> tour) {
    std::ranges::rotate(tour, std::ranges::find(tour, 0));
    if (tour.size() > 2 && tour[1] > tour.back())
        std::ranges::reverse(tour.subspan(1));
}

// A list of cities for each city, filled up with -1.
struct Lists {
    const int *entries;
    int width;

    std::span<const int> operator[](int city) const {
        return {entries + i64(city) * width, size_t(width)};
    }
};

} // namespace gpu_tc
