// This header finds the exchange of two edges that best joins a subtour to the rest of the tour.
// The lanes share the cities of the subtour.
#pragma once
#include "tour.h"

namespace gpu_tc {

// A subtour of up to this many cities is worth a thorough search.
constexpr int thorough_cities = 200;

// In a rejoining, out go an edge (s', s) of the subtour and an edge (t, t') outside it, and in come
// (s, t) and (t', s'). `inner` is the end at s', and `outer` is the end at t. A gain of 0 means
// that no rejoining was found.
struct Rejoining {
    Cost gain;
    int inner, outer;
};

// Stage (c) looks for a rejoining before it makes its split. The split will cut the edges at these
// two ends, so the rejoining must leave them alone.
struct PendingCuts {
    int first, second;

    DEVICE bool cuts(int end, int mate) const {
        return (end == first) | (mate == first) | (end == second) | (mate == second);
    }
};

constexpr PendingCuts no_pending_cuts{-1, -1};

// Returns the best rejoining that adds the edge `added` at `city`, or `best` if none beats that.
// `gain` is what the move has gained so far.
DEVICE Rejoining rejoin_by(const Region &region, const Tour &tour, int city, Candidate added,
                           Cost gain, PendingCuts pending, Rejoining best) {
    ROLLED
    for (int pair = 0; pair < 4; ++pair) {
        const int own = 2 * city + pair / 2, outer = 2 * added.city + pair % 2;
        const Link in = tour.link(own), out = tour.link(outer);
        const Cost open = gain + in.cost + out.cost - added.cost;
        if (!region.cost_bound(city_of(out.mate), city_of(in.mate))
                 .may_cost_less(open - best.gain) ||
            pending.cuts(own, in.mate) || pending.cuts(outer, out.mate))
            continue;
        const Cost net = open - region.cost(city_of(out.mate), city_of(in.mate));
        if (net > best.gain)
            best = {net, in.mate, outer};
    }
    return best;
}

// Returns false only if the subtour contains each candidate that costs no more than the city's
// dearer edge. `piece` is the city's piece. The test has no branch, so that the loads of many
// cities overlap.
DEVICE bool may_lead_out(const Region &region, const Tour &tour, Subtour subtour, int city,
                         int piece) {
    const Link left = tour.link(2 * city), right = tour.link(2 * city + 1);
    const Cost most = larger(left.cost, right.cost);
    const int before = city_of(left.mate), after = city_of(right.mate);
    const Candidate *const candidates = region.candidates_of(city);
    bool may = candidates[candidate_block - 1].cost <= most;
    for (int k = 0; k < candidate_block - 1; ++k) {
        const Candidate added = candidates[k];
        const bool is_inside = subtour.is_whole_pieces & tour.sequence.lies_in(piece, added.city);
        may |= (added.cost <= most) & !is_inside & (added.city != before) & (added.city != after);
    }
    return may;
}

// Returns the best rejoining of a subtour that costs less than `gain`, if there is one.
//
// Unless the search `is_thorough`, it tries only candidates that cost no more than the dearer of
// their city's two edges. A large subtour has enough of those.
template <class Team>
DEVICE_CALL Rejoining find_rejoining(Team team, const Region &region, const Tour &tour,
                                     Subtour subtour, Cost gain, bool is_thorough,
                                     PendingCuts pending) {
    const Sequence &sequence = tour.sequence;
    int *const cities = sequence.spare_room();
    int piece = 0; // This is only where the next lookup starts, so each lane may have its own.
    const int count = team.collect(subtour.length / 2, cities, [&](int i, int &city) {
        city = city_of(sequence.end_at(subtour.place(2 * i), piece));
        // Each part of a split job keeps to its area, or all would rejoin at the same long edges.
        return is_thorough ||
               (tour.area.holds(2 * city) && may_lead_out(region, tour, subtour, city, piece));
    });
    return team.best_proposal(count, [&](int i, Cost to_beat) {
        const int city = cities[i];
        const Link left = tour.link(2 * city), right = tour.link(2 * city + 1);
        const Cost most = is_thorough ? endless - 1 : larger(left.cost, right.cost);
        Rejoining best{to_beat, -1, -1};
        for (const Candidate *added = region.candidates_of(city); added->cost <= most; ++added)
            if (added->city != city_of(left.mate) && added->city != city_of(right.mate) &&
                !subtour.holds(sequence.place(2 * added->city)))
                best = rejoin_by(region, tour, city, *added, gain, pending, best);
        return best;
    });
}

} // namespace gpu_tc
