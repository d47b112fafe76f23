// This header finds candidates in a symmetric matrix that is not like a map, such as a random one
// or one of points in many dimensions. Its good edges are seldom the shortest. But Held and Karp's
// bound is nearly tight there, so the bound's penalties almost single them out.
#pragma once
#include "bounds/held_karp.h"

namespace gpu_tc {

// Returns whether near cities have few near neighbours in common. On a map, most neighbours of a
// city's nearest neighbour are near the city too. In eight dimensions a third are, and in a random
// matrix none. The lists must begin with the nearest cities.
inline bool lacks_geometry(const Space &space, const Lists &lists) {
    // A smaller matrix than this always gets the usual candidates.
    constexpr int fewest_cities = 200;
    // This many neighbours of a city's nearest are looked up among twice as many of its own.
    constexpr int compared = 4;
    // A matrix is like a map if at least this fraction of them is found.
    constexpr double least_common_fraction = 0.5;
    if (space.metric.norm != Norm::matrix || space.count < fewest_cities ||
        lists.width < 2 * compared)
        return false;
    int pairs = 0, common = 0;
    for (int city = 0; city < space.metric.size; ++city)
        if (const auto own = lists[city].first(2 * compared); own.back() >= 0)
            for (const int other : lists[own[0]].first(compared))
                if (other >= 0 && other != city) {
                    ++pairs;
                    common += std::ranges::find(own, other) != own.end();
                }
    // The lists of a sparse graph are too short to count, and hold all its edges anyway.
    return pairs > space.count && common < least_common_fraction * pairs;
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
        NearestCities found(count);
        for (const int other : open)
            if (const double cost = double(row[other]) + double(penalties[other]);
                found.wants(cost) && other != city && row[other] < Metric::missing)
                found.offer(cost, NearestCities::rank_of(city, other));
        for (int k = 0; const auto &[cost, rank] : found)
            lists[city][k++] = NearestCities::city_at(city, rank);
    });
    return lists;
}

} // namespace gpu_tc
