// This header ranks candidates by *alpha-nearness*. An edge's alpha is the amount by which the
// minimum spanning tree grows if it must contain that edge.
#pragma once
#include "candidates/ascent.h"
#include "geometry/kd_tree.h"

namespace gpu_tc {

// This finds the heaviest edge on the tree's path between two cities. It joins the cities as
// Kruskal's method does, by size and without path compression. The edge then lies on the short way
// up from the two cities to their common ancestor.
class Bottlenecks {
  public:
    static constexpr float unconnected = std::numeric_limits<float>::max();

    Bottlenecks(int size, std::vector<Edge> tree) : parent(size, -1), weight(size, unconnected) {
        std::stable_sort(tree.begin(), tree.end(),
                         [](const Edge &a, const Edge &b) { return a.length < b.length; });
        for (auto [a, b, length] : tree) {
            while (parent[a] >= 0)
                a = parent[a];
            while (parent[b] >= 0)
                b = parent[b];
            if (parent[a] < parent[b])
                std::swap(a, b);
            parent[b] += parent[a];
            parent[a] = b;
            weight[a] = length;
        }
    }

    // Returns the weight of that edge, or `unconnected` if no path joins the two cities.
    float between(int a, int b) const {
        float heaviest = fixed_length;
        for (; a != b && heaviest != unconnected; a = parent[a]) {
            if (weight[b] < weight[a] || (weight[b] == weight[a] && depth(b) > depth(a)))
                std::swap(a, b);
            heaviest = weight[a];
        }
        return heaviest;
    }

  private:
    std::vector<int> parent;   // A root has minus the size of its set here.
    std::vector<float> weight; // An edge of this weight joined the city's set to its parent's.

    int depth(int city) const { return parent[city] < 0 ? 0 : 1 + depth(parent[city]); }
};

// Writes each city's `count` alpha-nearest neighbours to its list.
inline void list_alpha_nearest(int size, std::vector<Edge> edges, const std::vector<float> &penalty,
                               int count, Lists &lists) {
    std::vector<Edge> tree;
    SpanningTree spanning(size, edges);
    const std::vector<u32> &chosen = spanning.minimum(penalty);
    for (Edge &edge : edges)
        edge.length = edge.length + penalty[edge.a] + penalty[edge.b];
    for (const u32 index : chosen)
        tree.push_back(edges[index]);
    const Bottlenecks bottlenecks(size, std::move(tree));

    // Edges are ranked by their alpha, and then by their length with penalties.
    using Rank = std::pair<float, float>;
    std::vector<Rank> ranks(size_t(size) * count, {Bottlenecks::unconnected, 0});
    const auto offer = [&](int city, int other, Rank rank) {
        Rank *ranked = &ranks[size_t(city) * count];
        int *list = lists[city].data(), k = count;
        for (; k > 0 && rank < ranked[k - 1]; --k)
            if (k < count) {
                ranked[k] = ranked[k - 1];
                list[k] = list[k - 1];
            }
        if (k < count) {
            ranked[k] = rank;
            list[k] = other;
        }
    };
    for (const auto [a, b, length] : edges)
        if (length > fixed_length / 2) {
            const Rank rank{length - bottlenecks.between(a, b), length};
            offer(a, b, rank);
            offer(b, a, rank);
        }
}

// Returns the fixed edges, and those that are among the few alpha-nearest of either city.
inline std::vector<Edge> likely_edges(int size, std::vector<Edge> edges,
                                      const std::vector<float> &penalty) {
    constexpr int count = 5;
    Lists lists(size, count);
    list_alpha_nearest(size, edges, penalty, count, lists);
    std::erase_if(edges, [&](const Edge &edge) {
        const bool is_listed = lists.holds(edge.a, edge.b) || lists.holds(edge.b, edge.a);
        return !is_listed && edge.length > fixed_length;
    });
    return edges;
}

// Fills the rest of the list with neighbours from the graph that lie in directions which the list
// lacks. In a matrix, a city counts as lying behind a listed one if it is nearer to that one.
inline void add_directions(const Space &space, const Lists &graph, int city, std::span<int> list) {
    const Metric &metric = space.metric;
    auto end = std::find(list.begin(), list.end(), -1);
    const auto same_direction = [&](int listed, int other) {
        if (!metric.has_points())
            return listed == other || metric(listed, other) < metric(city, other);
        const Vector at = vector_of(metric.points[city]);
        return quadrant_of(at, vector_of(metric.points[listed])) ==
               quadrant_of(at, vector_of(metric.points[other]));
    };
    for (const int other : graph[city])
        if (other >= 0 && end != list.end() && !space.is_fixed(city, other) &&
            std::none_of(list.begin(), end,
                         [&](int listed) { return same_direction(listed, other); }))
            *end++ = other;
}

// Returns lists of up to `width` cities. The first `count` are the alpha-nearest, and the others
// cover further directions.
inline Lists alpha_nearest(const Space &space, const Lists &graph, std::vector<Edge> edges,
                           const std::vector<float> &penalty, int count, int width) {
    Lists lists(space.count, width);
    list_alpha_nearest(space.count, std::move(edges), penalty, count, lists);
    for (int city = 0; city < space.metric.size; ++city)
        add_directions(space, graph, city, lists[city]);
    return lists;
}

} // namespace gpu_tc
