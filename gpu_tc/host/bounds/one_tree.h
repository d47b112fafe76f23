// Finds Held and Karp's 1-tree, which is a spanning tree of all cities but the last, and two edges
// at that *special* city. Every tour is a 1-tree, and penalties add the same to every tour, so the
// least 1-tree gives a lower bound.
#pragma once
#include "bounds/matrix_forest.h"
#include "bounds/point_forest.h"
#include "support/wide_sum.h"
#include <optional>

namespace gpu_tc {

struct OneTree {
    std::vector<CityPair> edges; // An edge at the special city has that city second.
    Cost bound;                  // No tour is shorter, even if a halt has cut the tree short.
    bool is_tour;
};

// Finds least 1-trees over all edges, in exact arithmetic. They hold every fixed edge.
class OneTrees {
  public:
    const int special;

    // The space must have three cities or more.
    explicit OneTrees(const Space &space)
        : special(space.count - 1), space(space), open(space.open_cities()) {
        std::erase(open, special);
        for (const int city : open)
            if (const Cost distance = safe_distance(space.metric, special, city);
                distance < Metric::missing && !space.is_fixed(special, city))
                special_edges.push_back({distance * penalty_steps, city});
        if (space.metric.has_points())
            points.emplace(space.metric, open);
    }

    // Returns the special city's two partners: any fixed ones, and then the cheapest. A partner is
    // -1 if the city has too few edges.
    CityPair partners_of_special(const Penalties &penalties) const {
        SpecialEdge first{endless, -1}, second = first;
        for (const auto &[distance, city] : special_edges)
            if (const SpecialEdge edge{distance + penalties[city], city}; edge < second) {
                second = std::max(first, edge);
                first = std::min(first, edge);
            }
        const auto [one, other] = space.fixed[special];
        return one < 0 ? CityPair{first.second, second.second}
                       : CityPair{one, other < 0 ? first.second : other};
    }

    OneTree least(const Penalties &penalties, Halt &halt) {
        std::vector<CityPair> edges;
        DisjointSets parts(special);
        for (int a = 0; a < special; ++a)
            for (const int b : space.fixed[a])
                if (a < b && b < special && parts.unite(a, b))
                    edges.push_back({a, b});
        if (points)
            points->span(penalties, parts, edges, halt);
        else
            span_matrix(space.metric, open, penalties, parts, edges, halt);
        for (const int city : partners_of_special(penalties))
            if (city >= 0)
                edges.push_back({city, special});
        return measured(std::move(edges), penalties);
    }

  private:
    using SpecialEdge = std::pair<Cost, int>;

    const Space &space;
    Cities open;
    std::vector<SpecialEdge> special_edges; // The special city may choose among these edges.
    std::optional<PointForest> points;

    // Returns the 1-tree with these edges, and the bound that it proves.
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
        // The division may round up, since a tour's length is a whole number.
        return {std::move(edges), total.divided_by<penalty_steps>(),
                std::all_of(excess.begin(), excess.end(), is_zero)};
    }
};

} // namespace gpu_tc
