// This header finds the shortest tour of a few cities, by Held and Karp's dynamic programming.
#pragma once
#include "geometry/space.h"

namespace gpu_tc {

// Returns the shortest tour. Each further place doubles the time and the memory that this takes.
inline Cities exact_tour(const Space &space) {
    // A fixed edge gains more than all missing edges together can cost.
    constexpr Cost fixed_bonus = 1ll << 52;
    const bool is_directed = space.metric.norm == Norm::directed;
    const int places = is_directed ? space.count / 2 : space.count;
    const int home = places - 1; // Every path starts at this place.
    std::vector<Cost> weights;
    for (int to = 0; to < places; ++to)
        for (int from = 0; from < places; ++from) {
            const int a = is_directed ? 2 * from + 1 : from, b = is_directed ? 2 * to : to;
            weights.push_back(space.metric(a, b) - (space.is_fixed(a, b) ? fixed_bonus : 0));
        }

    // For each set of places and each last one, this is the shortest path from home through them.
    std::vector<Cost> lengths(size_t(places) << home);
    // Returns the length of the shortest path through the `visited` set to `next`, and the place
    // that comes before `next` on it.
    const auto best_before = [&](u32 visited, int next) {
        const Cost *const into = &weights[next * places], *const paths = &lengths[visited * places];
        std::pair<Cost, int> best{visited ? endless : into[home], home};
        for (u32 left = visited; left; left &= left - 1)
            if (const int last = lowest_bit(left); paths[last] + into[last] < best.first)
                best = {paths[last] + into[last], last};
        return best;
    };
    for (u32 visited = 1; visited < 1u << home; ++visited)
        for (u32 left = visited; left; left &= left - 1) {
            const int last = lowest_bit(left);
            lengths[visited * places + last] = best_before(visited ^ 1u << last, last).first;
        }

    Cities tour;
    u32 visited = (1u << home) - 1;
    for (int place = home; int(tour.size()) < space.count; visited &= ~(1u << place)) {
        if (is_directed)
            tour.push_back(2 * place + 1);
        tour.push_back(is_directed ? 2 * place : place);
        place = best_before(visited, place).second;
    }
    return tour;
}

} // namespace gpu_tc
