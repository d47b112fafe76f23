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

// Returns the best rejoining of a subtour, if it costs less than `gain`.
//
// Unless it `is_thorough`, it adds only edges that cost no more than one that is cut beside them.
// A large subtour offers enough of those.
template <class Team>
DEVICE_CALL Rejoining find_rejoining(Team team, const Region &region, const Tour &tour,
                                     Subtour subtour, Cost gain, bool is_thorough, Split split) {
    const Sequence &sequence = tour.sequence;
    int piece = 0; // This is only where the next lookup starts, so each lane may have its own.
    return team.best_proposal(subtour.length / 2, [&](int i, Cost bar) {
        const int city = city_of(sequence.end_at(subtour.place(2 * i), piece));
        Rejoining best{bar, -1, -1};
        // Otherwise every part of a split job would rejoin at the same few long edges.
        if (!is_thorough && !tour.area.holds(2 * city))
            return best;
        const Link left = tour.link(2 * city), right = tour.link(2 * city + 1);
        const Cost most = is_thorough ? endless - 1 : larger(left.cost, right.cost);
        const Candidate *const candidates = region.candidates_of(city);
        // Most candidates are ruled out without a branch, several at a time.
        u32 open = 0;
        for (int k = 0; k == 0 || candidates[k - 1].cost <= most;)
            for (const int block_end = k + candidate_block; k < block_end; ++k) {
                const Candidate added = candidates[k];
                const bool is_inside =
                    subtour.is_whole_pieces & sequence.lies_in(piece, added.city);
                open |= u32((added.cost <= most) & !is_inside & (added.city != city_of(left.mate)) &
                            (added.city != city_of(right.mate)))
                        << k;
            }
        for (; open; open &= open - 1)
            if (const Candidate added = candidates[lowest_bit(open)];
                !subtour.holds(sequence.place(2 * added.city)))
                best = rejoin_by(region, tour, city, added, gain, split, best);
        return best;
    });
}

} // namespace gpu_tc
