// This header defines guided heating. A tour's *guide* is another state of the archive, and the
// tour is heated only where the two differ. The edges that they share are in effect frozen.
//
// A trial follows a trail (see `trails.h`) from one of its edges. Out go the tour's edges on that
// stretch, and in come the guide's edges between them, with one more edge that closes the exchange.
// The stretch ends where closing it costs least. The exchange may leave subtours, which are
// rejoined.
#pragma once
#include "rejoining_list.h"
#include "trails.h"

namespace gpu_tc {

class Guide {
  public:
    Guide() = default;

    DEVICE Guide(const Method &method, int size, Arena &arena)
        : trails(method.trail_edges ? 2 * size : 0, arena),
          is_tried(arena.take<u8>(method.trail_edges ? 2 * size : 0)), cursor(0), trail(0),
          scanned(0) {}

    template <class Team>
    DEVICE_CALL void load(Team team, const Region &region, const Tour &tour, int slot,
                          Random random) {
        trails.find(team, region, tour, slot, random);
        // Trails may lead anywhere, but trials start only within the area. No trial starts at a
        // step that gains exactly 0, since that is most likely on a plateau and leads to no gain.
        team.each(trails.size(), [&](int i) {
            const bool is_tie = trails[i].gain_before == trails[i + 1].gain_before;
            is_tried[trails[i].head] = is_tie || !tour.area.holds(trails[i].head);
        });
    }

    // Returns whether no trial is left. Each differing edge starts at most one in each direction.
    DEVICE bool is_exhausted() const { return cursor == trails.size(); }

    // Returns the city at which the last trial started.
    DEVICE int centre() const { return city_of(trails[cursor - 1].head); }

    // Returns whether the city has the same two neighbours on the tour as on the guide.
    DEVICE bool agrees_at(const Tour &tour, int city) const {
        return !trails.differs(tour, 2 * city) && !trails.differs(tour, 2 * city + 1);
    }

    // Makes the next trial that is within the method's allowance. Returns false if none is left or
    // if its subtours could not be rejoined, and the caller must then revert the tour.
    template <class Team>
    DEVICE_CALL bool heat(Team team, const Method &method, const Region &region, Tour &tour,
                          Outcome &outcome) {
        for (int start = cursor, own_trail = trail;; ++start) {
            const int passed = team.first(trails.size() - start,
                                          [&](int i) { return !is_tried[trails[start + i].head]; });
            if (passed < 0) {
                team.once([&] { cursor = trails.size(); });
                return false;
            }
            start += passed;
            const Stretch stretch = trails.stretch_from(team, start, own_trail);
            const float spacing = region.typical_edge * region.spacing(city_of(stretch[0].head));
            const Cost allowance =
                Cost(smaller(region.as_cost(method.allowance * spacing), largest_allowance));
            const int size = best_size(team, region, tour, stretch, method.trail_edges, allowance);
            if (size == 0)
                continue;
            team.each(size, [&](int k) { is_tried[stretch[k].head] = true; });
            team.each(size, [&](int k) { is_tried[stretch[k].loose] = true; });
            team.once([&] {
                cursor = start + 1;
                trail = own_trail;
                outcome.heating_moves += size;
            });
            tour.rewire(team, region, size, [&](int k) { return stretch[k].head; });
            // Most trials swap two edges. If that lengthens the tour, a long search for a rejoining
            // seldom pays.
            const int most_cities = size == 2 && tour.change >= 0 ? few_cities : region.size;
            const Cost most_rise = Cost(float(allowance) * (1 + allowance_per_edge * float(size)));
            return rejoin_subtours(team, region, tour, most_rise, most_cities, outcome);
        }
    }

  private:
    // A swap of two edges that gains nothing may leave a subtour of at most this many cities.
    static constexpr int few_cities = 40;
    // The quench can mend more in a longer stretch, so each swapped edge raises the allowance by
    // this fraction.
    static constexpr float allowance_per_edge = 0.03f;
    // The allowance is capped at this cost, so that sums with it cannot overflow.
    static constexpr float largest_allowance = 1e16f;

    Trails trails;
    // No trial starts at an end whose entry here is set.
    u8 *is_tried;
    // The search for the next trial begins at step `cursor`, and in the trail numbered `trail`.
    int cursor, trail;
    // The large subtours so far had this many cities in all, unless this is `list_is_filled`.
    int scanned;
    static constexpr int list_is_filled = -1;

    // Returns how many steps of the stretch give the cheapest exchange, or 0 if none is within the
    // allowance.
    template <class Team>
    DEVICE static int best_size(Team team, const Region &region, const Tour &tour, Stretch stretch,
                                int limit, Cost allowance) {
        limit = smaller(limit, stretch.size());
        // A stretch also ends at an edge that an earlier cycle has changed.
        const int changed = team.first(
            limit, [&](int k) { return stretch[k].loose != tour.mate(stretch[k].head); });
        const int to = city_of(stretch[0].head);
        return 1 + team.best(changed < 0 ? limit : changed, [&](int k, Cost to_beat) -> Cost {
            const TrailStep step = stretch[k];
            const int from = city_of(step.loose);
            const Cost open = allowance + step.gain_before + tour.link(step.head).cost;
            if (!region.cost_bound(from, to).may_cost_less(open - to_beat) || k == 0 || from == to)
                return 0;
            return open - region.cost(from, to);
        });
    }

    // Filling the list of rejoinings costs about as much as a scan of the area. So a job scans its
    // large subtours until it has spent that much, and only then fills the list.
    template <class Team>
    DEVICE Rejoining best_rejoining(Team team, const Region &region, const Tour &tour,
                                    Subtour subtour, Cost gain, Outcome &outcome) {
        const int cities = subtour.length / 2, area_cities = tour.area.size / 2;
        const RejoiningList rejoinings(trails.spare_room(), region.size);
        const bool is_large = cities > RejoiningList::most_scanned_cities;
        if (is_large && scanned != list_is_filled && scanned + cities > area_cities) {
            rejoinings.fill(team, region, tour);
            team.once([&] {
                scanned = list_is_filled;
                outcome.evaluations += area_cities;
            });
        }
        if (is_large && scanned == list_is_filled) {
            team.once([&] { outcome.evaluations += RejoiningList::most_scanned_cities; });
            return rejoinings.find(team, region, tour, subtour, gain);
        }
        team.once([&] {
            outcome.evaluations += cities;
            scanned += is_large ? cities : 0;
        });
        return find_rejoining(team, region, tour, subtour, gain, cities <= thorough_cities,
                              no_pending_cuts);
    }

    // Rejoins the smallest subtour until one tour is left, or gives up and returns false.
    template <class Team>
    DEVICE bool rejoin_subtours(Team team, const Region &region, Tour &tour, Cost allowance,
                                int most_cities, Outcome &outcome) {
        for (int made = 0;; ++made) {
            const Subtour smallest = tour.retrace(team);
            const int cities = smallest.length / 2;
            if (cities == region.size)
                break;
            if (cities > most_cities || made == most_rejoinings)
                return false;
            const Rejoining found =
                best_rejoining(team, region, tour, smallest, allowance - tour.change, outcome);
            if (found.gain == 0)
                return false;
            tour.rewire_pair(team, region, found.inner, found.outer);
        }
        tour.sequence.tidy(team);
        return true;
    }
};

} // namespace gpu_tc
