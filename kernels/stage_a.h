// Stage (a) searches for the reversals and shifts of `moves.h`. Each lane tries one kind of move
// with one candidate.
#pragma once
#include "moves.h"

namespace gpu_tc {

// Makes the first move from `end` that shortens the tour, if there is one.
template <class Team>
DEVICE_CALL SearchResult try_elementary(Team team, const Region &region, Tour &tour, int end,
                                        bool is_proving) {
    const Candidate *candidates = region.candidates_of(city_of(end));
    const int count = region.candidate_count(city_of(end)) * elementary_kinds;
    const auto move = [&](int i) {
        const Candidate added = candidates[i / elementary_kinds];
        // A reversal that gains has a new edge that is cheaper than the old edge beside it. So
        // other reversals can be left to the search from that edge's end. A proving pass tries them
        // anyway, because that edge may not be a candidate.
        if (!is_proving && i % elementary_kinds == 0 && added.cost >= tour.link(end).cost)
            return no_move;
        return elementary_move(tour, end, added.city, i % elementary_kinds);
    };
    const int found = team.first(count, [&](int i) { return tour.price(region, move(i)) < 0; });
    if (found < 0)
        return {count, false};
    tour.make(team, region, move(found));
    return {found + 1, true};
}

} // namespace gpu_tc
