// Held and Karp's 1-tree: a spanning tree of all cities but the last, the *hub*, and two edges at
// the hub. Every tour is one, and penalties cost a tour nothing, so the least is a lower bound.
#pragma once
#include "bounds/matrix_forest.h"
#include "bounds/point_forest.h"
#include "support/wide_sum.h"
#include <optional>

namespace gpu_tc {

struct OneTree {
    std::vector<CityPair> edges; // those at the hub name it second
    Cost bound;                  // no tour is shorter, even if a halt cut the tree short
    bool is_tour;
};

// Finds least 1-trees over all edges, in exact arithmetic. They hold every fixed edge.
class OneTrees {
  public:
    const int hub;

    // The space has three cities or more.
    explicit OneTrees(const Space &space)
        : hub(space.count - 1), space(space), open(space.open_cities()) {
        std::erase(open, hub);
        for (const int city : open)
            if (const Cost distance = safe_distance(space.metric, hub, city);
                distance < Metric::missing && !space.is_fixed(hub, city))
                spokes.push_back({distance * penalty_steps, city});
        if (space.metric.has_points())
            points.emplace(space.metric, open);
    }

    // The hub's fixed partners, and then the cheapest; -1 where it lacks edges.
    CityPair partners_of_hub(const Penalties &penalties) const {
        Spoke first{endless, -1}, second = first;
        for (const auto &[distance, city] : spokes)
            if (const Spoke spoke{distance + penalties[city], city}; spoke < second) {
                second = std::max(first, spoke);
                first = std::min(first, spoke);
            }
        const auto [one, other] = space.fixed[hub];
        return one < 0 ? CityPair{first.second, second.second}
                       : CityPair{one, other < 0 ? first.second : other};
    }

    OneTree least(const Penalties &penalties, Halt &halt) {
        std::vector<CityPair> edges;
        DisjointSets parts(hub);
        for (int a = 0; a < hub; ++a)
            for (const int b : space.fixed[a])
                if (a < b && b < hub && parts.unite(a, b))
                    edges.push_back({a, b});
        if (points)
            points->span(penalties, parts, edges, halt);
        else
            span_matrix(space.metric, open, penalties, parts, edges, halt);
        for (const int city : partners_of_hub(penalties))
            if (city >= 0)
                edges.push_back({city, hub});
        return measured(std::move(edges), penalties);
    }

  private:
    using Spoke = std::pair<Cost, int>;

    const Space &space;
    Cities open;
    std::vector<Spoke> spokes; // the edges that the hub may choose
    std::optional<PointForest> points;

    OneTree measured(std::vector<CityPair> edges, const Penalties &penalties) const {
        std::vector<int> excess(space.count, -2);
        WideSum total;
        for (const auto [a, b] : edges) {
            total.add(safe_distance(space.metric, a, b) * penalty_steps);
            total.add(penalties[a] + penalties[b]);
            ++excess[a];
            ++excess[b];
        }
        const auto is_zero = [](auto value) { return value == 0; };
        // Part of a tree proves something only if the edges that it lacks cannot be negative.
        if (int(edges.size()) < space.count &&
            !std::all_of(penalties.begin(), penalties.end(), is_zero))
            return {std::move(edges), 0, false};
        for (int city = 0; city < space.count; ++city)
            total.add(-2 * penalties[city]);
        // A tour's length is a whole number.
        return {std::move(edges), total.divided_by<penalty_steps>(),
                std::all_of(excess.begin(), excess.end(), is_zero)};
    }
};

} // namespace gpu_tc
