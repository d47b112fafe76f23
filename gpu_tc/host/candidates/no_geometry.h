// Candidates for a symmetric matrix that is not like a map: a random one, or one of points in many
// dimensions. Its good edges are seldom the shortest, but Held and Karp's bound is nearly tight,
// and so its penalties almost single them out.
#pragma once
#include "bounds/held_karp.h"

namespace gpu_tc {

// On a map, most of the near neighbours of a city's nearest are near the city too. In eight
// dimensions a third are, and in a random matrix none. The lists must begin with the nearest.
inline bool lacks_geometry(const Space &space, const Lists &lists) {
    constexpr int fewest_cities = 200, compared = 4;
    constexpr double least_shared = 0.5;
    if (space.metric.norm != Norm::matrix || space.count < fewest_cities ||
        lists.width < 2 * compared)
        return false;
    int pairs = 0, shared = 0;
    for (int city = 0; city < space.metric.size; ++city)
        if (const auto own = lists[city].first(2 * compared); own.back() >= 0)
            for (const int other : lists[own[0]].first(compared))
                if (other >= 0 && other != city) {
                    ++pairs;
                    shared += std::ranges::find(own, other) != own.end();
                }
    // The lists of a sparse graph are too short to count, and hold all its edges anyway.
    return pairs > space.count && shared < least_shared * pairs;
}

// Returns each city's cheapest partners in a symmetric matrix, counting their penalties.
inline Lists nearest_under(const Space &space, const std::vector<float> &penalties, int count,
                           ThreadPool pool) {
    Lists lists(space.count, count);
    const Cities open = space.open_cities();
    pool.each_city(int(open.size()), [&](int i, Halt &halt) {
        if (halt.reached())
            return;
        const int city = open[i];
        const Cost *const row = space.metric.weights + i64(city) * space.metric.size;
        Shortlist found(count);
        for (const int other : open)
            if (const double cost = double(row[other]) + double(penalties[other]);
                found.wants(cost) && other != city && row[other] < Metric::missing)
                found.offer(cost, Shortlist::rank_of(city, other));
        for (int k = 0; const auto &[cost, rank] : found)
            lists[city][k++] = Shortlist::city_at(city, rank);
    });
    return lists;
}

} // namespace gpu_tc
