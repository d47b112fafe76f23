// Finds the minimum spanning tree over all edges of a matrix, under penalties.
#pragma once
#include "bounds/weights.h"
#include "support/disjoint_sets.h"
#include "support/threads.h"

namespace gpu_tc {

// Appends the edges that join the parts which the cities are in, by Prim's method. A halt leaves
// some of them out.
inline void span_matrix(const Metric &metric, const Cities &cities, const Penalties &penalties,
                        DisjointSets &parts, std::vector<CityPair> &edges, Halt &halt) {
    struct Waiting {
        int city, part, nearest;
        Cost weight;
    };
    std::vector<Waiting> waiting;
    for (const int city : cities)
        waiting.push_back({city, parts.find(city), -1, endless});
    for (size_t next = 0; !waiting.empty() && !halt.reached();) {
        const Waiting joined = waiting[next];
        if (joined.nearest >= 0)
            edges.push_back({joined.nearest, joined.city});
        waiting.erase(waiting.begin() + i64(next));
        next = 0;
        Cost least = endless;
        for (Waiting &other : waiting) {
            if (other.part == joined.part)
                other = {other.city, other.part, -1, -endless};
            else if (const Cost distance = metric(joined.city, other.city);
                     distance < Metric::missing) {
                const Cost weight =
                    distance * penalty_steps + penalties[joined.city] + penalties[other.city];
                if (weight < other.weight)
                    other = {other.city, other.part, joined.city, weight};
            }
            if (other.weight < least) {
                least = other.weight;
                next = size_t(&other - waiting.data());
            }
        }
    }
}

} // namespace gpu_tc
