// Candidate lists by alpha-nearness: how much longer the spanning tree gets if it must hold an
// edge.
#pragma once
#include "ascent.h"
#include "kd_tree.h"

namespace gpu_tc {

// Finds the heaviest edge on the tree's path between two cities. Kruskal's unions, by size and
// without path compression, leave that edge on the short way up to the cities' common ancestor.
class Bottlenecks {
  public:
    static constexpr float unconnected = std::numeric_limits<float>::max();

    Bottlenecks(int size, std::vector<Edge> tree) : parent(size, -1), weight(size, unconnected) {
        std::ranges::stable_sort(tree, {}, &Edge::length);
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

    float between(int a, int b) const {
        float heaviest = required_length;
        for (; a != b && heaviest != unconnected; a = parent[a]) {
            if (weight[b] < weight[a] || (weight[b] == weight[a] && depth(b) > depth(a)))
                std::swap(a, b);
            heaviest = weight[a];
        }
        return heaviest;
    }

  private:
    std::vector<int> parent; // of a root: minus the size of its set
    std::vector<float> weight;

    int depth(int city) const { return parent[city] < 0 ? 0 : 1 + depth(parent[city]); }
};

// Writes each city's `count` alpha-nearest neighbours to its list.
inline void list_alpha_nearest(int size, std::vector<Edge> edges, const std::vector<float> &penalty,
                               int count, int width, Cities &lists) {
    std::vector<Edge> tree;
    SpanningTree spanning(size, edges);
    const std::vector<u32> &chosen = spanning.minimum(penalty);
    for (Edge &edge : edges)
        edge.length = edge.length + penalty[edge.a] + penalty[edge.b];
    for (const u32 index : chosen)
        tree.push_back(edges[index]);
    const Bottlenecks bottlenecks(size, std::move(tree));

    using Rank = std::pair<float, float>;
    std::vector<Rank> ranks(size_t(size) * count, {Bottlenecks::unconnected, 0});
    const auto offer = [&](int city, int other, Rank rank) {
        Rank *ranked = &ranks[size_t(city) * count];
        int *list = &lists[size_t(city) * width], k = count;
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
        if (length > required_length / 2) {
            const Rank rank{length - bottlenecks.between(a, b), length};
            offer(a, b, rank);
            offer(b, a, rank);
        }
}

// Adds, while there is room, the graph's nearest neighbours in directions that a list lacks.
inline void add_directions(const Space &space, Lists graph, int city, std::span<int> list) {
    const Metric &metric = space.metric;
    auto end = std::ranges::find(list, -1);
    const auto same_direction = [&](int listed, int other) {
        if (!metric.has_points())
            return listed == other || metric(listed, other) < metric(city, other);
        const Vector at = vector_of(metric.points[city]);
        return quadrant_of(at, vector_of(metric.points[listed])) ==
               quadrant_of(at, vector_of(metric.points[other]));
    };
    for (const int other : graph[city])
        if (other >= 0 && end != list.end() && !space.is_required(city, other) &&
            std::none_of(list.begin(), end,
                         [&](int listed) { return same_direction(listed, other); }))
            *end++ = other;
}

struct Candidates {
    Cities lists;
    std::vector<Cost> penalties; // in units of cost; none is negative
};

inline Candidates choose_candidates(const Space &space, Lists graph, int iterations, int count,
                                    int width, Halt &halt) {
    const int size = space.metric.size;
    Candidates result{Cities(size_t(space.count) * width, -1), std::vector<Cost>(space.count)};
    if (halt.reached_now())
        return result;
    std::vector<Edge> edges = edges_of(space, graph);
    const std::vector<float> penalty = ascend(space, graph, edges, iterations, halt);
    if (halt.reached_now())
        return result;
    list_alpha_nearest(size, std::move(edges), penalty, count, width, result.lists);
    const double lowest = *std::ranges::min_element(penalty);
    for (int city = 0; city < size; ++city) {
        add_directions(space, graph, city, {&result.lists[size_t(city) * width], size_t(width)});
        result.penalties[city] = Cost((penalty[city] - lowest) * double(space.precision));
    }
    return result;
}

// Puts each list in the order in which the kernels try it, and returns the costs of its edges.
inline std::vector<Cost> sort_by_cost(const Space &space, int *lists, int width,
                                      const Cost *penalties) {
    std::vector<Cost> all_costs(size_t(space.count) * width);
    for (int city = 0; city < space.count; ++city) {
        int *list = lists + i64(city) * width;
        Cost *costs = &all_costs[size_t(city) * width];
        for (int k = 0; k < width; ++k) {
            costs[k] = list[k] < 0 ? endless
                                   : space.metric(city, list[k]) * space.precision +
                                         penalties[city] + penalties[list[k]];
            for (int i = k; i > 0 && costs[i] < costs[i - 1]; --i) {
                std::swap(costs[i], costs[i - 1]);
                std::swap(list[i], list[i - 1]);
            }
        }
    }
    return all_costs;
}

} // namespace gpu_tc
