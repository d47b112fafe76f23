// First tours, greedy or random, that hold every required edge.
#pragma once
#include "neighbours.h"
#include "random.h"
#include "spanning_tree.h"
#include <utility>

namespace gpu_tc {

// Disjoint paths that cover all cities.
class Fragments {
  public:
    explicit Fragments(const Space &space)
        : space(space), links(space.count, {-1, -1}), far_end(space.count) {
        std::iota(far_end.begin(), far_end.end(), 0);
        for (int a = 0; space.required && a < space.count; ++a)
            for (const int b : space.required[a])
                if (b > a)
                    join(a, b);
    }

    // Joins along the edges in order of length, wherever that leaves paths. Returns how often.
    int join_greedily(const std::vector<Edge> &edges) {
        std::vector<u64> order(edges.size());
        for (size_t i = 0; i < edges.size(); ++i)
            order[i] = sort_key(edges[i].length, i);
        std::ranges::sort(order);
        int joined = 0;
        for (const u64 key : order)
            joined += join(edges[u32(key)].a, edges[u32(key)].b);
        return joined;
    }

    Cities ends() const {
        Cities cities;
        for (int city = 0; city < space.count; ++city)
            if (links[city][1] < 0)
                cities.push_back(city);
        return cities;
    }

    // All paths in a row, each from whichever of its ends comes first in `ends`.
    Cities concatenate(const Cities &ends) const {
        Cities tour;
        std::vector<bool> done(space.count);
        for (int city : ends) {
            if (done[city])
                continue;
            done[far_end[city]] = true;
            // A directed path runs from an entrance, which is even, to an exit.
            if (space.metric.norm == Norm::directed && city % 2)
                city = far_end[city];
            for (int previous = -1; city >= 0;) {
                tour.push_back(city);
                previous = std::exchange(city, links[city][links[city][0] == previous]);
            }
        }
        return tour;
    }

  private:
    const Space &space;
    std::vector<CityPair> links;
    Cities far_end;

    bool join(int a, int b) {
        if (links[a][1] >= 0 || links[b][1] >= 0 || far_end[a] == b)
            return false;
        links[a][links[a][0] >= 0] = b;
        links[b][links[b][0] >= 0] = a;
        const int from = far_end[a], to = far_end[b];
        far_end[from] = to;
        far_end[to] = from;
        return true;
    }
};

inline Cities random_tour(const Space &space, Random random) {
    const Fragments fragments(space);
    Cities ends = fragments.ends();
    for (int i = int(ends.size()) - 1; i > 0; --i)
        std::swap(ends[i], ends[random[i].below(i + 1)]);
    return fragments.concatenate(ends);
}

// Greedy matching over the candidates, then over the nearest ends of the paths that are left.
// `noise` lengthens each candidate edge by up to that fraction, for variety.
inline Cities greedy_tour(const Space &space, Lists candidates, const Cost *penalties, float noise,
                          Random random, Halt &halt) {
    Fragments fragments(space);
    if (halt.reached_now())
        return fragments.concatenate(fragments.ends());
    std::vector<Edge> edges = edges_of(space, candidates);
    for (u64 index = 0; Edge &edge : edges)
        edge.length = edge.length * (1 + noise * float(random[index++].below(1024)) / 1024) +
                      float(penalties[edge.a] + penalties[edge.b]) / float(space.precision);
    if (!halt.reached_now())
        fragments.join_greedily(edges);
    do {
        Cities ends = fragments.ends();
        std::erase(ends, space.metric.size);
        if (ends.size() <= 2 || halt.reached_now())
            break;
        const NeighbourSearch search(space.metric, ends, halt);
        edges.clear();
        for (const int a : ends) {
            std::array<int, 5> nearest{-1, -1, -1, -1, -1};
            if (!halt.reached())
                search.list(a, nearest.size(), 0, nearest.data());
            for (const int b : nearest)
                if (b >= 0)
                    edges.push_back({a, b, float(space.metric(a, b))});
        }
    } while (fragments.join_greedily(edges) > 0);
    return fragments.concatenate(fragments.ends());
}

} // namespace gpu_tc
