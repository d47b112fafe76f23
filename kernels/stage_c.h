// Stage (c): split the tour into two subtours that are shorter in sum, and rejoin them elsewhere.
#pragma once
#include "rejoin.h"

namespace gpu_tc {

// The first such move that cuts the edge at `end`, if any. The split takes out (a, a') at
// a = `end` and (b, b'), where b points the other way, and puts in (a, b) and (a', b').
template <class Team>
DEVICE_CALL Exchange find_split(Team team, const Method &method, const Region &region,
                                const Tour &tour, int end, i64 &evaluations) {
    const Link cut = tour.link(end);
    const int end_count = 2 * region.size;
    for (const Candidate *added = region.candidates_of(city_of(end)); added->cost < cut.cost;
         ++added) {
        ++evaluations;
        if (added->city == city_of(tour.mate(end ^ 1)))
            continue;
        const int place = tour.sequence.place(end), other = tour.sequence.place(2 * added->city);
        const int side = ~(place ^ other) & 1, b = 2 * added->city + side;
        const Cost open = cut.cost - added->cost + tour.link(b).cost;
        const Cost gain = open - region.cost(city_of(cut.mate), city_of(tour.mate(b)));
        if (gain <= 0)
            continue;
        // One subtour runs from a to b, away from the two cuts.
        const int low = place & 1 ? other ^ side : place, high = place & 1 ? place : other ^ side;
        Subtour subtour{low, (high - low + end_count) % end_count + 1, end_count};
        if (subtour.length > region.size)
            subtour = {(high + 1) % end_count, end_count - subtour.length, end_count};
        if (subtour.length / 2 > method.subtour_limit)
            continue;
        evaluations += subtour.length / 2;
        const auto move = [&](int inner, int outer) {
            return Exchange{4, {cut.mate, b, inner, outer}, true};
        };
        // The paper's quench, which takes the simplest moves first, spares no effort here.
        const bool thorough = method.simplest_first || subtour.length / 2 <= thorough_cities;
        const Rejoining found =
            find_rejoining(team, region, tour, subtour, gain, thorough, [&](int inner, int outer) {
                return tour.stays_closed(move(inner, outer));
            });
        if (found.inner >= 0)
            return move(found.inner, found.outer);
    }
    return {0, {}};
}

} // namespace gpu_tc
