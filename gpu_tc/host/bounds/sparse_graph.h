// Holds the few edges on which the ascent runs. Their 1-trees steer it, but prove nothing.
#pragma once
#include "bounds/one_tree.h"
#include "candidates/ascent.h"
#include "geometry/neighbours.h"
#include <unordered_set>

namespace gpu_tc {

class SparseGraph {
  public:
    // Starts with each city's neighbours and the tour's edges, which keep the penalties from
    // growing without end.
    SparseGraph(const Space &space, const Cities &tour, const OneTrees &trees, ThreadPool pool)
        : space(space), trees(trees),
          neighbours(find_neighbours(space, nearest_neighbours, spread_neighbours, pool)),
          edges(edges_of(space, neighbours, pool)), rough_penalties(space.count) {
        std::erase_if(edges,
                      [&](const Edge &edge) { return std::max(edge.a, edge.b) == trees.special; });
        for (int previous = tour.back(); const int city : tour)
            add(std::exchange(previous, city), city);
    }

    void add(const OneTree &tree) {
        for (const auto [a, b] : tree.edges)
            add(a, b);
    }

    // Returns for each city the distance by which its penalty may have to move on its own.
    std::vector<float> spacings() const {
        std::vector<float> own = local_spacings(space, neighbours), apart = own;
        std::erase(apart, 0);
        // Copies of a point are best left with one penalty, but ties in a matrix are not copies.
        if (!space.metric.has_points())
            std::replace(own.begin(), own.end(), 0.f, median_of(apart, 0.f));
        return own;
    }

    // Returns the bound that the least 1-tree would give if there were no other edges. It sets
    // `excess` to each city's degree in that tree, less 2.
    double estimate(const Penalties &penalties, std::vector<int> &excess) {
        for (int city = 0; city < space.count; ++city)
            rough_penalties[city] = float(penalties[city]) / penalty_steps;
        if (!spanning)
            spanning.emplace(space.count, edges);
        excess.assign(space.count, -2);
        excess[trees.special] = 0;
        double total = 0;
        for (const u32 index : spanning->minimum(rough_penalties)) {
            const auto [a, b, length] = edges[index];
            ++excess[a];
            ++excess[b];
            total += length > fixed_length ? length : double(space.metric(a, b));
        }
        for (const int city : trees.partners_of_special(penalties))
            if (city >= 0) {
                ++excess[city];
                total += double(space.metric(trees.special, city));
            }
        for (int city = 0; city < space.count; ++city)
            total += double(penalties[city]) / penalty_steps * excess[city];
        return total;
    }

  private:
    // Each city starts with this many nearest neighbours, and this many that are spread around it.
    // Four are enough only in a plane. In three dimensions, the proofs add what is missing.
    static constexpr int nearest_neighbours = 5, spread_neighbours = 4;

    const Space &space;
    const OneTrees &trees;
    Lists neighbours;
    std::vector<Edge> edges; // No edge here touches the special city.
    std::unordered_set<u64> added;
    std::optional<SpanningTree> spanning; // This is reset whenever an edge is added.
    std::vector<float> rough_penalties;

    void add(int a, int b) {
        if (a > b)
            std::swap(a, b);
        if (b == trees.special || space.is_fixed(a, b) || neighbours.holds(a, b) ||
            neighbours.holds(b, a) || space.metric(a, b) >= Metric::missing ||
            !added.insert(u64(a) << 32 | u64(b)).second)
            return;
        edges.push_back({a, b, float(space.metric(a, b))});
        spanning.reset();
    }
};

} // namespace gpu_tc
