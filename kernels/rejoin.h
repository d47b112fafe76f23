// Joins two subtours by a 2-exchange. Lanes share out the cities of the smaller one.
#pragma once
#include "tour.h"

namespace gpu_tc {

// The most cities of a subtour that is worth rejoining thoroughly.
constexpr int thorough_cities = 200;

// Out go an edge (s', s) of the subtour and an edge (t, t') outside it; in come (s, t) and
// (t', s'). `inner` is the end at s' and `outer` the end at t.
struct Rejoining {
    Cost gain;
    int inner, outer;
};

// The rejoining by the edge `added` from `city` that gains most, given the `gain` in hand, if that
// beats `best`.
template <class Admits>
DEVICE_CALL Rejoining rejoin_by(const Region &region, const Tour &tour, int city, Candidate added,
                                Cost gain, Rejoining best, Admits admits) {
    for (int pair = 0; pair < 4; ++pair) {
        const int outer = 2 * added.city + pair % 2;
        const Link in = tour.link(2 * city + pair / 2), out = tour.link(outer);
        const Cost open = gain + in.cost + out.cost - added.cost;
        if (!region.may_cost_less(city_of(out.mate), city_of(in.mate), open - best.gain))
            continue;
        const Cost net = open - region.cost(city_of(out.mate), city_of(in.mate));
        if (net > best.gain && admits(in.mate, outer))
            best = {net, in.mate, outer};
    }
    return best;
}

// The best rejoining of a subtour, if it costs less than `gain`; otherwise `inner` is -1.
//
// Unless it is `thorough`, it adds only edges that cost no more than one that is cut beside them.
// A large subtour offers enough of those.
template <class Team, class Admits>
DEVICE Rejoining find_rejoining(Team team, const Region &region, const Tour &tour, Subtour subtour,
                                Cost gain, bool thorough, Admits admits) {
    const Sequence &sequence = tour.sequence;
    int piece = 0; // only where the next lookup starts, so each lane may have its own
    const auto through = [&](int i, Cost bar) {
        const int city = city_of(sequence.end_at(subtour.place(2 * i), piece));
        Rejoining best{bar, -1, -1};
        // Otherwise every part of a split job would rejoin at the same few long edges.
        if (!thorough && !tour.area.holds(2 * city))
            return best;
        const Cost most =
            thorough ? endless - 1 : larger(tour.link(2 * city).cost, tour.link(2 * city + 1).cost);
        for (const Candidate *added = region.candidates_of(city); added->cost <= most; ++added)
            if (!(subtour.is_whole_pieces && sequence.lies_in(piece, added->city)) &&
                added->city != city_of(tour.mate(2 * city)) &&
                added->city != city_of(tour.mate(2 * city + 1)) &&
                !subtour.holds(sequence.place(2 * added->city)))
                best = rejoin_by(region, tour, city, *added, gain, best, admits);
        return best;
    };
    const int found =
        team.best(subtour.length / 2, [&](int i, Cost bar) { return through(i, bar).gain; });
    return found < 0 ? Rejoining{0, -1, -1} : through(found, 0);
}

} // namespace gpu_tc
