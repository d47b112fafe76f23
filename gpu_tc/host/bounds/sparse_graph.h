// The few edges on which the ascent runs. Their 1-trees steer it, and prove nothing.
#pragma once
#include "bounds/one_tree.h"
#include "candidates/ascent.h"
#include "geometry/neighbours.h"
#include <unordered_set>

namespace gpu_tc {

class SparseGraph {
  public:
    // Four far neighbours spread only over a plane; in space, the proofs bring in what is missing.
    // The tour's edges keep the penalties from growing without end.
    SparseGraph(const Space &space, const Cities &tour, const OneTrees &trees, ThreadPool pool)
        : space(space), trees(trees), neighbours(find_neighbours(space, 5, 4, pool)),
          edges(edges_of(space, neighbours, pool)), rough_penalties(space.count) {
        std::erase_if(edges,
                      [&](const Edge &edge) { return std::max(edge.a, edge.b) == trees.hub; });
        for (int previous = tour.back(); const int city : tour)
            add(std::exchange(previous, city), city);
    }

    void add(const OneTree &tree) {
        for (const auto [a, b] : tree.edges)
            add(a, b);
    }

    // How far each city's penalty may have to move on its own.
    std::vector<float> spacings() const {
        std::vector<float> own = local_spacings(space, neighbours), apart = own;
        std::erase(apart, 0);
        // Copies of a point are best left with one penalty, but ties in a matrix are not copies.
        if (!space.metric.has_points())
            std::replace(own.begin(), own.end(), 0.f, median_of(apart, 0.f));
        return own;
    }

    // The bound that the least 1-tree would give if there were no other edges. `excess` becomes
    // each city's degree in it, less 2.
    double estimate(const Penalties &penalties, std::vector<int> &excess) {
        for (int city = 0; city < space.count; ++city)
            rough_penalties[city] = float(penalties[city]) / penalty_steps;
        if (!spanning)
            spanning.emplace(space.count, edges);
        excess.assign(space.count, -2);
        excess[trees.hub] = 0;
        double total = 0;
        for (const u32 index : spanning->minimum(rough_penalties)) {
            const auto [a, b, length] = edges[index];
            ++excess[a];
            ++excess[b];
            total += length > fixed_length ? length : double(space.metric(a, b));
        }
        for (const int city : trees.partners_of_hub(penalties))
            if (city >= 0) {
                ++excess[city];
                total += double(space.metric(trees.hub, city));
            }
        for (int city = 0; city < space.count; ++city)
            total += double(penalties[city]) / penalty_steps * excess[city];
        return total;
    }

  private:
    const Space &space;
    const OneTrees &trees;
    Lists neighbours;
    std::vector<Edge> edges; // none at the hub
    std::unordered_set<u64> added;
    std::optional<SpanningTree> spanning; // of the edges as they are
    std::vector<float> rough_penalties;

    void add(int a, int b) {
        if (a > b)
            std::swap(a, b);
        if (b == trees.hub || space.is_fixed(a, b) || neighbours.holds(a, b) ||
            neighbours.holds(b, a) || space.metric(a, b) >= Metric::missing ||
            !added.insert(u64(a) << 32 | u64(b)).second)
            return;
        edges.push_back({a, b, float(space.metric(a, b))});
        spanning.reset();
    }
};

} // namespace gpu_tc
