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
// Its other new edge must cost `least_closing` or more. `gain` is what the move has gained so far.
DEVICE Rejoining rejoin_by(const Region &region, const Tour &tour, int city, Candidate added,
                           Cost least_closing, Cost gain, PendingCuts pending, Rejoining best) {
    ROLLED
    for (int pair = 0; pair < 4; ++pair) {
        const int own = 2 * city + pair / 2, outer = 2 * added.city + pair % 2;
        const Link in = tour.link(own), out = tour.link(outer);
        const Cost open = gain + in.cost + out.cost - added.cost;
        if (!region.cost_bound(city_of(out.mate), city_of(in.mate))
                 .may_cost_less(open - best.gain) ||
            pending.cuts(own, in.mate) || pending.cuts(outer, out.mate))
            continue;
        const Cost closing = region.cost(city_of(out.mate), city_of(in.mate));
        if (open - closing > best.gain && closing >= least_closing)
            best = {open - closing, in.mate, outer};
    }
    return best;
}

// Returns whether just one of the two cities lies in the subtour.
DEVICE bool separates(const Tour &tour, Subtour subtour, int city, int other) {
    int places[2];
    tour.sequence.find_places({2 * city, 2 * other}, places);
    return subtour.holds(places[0]) != subtour.holds(places[1]);
}

// Returns the best rejoining that adds an edge at `city`, if that gains more than `to_beat`. It
// tries only candidates that cost no more than the city's dearer edge. The city may lie in the
// subtour or outside it.
DEVICE Rejoining rejoin_at(const Region &region, const Tour &tour, Subtour subtour, int city,
                           Cost gain, PendingCuts pending, Cost to_beat) {
    const int before = city_of(tour.mate(2 * city)), after = city_of(tour.mate(2 * city + 1));
    const Cost most = tour.dearer_edge(city);
    Rejoining best{to_beat, -1, -1};
    for (const Candidate *added = region.candidates_of(city); added->cost <= most; ++added)
        if (added->city != before && added->city != after &&
            separates(tour, subtour, city, added->city))
            best = rejoin_by(region, tour, city, *added, 0, gain, pending, best);
    return best;
}

// Does the same with all candidates of a city in the subtour. Each of a rejoining's two new edges
// has a city there, so it is enough to find the rejoining by the cheaper one. Then twice that
// edge's cost is a bound that rules out most candidates.
DEVICE Rejoining rejoin_thoroughly_at(const Region &region, const Tour &tour, Subtour subtour,
                                      int city, Cost gain, PendingCuts pending, Cost to_beat) {
    const Sequence &sequence = tour.sequence;
    const Candidate *const candidates = region.candidates_of(city);
    const int piece = sequence.piece_of(city), count = region.candidate_count(city);
    const int before = city_of(tour.mate(2 * city)), after = city_of(tour.mate(2 * city + 1));
    const Cost in_hand = gain + tour.dearer_edge(city) - to_beat;
    u32 promising = 0;
    for (int k = 0; k < count; ++k) {
        const Candidate added = candidates[k];
        const bool is_inside = subtour.is_whole_pieces & sequence.lies_in(piece, added.city);
        const bool may_gain = in_hand + tour.dearer_edge(added.city) > 2 * added.cost;
        const bool is_new = (added.city != before) & (added.city != after);
        promising |= u32(may_gain & is_new & !is_inside) << k;
    }
    Rejoining best{to_beat, -1, -1};
    for (; promising; promising &= promising - 1)
        if (const Candidate added = candidates[lowest_bit(promising)];
            !subtour.holds(sequence.place(2 * added.city)))
            best = rejoin_by(region, tour, city, added, added.cost, gain, pending, best);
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
        if (is_thorough)
            return rejoin_thoroughly_at(region, tour, subtour, cities[i], gain, pending, to_beat);
        return rejoin_at(region, tour, subtour, cities[i], gain, pending, to_beat);
    });
}

} // namespace gpu_tc
