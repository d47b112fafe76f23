// Stage (c) splits the tour into two subtours that are shorter in sum, and rejoins them elsewhere.
#pragma once
#include "rejoin.h"

namespace gpu_tc {

// In a split, out go (a, a') and (b, b'), and in come (a, b) and (a', b'). The ends a and b point
// in opposite directions along the tour. `subtour` is the smaller of the two that result.
struct Split {
    Cost gain;
    int b;
    Subtour subtour;
};

// Returns the split that adds this edge at the end a. Its gain is 0 if a bound rules out a gain.
DEVICE_CALL Split split_for(const Region &region, const Tour &tour, int a, Candidate added) {
    int places[2];
    tour.sequence.find_places({a, 2 * added.city}, places);
    const int side = ~(places[0] ^ places[1]) & 1, b = 2 * added.city + side;
    const Link at_a = tour.link(a), at_b = tour.link(b);
    const Cost open = at_a.cost - added.cost + at_b.cost;
    const int from = city_of(at_a.mate), to = city_of(at_b.mate);
    if (!region.cost_bound(from, to).may_cost_less(open))
        return {};
    // One subtour runs from a to b, away from the two cuts.
    const int end_count = 2 * region.size;
    const int low = places[0] & 1 ? places[1] ^ side : places[0];
    const int high = places[0] & 1 ? places[0] : places[1] ^ side;
    Subtour subtour{low, high - low + (high < low ? end_count : 0) + 1, end_count, false};
    if (subtour.length > region.size)
        subtour = {high + 1 < end_count ? high + 1 : 0, end_count - subtour.length, end_count,
                   false};
    return {open - region.cost(from, to), b, subtour};
}

// Makes the first split and rejoining that cuts the edge at `end` and shortens the tour, if any.
template <class Team>
DEVICE_CALL SearchResult try_split(Team team, const Method &method, const Region &region,
                                   Tour &tour, int end) {
    const Link cut = tour.link(end);
    const Candidate *const candidates = region.candidates_of(city_of(end));
    const int count =
        team.first(region.width + 1, [&](int k) { return candidates[k].cost >= cut.cost; });
    const auto is_worth_rejoining = [&](int k) {
        if (candidates[k].city == city_of(tour.mate(end ^ 1)))
            return false;
        const Split split = split_for(region, tour, end, candidates[k]);
        return split.gain > 0 && split.subtour.length / 2 <= method.subtour_limit;
    };
    int evaluations = 0;
    for (int k = 0;; ++k) {
        const int passed = team.first(count - k, [&](int i) { return is_worth_rejoining(k + i); });
        if (passed < 0)
            return {evaluations + count, false};
        k += passed;
        const auto [gain, b, subtour] = split_for(region, tour, end, candidates[k]);
        evaluations += subtour.length / 2;
        // Only the paper's preset sets `simplest_first`, and it always searches thoroughly.
        const bool is_thorough = method.simplest_first || subtour.length / 2 <= thorough_cities;
        const Rejoining found =
            find_rejoining(team, region, tour, subtour, gain, is_thorough, {end, b});
        if (found.gain > 0) {
            tour.rewire_pair(team, region, cut.mate, b);
            tour.rewire_pair(team, region, found.inner, found.outer);
            tour.retrace(team);
            tour.sequence.tidy(team);
            return {evaluations + k + 1, true};
        }
    }
}

} // namespace gpu_tc
