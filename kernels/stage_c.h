// Stage (c): split the tour into two subtours that are shorter in sum, and rejoin them elsewhere.
#pragma once
#include "rejoin.h"

namespace gpu_tc {

// A split takes out (a, a') and (b, b'), where the end b points the other way from the end a, and
// puts in (a, b) and (a', b'). `subtour` is the smaller of the two that result.
struct Splitting {
    Cost gain;
    int b;
    Subtour subtour;
};

DEVICE_CALL Splitting splitting(const Region &region, const Tour &tour, int a, Candidate added) {
    int places[2];
    tour.sequence.find_places({a, 2 * added.city}, places);
    const int side = ~(places[0] ^ places[1]) & 1, b = 2 * added.city + side;
    const Link at_a = tour.link(a), at_b = tour.link(b);
    const Cost open = at_a.cost - added.cost + at_b.cost;
    const int from = city_of(at_a.mate), to = city_of(at_b.mate);
    if (!region.gap(from, to).may_cost_less(open))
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

// Makes the first such move that cuts the edge at `end`, if there is one.
template <class Team>
DEVICE_CALL Search try_split(Team team, const Method &method, const Region &region, Tour &tour,
                             int end) {
    const Link cut = tour.link(end);
    const Candidate *const candidates = region.candidates_of(city_of(end));
    const int count =
        team.first(region.width + 1, [&](int k) { return candidates[k].cost >= cut.cost; });
    const auto is_worth_rejoining = [&](int k) {
        if (candidates[k].city == city_of(tour.mate(end ^ 1)))
            return false;
        const Splitting split = splitting(region, tour, end, candidates[k]);
        return split.gain > 0 && split.subtour.length / 2 <= method.subtour_limit;
    };
    int evaluations = 0;
    for (int k = 0;; ++k) {
        const int passed = team.first(count - k, [&](int i) { return is_worth_rejoining(k + i); });
        if (passed < 0)
            return {evaluations + count, false};
        k += passed;
        const auto [gain, b, subtour] = splitting(region, tour, end, candidates[k]);
        evaluations += subtour.length / 2;
        // The paper's quench, which takes the simplest moves first, spares no effort here.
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
