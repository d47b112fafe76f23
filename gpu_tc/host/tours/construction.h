// This header builds first tours, greedy or random, that contain every fixed edge.
#pragma once
#include "geometry/neighbours.h"
#include "geometry/spanning_tree.h"
#include "random.h"

namespace gpu_tc {

// Fragments are disjoint paths that cover all cities. At first they have only the fixed edges.
class Fragments {
  public:
    explicit Fragments(const Space &space)
        : space(space), links(space.count, {-1, -1}), far_end(space.count) {
        std::iota(far_end.begin(), far_end.end(), 0);
        for (int a = 0; a < space.count; ++a)
            for (const int b : space.fixed[a])
                if (b > a)
                    join(a, b);
    }

    // Adds the edges in order of their weights, wherever that joins two paths at their ends.
    // Returns how many it added.
    //
    // The light edges come first. They leave most heavy ones without two free ends, so that those
    // need not be sorted.
    int join_greedily(const std::vector<Edge> &edges, std::span<const float> weights,
                      ThreadPool pool) {
        const float threshold = threshold_of(weights);
        const auto is_light = [&](size_t i) { return weights[i] <= threshold; };
        const auto is_heavy_and_free = [&](size_t i) {
            return int(weights[i] > threshold) & is_end(edges[i].a) & is_end(edges[i].b);
        };
        const int joined = join_in_order(edges, weights, is_light, pool);
        return joined + join_in_order(edges, weights, is_heavy_and_free, pool);
    }

    bool is_end(int city) const { return links[city][1] < 0; }

    Cities ends() const {
        Cities cities;
        for (int city = 0; city < space.count; ++city)
            if (is_end(city))
                cities.push_back(city);
        return cities;
    }

    // Returns all paths one after another. Each starts at whichever end comes first in `ends`.
    Cities concatenate(const Cities &ends) const {
        Cities tour;
        tour.reserve(space.count);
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
                previous = std::exchange(city, other_partner(links[city], previous));
            }
        }
        return tour;
    }

    // Returns an end of each path, so that each is the nearest to the far end of the path before.
    Cities chain_of_nearest() const {
        Cities left = ends(), chain;
        for (int next = left[0]; !left.empty();) {
            // A directed path runs from an entrance, which is even, to an exit.
            chain.push_back(space.metric.norm == Norm::directed && next % 2 ? far_end[next] : next);
            const int last = far_end[chain.back()];
            std::erase_if(left, [&](int end) { return end == chain.back() || end == last; });
            Cost least = endless;
            for (const int end : left)
                if (const Cost distance = space.metric(last, end); distance < least) {
                    least = distance;
                    next = end;
                }
        }
        return chain;
    }

  private:
    const Space &space;
    std::vector<CityPair> links;
    Cities far_end; // For each end of a path, this is the path's other end.

    // Returns a weight that about a third of the edges do not exceed.
    static float threshold_of(std::span<const float> weights) {
        std::array<float, 15> sample{};
        for (size_t k = 0; k < sample.size() && !weights.empty(); ++k)
            sample[k] = weights[k * weights.size() / sample.size()];
        std::sort(sample.begin(), sample.end());
        return sample[sample.size() / 3];
    }

    template <class IsChosen>
    int join_in_order(const std::vector<Edge> &edges, std::span<const float> weights,
                      IsChosen is_chosen, ThreadPool pool) {
        Buffer<u64> keys(edges.size());
        size_t count = 0;
        // This loop has no branch, since none could be predicted.
        for (size_t i = 0; i < edges.size(); ++i) {
            keys[count] = sort_key(weights[i], i);
            count += is_chosen(i);
        }
        keys.resize(count);
        int joined = 0;
        for (const u64 key : sorted(std::move(keys), pool))
            joined += join(edges[u32(key)].a, edges[u32(key)].b);
        return joined;
    }

    bool join(int a, int b) {
        if (!(int(is_end(a)) & is_end(b) & (far_end[a] != b)))
            return false;
        add_partner(links[a], b);
        add_partner(links[b], a);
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

template <class Weight> Buffer<float> weights_of(const std::vector<Edge> &edges, Weight weight) {
    Buffer<float> weights(edges.size());
    std::transform(edges.begin(), edges.end(), weights.begin(), weight);
    return weights;
}

// Returns a greedy tour. It takes the given edges in order of `weight(edge)`, and then edges
// between near ends of the paths that are left. After a halt, the remaining paths are joined in the
// order of their cities' numbers.
template <class Weight>
Cities greedy_tour(const Space &space, const std::vector<Edge> &edges, Weight weight,
                   ThreadPool pool) {
    // In each round, an end tries this many of the nearest other ends.
    constexpr int partners = 5;
    // A matrix gets no further round once there is less than one join for this many ends.
    constexpr int most_ends_per_join = 32;
    Fragments fragments(space);
    if (pool.halt.reached_now())
        return fragments.concatenate(fragments.ends());
    fragments.join_greedily(edges, weights_of(edges, weight), pool);
    Cities ends = fragments.ends();
    std::erase(ends, space.metric.size);
    for (bool has_joined = true; has_joined && !pool.halt.reached_now();) {
        std::erase_if(ends, [&](int city) { return !fragments.is_end(city); });
        if (ends.size() <= 2)
            break;
        const NeighbourSearch search(space.metric, ends, pool);
        Lists nearest(int(ends.size()), partners);
        pool.each_city(int(ends.size()), [&](int i, Halt &halt) {
            if (!halt.reached())
                search.list_nearest(ends[i], partners, nearest[i].data());
        });
        std::vector<Edge> gaps;
        gaps.reserve(ends.size() * partners);
        for (int i = 0; i < int(ends.size()); ++i)
            for (const int other : nearest[i])
                if (other >= 0)
                    gaps.push_back({ends[i], other, float(space.metric(ends[i], other))});
        const int joined = fragments.join_greedily(gaps, weights_of(gaps, weight), pool);
        has_joined = joined > 0;
        // Where all ends want the same few partners, these rounds would take cubic time.
        if (!space.metric.has_points() && joined < int(ends.size()) / most_ends_per_join)
            return fragments.concatenate(fragments.chain_of_nearest());
    }
    return fragments.concatenate(fragments.ends());
}

} // namespace gpu_tc
