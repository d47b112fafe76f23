// Joins two subtours by a 2-exchange. Lanes share out the cities of the smaller one.
#pragma once
#include "tour.h"

namespace gpu_tc {

// The most cities of a subtour that is worth rejoining thoroughly.
constexpr int thorough_cities = 200;

// Out go an edge (s', s) of the subtour and an edge (t, t') outside it; in come (s, t) and
// (t', s'). `inner` is the end at s' and `outer` the end at t. A gain of 0 stands for none.
struct Rejoining {
    Cost gain;
    int inner, outer;
};

// A split that has not been made yet will cut the edges at these two ends, so a rejoining cannot.
struct Split {
    int first, second;

    DEVICE bool cuts(int end, int mate) const {
        return (end == first) | (mate == first) | (end == second) | (mate == second);
    }
};

constexpr Split no_split{-1, -1};

// Returns the rejoining by the edge `added` from `city` that gains most, given the `gain` in hand,
// or `best` if none beats that.
DEVICE Rejoining rejoin_by(const Region &region, const Tour &tour, int city, Candidate added,
                           Cost gain, Split split, Rejoining best) {
    ROLLED
    for (int pair = 0; pair < 4; ++pair) {
        const int own = 2 * city + pair / 2, outer = 2 * added.city + pair % 2;
        const Link in = tour.link(own), out = tour.link(outer);
        const Cost open = gain + in.cost + out.cost - added.cost;
        if (!region.gap(city_of(out.mate), city_of(in.mate)).may_cost_less(open - best.gain) ||
            split.cuts(own, in.mate) || split.cuts(outer, out.mate))
            continue;
        const Cost net = open - region.cost(city_of(out.mate), city_of(in.mate));
        if (net > best.gain)
            best = {net, in.mate, outer};
    }
    return best;
}

// Returns false if no candidate that is as cheap as one of the city's edges can leave the subtour.
// It has no branch, so that the loads of many cities overlap. The city lies in this piece.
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

// Returns the best rejoining of a subtour, if it costs less than `gain`.
//
// Unless it `is_thorough`, it adds only edges that cost no more than one that is cut beside them.
// A large subtour offers enough of those.
template <class Team>
DEVICE_CALL Rejoining find_rejoining(Team team, const Region &region, const Tour &tour,
                                     Subtour subtour, Cost gain, bool is_thorough, Split split) {
    const Sequence &sequence = tour.sequence;
    int *const cities = sequence.spare_room();
    int piece = 0; // This is only where the next lookup starts, so each lane may have its own.
    const int count = team.collect(subtour.length / 2, cities, [&](int i, int &city) {
        city = city_of(sequence.end_at(subtour.place(2 * i), piece));
        // Without its area, every part of a split job would rejoin at the same few long edges.
        return is_thorough ||
               (tour.area.holds(2 * city) && may_lead_out(region, tour, subtour, city, piece));
    });
    return team.best_proposal(count, [&](int i, Cost bar) {
        const int city = cities[i];
        const Link left = tour.link(2 * city), right = tour.link(2 * city + 1);
        const Cost most = is_thorough ? endless - 1 : larger(left.cost, right.cost);
        Rejoining best{bar, -1, -1};
        for (const Candidate *added = region.candidates_of(city); added->cost <= most; ++added)
            if (added->city != city_of(left.mate) && added->city != city_of(right.mate) &&
                !subtour.holds(sequence.place(2 * added->city)))
                best = rejoin_by(region, tour, city, *added, gain, split, best);
        return best;
    });
}

} // namespace gpu_tc
