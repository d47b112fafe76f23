// This header defines cities, their distances and their fixed edges, as the host code sees them.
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

// Stores the city in the first entry of the pair if that is -1, and otherwise in the second.
inline void add_partner(CityPair &pair, int city) { pair[pair[0] >= 0 ? 1 : 0] = city; }

// Returns the city of the pair that is not `known`.
inline int other_partner(const CityPair &pair, int known) { return pair[pair[0] == known ? 1 : 0]; }

// A space is a problem without a tour. In a directed space, place p has two cities: its *entrance*
// 2p and its *exit* 2p + 1.
class Space {
  public:
    const std::vector<Point> points;           // This is empty for a matrix.
    const std::shared_ptr<const Cost> weights; // This is null for points.
    // Each city's fixed edges lead to these cities. An unused entry is -1, and comes last.
    const std::vector<CityPair> fixed;
    const Metric metric;
    const int count;      // This is `metric.size`, plus 1 if an extra city closes an open path.
    const Cost precision; // One unit of length is this many units of cost.

    Space(Norm norm, int placed, std::vector<Point> all_points, std::shared_ptr<const Cost> matrix,
          std::vector<CityPair> partners, Cost precision)
        : points(std::move(all_points)), weights(std::move(matrix)), fixed(std::move(partners)),
          metric{norm, placed, points.data(), weights.get()}, count(int(fixed.size())),
          precision(precision) {}

    Space(const Space &) = delete;

    bool is_fixed(int a, int b) const { return fixed[a][0] == b || fixed[a][1] == b; }

    // Returns whether the search can give this city a new edge.
    bool is_open(int city) const { return fixed[city][1] < 0; }

    // Returns the cities that can take a new edge, except for the one that closes an open path.
    Cities open_cities() const {
        Cities cities;
        for (int city = 0; city < metric.size; ++city)
            if (is_open(city))
                cities.push_back(city);
        return cities;
    }

    // Returns the number of rows of the matrix. An entrance and its exit share one row.
    int rows() const {
        if (metric.has_points())
            return 0;
        return metric.norm == Norm::directed ? metric.size / 2 : metric.size;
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

// This holds a list of cities for each city. Short lists are padded with -1.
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

// These are the two neighbours of each city. They may form several subtours.
using Links = std::vector<CityPair>;

// Returns each city's predecessor and successor on the tour.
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
