// Joins two subtours by a 2-exchange. Lanes share out the cities of the smaller one.
#pragma once
#include "tour.h"

namespace gpu_tc {

// Out go an edge (s', s) of the subtour and an edge (t, t') outside it; in come (s, t) and
// (t', s'). `inner` is the end at s' and `outer` the end at t.
struct Rejoining {
    Cost gain;
    int inner, outer;
};

// The rejoining with `city` as s that gains most, given the `gain` in hand, if that exceeds `bar`.
template <class Admits>
DEVICE_CALL Rejoining best_rejoining(const Window &window, const Tour &tour, Subtour subtour,
                                     int city, Cost gain, Cost bar, Admits admits) {
    Rejoining best{bar, -1, -1};
    const Link sides[] = {tour.link(2 * city), tour.link(2 * city + 1)};
    for (const Candidate *added = window.candidates_of(city); added->cost != endless; ++added) {
        if (added->city == city_of(sides[0].mate) || added->city == city_of(sides[1].mate) ||
            subtour.holds(tour.sequence.place(2 * added->city)))
            continue;
        for (int pair = 0; pair < 4; ++pair) {
            const int outer = 2 * added->city + pair % 2;
            const Link in = sides[pair / 2], out = tour.link(outer);
            const Cost open = gain + in.cost + out.cost - added->cost;
            if (!window.may_cost_less(city_of(out.mate), city_of(in.mate), open - best.gain))
                continue;
            const Cost net = open - window.cost(city_of(out.mate), city_of(in.mate));
            if (net > best.gain && admits(in.mate, outer))
                best = {net, in.mate, outer};
        }
    }
    return best;
}

// The best rejoining of a subtour, if it costs less than `gain`; otherwise `inner` is -1.
template <class Team, class Admits>
DEVICE Rejoining find_rejoining(Team team, const Window &window, const Tour &tour, Subtour subtour,
                                Cost gain, Admits admits) {
    const auto through = [&](int i, Cost bar) {
        const int city = city_of(tour.sequence.end_at(subtour.place(2 * i)));
        return best_rejoining(window, tour, subtour, city, gain, bar, admits);
    };
    const int found =
        team.best(subtour.length / 2, [&](int i, Cost bar) { return through(i, bar).gain; });
    return found < 0 ? Rejoining{0, -1, -1} : through(found, 0);
}

} // namespace gpu_tc
