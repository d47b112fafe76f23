// Near neighbours in all directions: the sparse graph from which candidates are chosen.
#pragma once
#include "kd_tree.h"
#include "threads.h"
#include <numeric>
#include <optional>

namespace gpu_tc {

// Finds neighbours among some cities of a space, with or without coordinates.
class NeighbourSearch {
  public:
    NeighbourSearch(const Metric &metric, Cities among, Halt &halt)
        : metric(metric), among(std::move(among)) {
        if (!metric.has_points())
            return;
        tree.emplace(metric.points, this->among, halt);
        for (const int city : this->among)
            if (metric.points[city].z != metric.points[this->among[0]].z)
                quadrants = 8;
    }

    // Writes the `nearest` cities to `out`, then up to `spread` that cover other directions.
    // Without those, the lists of a cluster's cities would never lead out of it.
    void list(int city, int nearest, int spread, int *out) const {
        int count = 0;
        if (tree) {
            const Vector at = vector_of(metric.points[city]);
            for (const auto &[square, other] :
                 tree->nearest(city, at, nearest, KdTree::any_quadrant))
                out[count++] = other;
            add_quadrants(city, spread / quadrants, out, count);
        } else {
            add_cheapest(city, nearest, out, count, [](int) { return true; });
            add_unshadowed(city, spread, out, count);
        }
    }

  private:
    Metric metric;
    Cities among;
    std::optional<KdTree> tree;
    int quadrants = 4;

    void add_quadrants(int city, int each, int *out, int &count) const {
        const Vector at = vector_of(metric.points[city]);
        std::array<int, 8> have{};
        for (int k = 0; k < count; ++k)
            ++have[quadrant_of(at, vector_of(metric.points[out[k]]))];
        for (int quadrant = 0; quadrant < quadrants; ++quadrant)
            if (have[quadrant] < each)
                for (const auto &[square, other] : tree->nearest(city, at, each, quadrant))
                    if (have[quadrant]-- <= 0)
                        out[count++] = other;
    }

    // Ties go to the next city by number, so that equal weights do not all point at city 0.
    template <class Admits>
    void add_cheapest(int city, int wanted, int *out, int &count, Admits admits) const {
        Shortlist found(wanted);
        for (const int other : among) {
            const Cost weight = metric(city, other);
            if (found.wants(double(weight)) && other != city && weight < Metric::missing &&
                admits(other))
                found.offer(double(weight), other + (other < city ? metric.size : 0));
        }
        for (const auto &[weight, other] : found)
            out[count++] = other % metric.size;
    }

    // A matrix has no directions, but a city nearer to a listed one lies behind that one.
    void add_unshadowed(int city, int wanted, int *out, int &count) const {
        const auto unshadowed = [&](int other) {
            const Cost direct = metric(city, other);
            return std::none_of(out, out + count, [&](int listed) {
                return listed == other || metric(listed, other) < direct;
            });
        };
        for (int before = -1; wanted-- > 0 && count > before;) {
            before = count;
            add_cheapest(city, 1, out, count, unshadowed);
        }
    }
};

// Lists of width `nearest + spread`. A halt leaves the rest of them empty.
inline Cities find_neighbours(const Space &space, int nearest, int spread, int threads,
                              Halt &halt) {
    constexpr int chunk = 256;
    const int size = space.metric.size, width = nearest + spread;
    Cities all(size), lists(size_t(space.count) * width, -1);
    if (halt.reached_now())
        return lists;
    std::iota(all.begin(), all.end(), 0);
    const NeighbourSearch search(space.metric, std::move(all), halt);
    in_parallel((size + chunk - 1) / chunk, threads, halt, [&](int index, Halt &own_halt) {
        const int end = std::min(size, (index + 1) * chunk);
        for (int city = index * chunk; city < end && !own_halt.reached(); ++city)
            search.list(city, nearest, spread, &lists[size_t(city) * width]);
    });
    return lists;
}

} // namespace gpu_tc
