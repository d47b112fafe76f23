// This header finds each city's near neighbours in all directions. They form the sparse graph from
// which candidates are chosen.
#pragma once
#include "geometry/kd_tree.h"
#include <optional>

namespace gpu_tc {

// This finds neighbours among some cities of a space, with or without coordinates.
class NeighbourSearch {
  public:
    NeighbourSearch(const Metric &metric, const Cities &among, ThreadPool pool)
        : metric(metric), among(among) {
        if (!metric.has_points())
            return;
        tree.emplace(metric.points, among, pool);
        for (const int city : among)
            if (metric.points[city].z != metric.points[among[0]].z)
                quadrants = 8;
    }

    // Writes the `nearest` cities to `out`, and returns how many there are.
    int list_nearest(int city, int nearest, int *out) const {
        int count = 0;
        if (!tree) {
            add_cheapest(city, among, nearest, out, count);
            return count;
        }
        const Vector at = vector_of(metric.points[city]);
        for (const auto &[square, rank] : tree->nearest(city, at, nearest, KdTree::any_quadrant))
            out[count++] = NearestCities::city_at(city, rank);
        return count;
    }

    // Adds up to `spread` cities in other directions to the `count` nearest that `out` holds.
    // Without them, the lists of a cluster's cities would never lead out of it.
    void add_spread(int city, int spread, int *out, int count) const {
        if (tree)
            add_quadrants(city, spread / quadrants, out, count);
        else
            add_other_directions(city, spread, out, count);
    }

  private:
    Metric metric;
    const Cities &among;
    std::optional<KdTree> tree;
    int quadrants = 4; // There are eight unless the cities lie in one plane.

    // Adds the nearest cities of each quadrant, until the list has `each` from that quadrant.
    void add_quadrants(int city, int each, int *out, int &count) const {
        const Vector at = vector_of(metric.points[city]);
        std::array<int, 8> have{};
        for (int k = 0; k < count && each > 0; ++k)
            if (const Vector other = vector_of(metric.points[out[k]]); other != at)
                ++have[quadrant_of(at, other)];
        for (int quadrant = 0; quadrant < quadrants; ++quadrant)
            if (have[quadrant] < each)
                for (const auto &[square, rank] : tree->nearest(city, at, each, quadrant))
                    if (have[quadrant]-- <= 0)
                        out[count++] = NearestCities::city_at(city, rank);
    }

    // Calls `use` with a function that gives the distances from this city. For a symmetric matrix
    // that function reads the row directly, which is much quicker than the metric.
    template <class Use> void with_row(int city, Use use) const {
        if (metric.norm == Norm::matrix)
            use([row = metric.weights + i64(city) * metric.size](int other) { return row[other]; });
        else
            use([&](int other) { return metric(city, other); });
    }

    void add_cheapest(int city, const Cities &others, int wanted, int *out, int &count) const {
        NearestCities found(wanted);
        with_row(city, [&](auto weight) {
            for (const int other : others)
                if (found.wants(double(weight(other))) && other != city &&
                    weight(other) < Metric::missing)
                    found.offer(double(weight(other)), NearestCities::rank_of(city, other));
        });
        for (const auto &[weight, rank] : found)
            out[count++] = NearestCities::city_at(city, rank);
    }

    // Adds the nearest cities that lie behind no listed one. A matrix has no directions, so a city
    // counts as lying behind a listed one if it is nearer to that than to `city`.
    void add_other_directions(int city, int wanted, int *out, int &count) const {
        Cities open = wanted ? among : Cities();
        const auto drop_those_behind = [&](int listed, auto direct, auto by_listed) {
            size_t kept = 0;
            for (const int other : open) {
                open[kept] = other;
                kept += (other != listed) & (by_listed(other) >= direct(other));
            }
            open.resize(kept);
        };
        for (int done = 0; wanted-- > 0 && done < count;) {
            for (; done < count; ++done)
                with_row(city, [&](auto direct) {
                    with_row(out[done], [&](auto by_listed) {
                        drop_those_behind(out[done], direct, by_listed);
                    });
                });
            add_cheapest(city, open, 1, out, count);
        }
    }
};

// Lists the cheapest arcs out of each exit and into each entrance of a directed space. The matrix
// is read only along its rows, in bands of columns for the entrances.
inline void list_cheapest_arcs(const Space &space, Lists &lists, ThreadPool pool) {
    constexpr int band_width = 512; // One thread takes this many rows and columns at a time.
    const int places = space.rows(), bands = (places + band_width - 1) / band_width;
    const auto weight = [&](int from, int to) {
        return space.metric.weights[i64(from) * places + to];
    };
    const auto offer = [&](NearestCities &found, int city, int other, Cost value) {
        if (value < Metric::missing && city / 2 != other / 2 && space.is_open(other))
            found.offer(double(value), NearestCities::rank_of(city, other));
    };
    const auto write = [&](int city, const NearestCities &found) {
        if (space.is_open(city))
            for (int count = 0; const auto &[value, rank] : found)
                lists[city][count++] = NearestCities::city_at(city, rank);
    };
    pool.each(bands, [&](size_t index, ThreadPool own) {
        const int first = int(index) * band_width, last = std::min(first + band_width, places);
        for (int from = first; from < last && !own.halt.reached(); ++from) {
            NearestCities found(lists.width);
            for (int to = 0; to < places; ++to)
                if (found.wants(double(weight(from, to))))
                    offer(found, 2 * from + 1, 2 * to, weight(from, to));
            write(2 * from + 1, found);
        }
        std::vector<NearestCities> found(last - first, NearestCities(lists.width));
        std::vector<double> highest_wanted(last - first, std::numeric_limits<double>::infinity());
        for (int from = 0; from < places && !own.halt.reached(); ++from)
            for (int to = first; to < last; ++to)
                if (double(weight(from, to)) <= highest_wanted[to - first]) {
                    offer(found[to - first], 2 * to, 2 * from + 1, weight(from, to));
                    highest_wanted[to - first] = found[to - first].highest_wanted();
                }
        for (int to = first; to < last; ++to)
            write(2 * to, found[to - first]);
    });
}

// Returns lists of up to `nearest + spread` neighbours, among the cities that can take a new edge.
// A halt leaves the remaining lists empty. `known` is null, or lists at least the `nearest` cities.
inline Lists find_neighbours(const Space &space, int nearest, int spread, ThreadPool pool,
                             const Lists *known = nullptr) {
    if (known && spread == 0)
        return known->narrowed(nearest);
    Lists lists(space.count, nearest + spread);
    if (pool.halt.reached_now())
        return lists;
    if (space.metric.norm == Norm::directed && spread == 0) {
        list_cheapest_arcs(space, lists, pool);
        return lists;
    }
    const Cities open = space.open_cities();
    const NeighbourSearch search(space.metric, open, pool);
    pool.each_city(int(open.size()), [&](int i, Halt &halt) {
        if (halt.reached())
            return;
        const int city = open[i];
        int *list = lists[city].data(), count = 0;
        for (; known && count < nearest && (*known)[city][count] >= 0; ++count)
            list[count] = (*known)[city][count];
        // A halt may have left a known list empty.
        search.add_spread(city, spread, list,
                          count > 0 ? count : search.list_nearest(city, nearest, list));
    });
    return lists;
}

} // namespace gpu_tc
