// Cities, their distances and their fixed edges, as the host code sees them.
#pragma once
#include "metric.h"
#include <algorithm>
#include <array>
#include <memory>
#include <numeric>
#include <span>
#include <vector>

namespace gpu_tc {

using Cities = std::vector<int>;
using CityPair = std::array<int, 2>;

class Space {
  public:
    const std::vector<Point> points;           // empty for a matrix
    const std::shared_ptr<const Cost> weights; // null for points
    const std::vector<CityPair> fixed; // each city's partners on edges that must stay, or -1
    const Metric metric;
    const int count; // `metric.size`, plus the city that closes an open path, if any
    const Cost precision;

    Space(Norm norm, int placed, std::vector<Point> all_points, std::shared_ptr<const Cost> matrix,
          std::vector<CityPair> partners, Cost precision)
        : points(std::move(all_points)), weights(std::move(matrix)), fixed(std::move(partners)),
          metric{norm, placed, points.data(), weights.get()}, count(int(fixed.size())),
          precision(precision) {}

    Space(const Space &) = delete;

    bool is_fixed(int a, int b) const { return fixed[a][0] == b || fixed[a][1] == b; }

    // Whether the search can give this city a new edge.
    bool is_open(int city) const { return fixed[city][1] < 0; }

    // Those that have distances, too.
    Cities open_cities() const {
        Cities cities;
        for (int city = 0; city < metric.size; ++city)
            if (is_open(city))
                cities.push_back(city);
        return cities;
    }

    // Rows of the matrix, which a directed place's two cities share.
    int rows() const {
        return metric.has_points() ? 0 : metric.size >> (metric.norm == Norm::directed);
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
inline void normalise(Cities &tour) {
    std::rotate(tour.begin(), std::find(tour.begin(), tour.end(), 0), tour.end());
    if (tour.size() > 2 && tour[1] > tour.back())
        std::reverse(tour.begin() + 1, tour.end());
}

// A list of cities for each city, filled up with -1.
struct Lists {
    int width = 0;
    Cities entries;

    Lists() = default;
    Lists(int count, int width) : width(width), entries(size_t(count) * width, -1) {}

    std::span<int> operator[](int city) {
        return {entries.data() + i64(city) * width, size_t(width)};
    }
    std::span<const int> operator[](int city) const {
        return {entries.data() + i64(city) * width, size_t(width)};
    }

    // Returns the first entries of each list.
    Lists narrowed(int new_width) const {
        Lists result(int(entries.size() / width), new_width);
        for (int city = 0; city < int(entries.size() / width); ++city)
            std::copy_n((*this)[city].begin(), new_width, result[city].begin());
        return result;
    }

    bool holds(int city, int other) const {
        const std::span<const int> list = (*this)[city];
        return std::find(list.begin(), list.end(), other) != list.end();
    }
};

// The two neighbours of each city. They need not form a single tour.
using Links = std::vector<CityPair>;

inline Links links_of(std::span<const int> tour) {
    Links links(tour.size());
    for (int previous = tour.back(); const int city : tour) {
        links[city][0] = previous;
        links[previous][1] = city;
        previous = city;
    }
    return links;
}

} // namespace gpu_tc
