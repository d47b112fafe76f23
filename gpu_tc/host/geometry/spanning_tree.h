// The neighbour graph as a list of edges, and its minimum spanning tree under node penalties.
#pragma once
#include "geometry/space.h"
#include "support/disjoint_sets.h"
#include "support/sorting.h"
#include "support/threads.h"

namespace gpu_tc {

struct Edge {
    int a, b;
    float length;
};

// Low enough to be in every spanning tree.
constexpr float fixed_length = -1e30f;

// Each edge of the lists once, and the fixed edges.
inline std::vector<Edge> edges_of(const Space &space, const Lists &lists, ThreadPool pool) {
    constexpr int chunk = 8192;
    const int size = space.metric.size;
    std::vector<std::vector<Edge>> parts((size + chunk - 1) / chunk);
    pool.each(parts.size(), [&](size_t index, ThreadPool) {
        std::vector<Edge> edges;
        edges.reserve(size_t(std::min(size, chunk)) * lists.width * 2 / 3);
        for (int a = int(index) * chunk; a < std::min(size, int(index + 1) * chunk); ++a) {
            for (const int b : lists[a])
                if (b >= 0 && b < size && !space.is_fixed(a, b) && (a < b || !lists.holds(b, a)))
                    edges.push_back({a, b, float(space.metric(a, b))});
            for (const int b : space.fixed[a])
                if (b > a && b < size)
                    edges.push_back({a, b, fixed_length});
        }
        parts[index] = std::move(edges);
    });
    std::vector<Edge> edges;
    edges.reserve(parts.size() * parts[0].size());
    for (const std::vector<Edge> &part : parts)
        edges.insert(edges.end(), part.begin(), part.end());
    return edges;
}

// Boruvka's method, whose passes over the edges need no sorting and hardly a branch.
class SpanningTree {
  public:
    SpanningTree(int size, const std::vector<Edge> &edges)
        : size(size), edges(edges), crossing(edges.size()) {}

    // The indices of the tree's edges; a forest's, if the graph is not connected.
    const std::vector<u32> &minimum(const std::vector<float> &penalty) {
        constexpr u64 none = ~0ull;
        chosen.clear();
        cheapest.assign(size, none);
        size_t count = edges.size();
        for (size_t i = 0; i < count; ++i) {
            const auto [a, b, length] = edges[i];
            offer(crossing[i] = {sort_key(length + penalty[a] + penalty[b], i), a, b});
        }
        group_of.resize(size);
        std::iota(group_of.begin(), group_of.end(), 0);
        for (int groups = size; count > 0;) {
            DisjointSets merged(groups);
            for (const u64 key : cheapest)
                if (key != none) {
                    const Crossing &edge = crossing[u32(key)];
                    if (merged.unite(edge.a, edge.b))
                        chosen.push_back(u32(edge.key));
                }
            int next = 0;
            for (int group = 0; group < groups; ++group) {
                const int root = merged.find(group);
                group_of[group] = root == group ? next++ : group_of[root];
            }
            cheapest.assign(groups = next, none);
            size_t kept = 0;
            for (size_t i = 0; i < count; ++i) {
                const Crossing edge{crossing[i].key, group_of[crossing[i].a],
                                    group_of[crossing[i].b]};
                crossing[kept] = edge;
                kept += edge.a != edge.b;
            }
            count = kept;
            for (size_t i = 0; i < count; ++i)
                offer(crossing[i]);
        }
        return chosen;
    }

  private:
    // An edge between two groups of cities.
    struct Crossing {
        u64 key;
        int a, b;
    };

    int size;
    const std::vector<Edge> &edges;
    std::vector<Crossing> crossing;
    std::vector<u64> cheapest; // each group's: the weight, and the index in `crossing`
    std::vector<int> group_of;
    std::vector<u32> chosen;

    void offer(const Crossing &edge) {
        const u64 key = edge.key >> 32 << 32 | u64(&edge - crossing.data());
        cheapest[edge.a] = std::min(cheapest[edge.a], key);
        cheapest[edge.b] = std::min(cheapest[edge.b], key);
    }
};

} // namespace gpu_tc
