// This header lists the edges of the neighbour graph, and finds its minimum spanning tree under
// penalties on the cities.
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

// A fixed edge gets this length, which is low enough to put it in every minimum spanning tree.
constexpr float fixed_length = -1e30f;

// Returns each edge of the lists once, and the fixed edges.
inline std::vector<Edge> edges_of(const Space &space, const Lists &lists, ThreadPool pool) {
    constexpr int chunk = 8192; // One thread takes this many cities at a time.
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

// This finds minimum spanning trees by Boruvka's method. In each round, every component takes its
// cheapest edge to another. The passes over the edges need no sorting and hardly a branch.
class SpanningTree {
  public:
    SpanningTree(int size, const std::vector<Edge> &edges)
        : size(size), edges(edges), crossing(edges.size()), parents(size), new_numbers(size) {}

    // Returns the indices of the tree's edges, or of a forest's if the graph is not connected.
    const std::vector<u32> &minimum(const std::vector<float> &penalty) {
        chosen.clear();
        cheapest.assign(size, no_edge);
        size_t count = edges.size();
        for (size_t i = 0; i < count; ++i) {
            const auto [a, b, length] = edges[i];
            crossing[i] = {sort_key(length + penalty[a] + penalty[b], i), a, b};
            offer(i);
        }
        while (count > 0) {
            take_cheapest_edges();
            cheapest.assign(renumber_components(), no_edge);
            // The edges that now lie within one component are dropped.
            size_t kept = 0;
            for (size_t i = 0; i < count; ++i) {
                const auto [key, a, b] = crossing[i];
                const Crossing edge{key, parents[a], parents[b]};
                crossing[kept] = edge;
                kept += edge.a != edge.b;
            }
            count = kept;
            for (size_t i = 0; i < count; ++i)
                offer(i);
        }
        return chosen;
    }

  private:
    static constexpr u64 no_edge = ~0ull;
    // A key has its weight in these bits, and its index in the others.
    static constexpr u64 weight_bits = ~0ull << 32;

    // This is an edge between the components `a` and `b`. Its key holds its weight and its index.
    struct Crossing {
        u64 key;
        int a, b;
    };

    int size;
    const std::vector<Edge> &edges;
    std::vector<Crossing> crossing;
    // Each component's entry holds the weight of its cheapest edge, and its index in `crossing`.
    std::vector<u64> cheapest;
    std::vector<int> parents, new_numbers;
    std::vector<u32> chosen;

    void offer(size_t index) {
        const auto [key, a, b] = crossing[index];
        const u64 entry = (key & weight_bits) | index;
        cheapest[a] = std::min(cheapest[a], entry);
        cheapest[b] = std::min(cheapest[b], entry);
    }

    // Makes each component a child of the one that its cheapest edge leads to. Where two have
    // chosen the same edge, the lower one becomes a root.
    void take_cheapest_edges() {
        size_t count = chosen.size();
        chosen.resize(count + cheapest.size());
        for (int own = 0; own < int(cheapest.size()); ++own) {
            parents[own] = own;
            if (cheapest[own] == no_edge)
                continue;
            const auto [key, a, b] = crossing[u32(cheapest[own])];
            const int other = a ^ b ^ own; // This is whichever of `a` and `b` is not `own`.
            // Arithmetic stands in for a branch here, which the processor could not predict.
            const int is_child = (cheapest[other] != cheapest[own]) | (other < own);
            parents[own] += is_child * (other - own);
            chosen[count] = u32(key);
            count += is_child;
        }
        chosen.resize(count);
    }

    // Numbers the roots, and replaces each parent by the number of its root. Returns their count.
    int renumber_components() {
        const int count = int(cheapest.size());
        for (int changes = 1; changes != 0;) {
            changes = 0;
            for (int own = 0; own < count; ++own) {
                const int grandparent = parents[parents[own]], ancestor = parents[grandparent];
                changes |= ancestor ^ grandparent;
                parents[own] = ancestor;
            }
        }
        int roots = 0;
        for (int own = 0; own < count; ++own) {
            new_numbers[own] = roots;
            roots += parents[own] == own;
        }
        for (int own = 0; own < count; ++own)
            parents[own] = new_numbers[parents[own]];
        return roots;
    }
};

} // namespace gpu_tc
