// Heating from collective experience: the excitation is a stretch of the difference between the
// tour and its *guide*, another archive state. Edges on which the two agree are frozen.
//
// A trial follows a trail of the difference from some edge, and closes it at the point where that
// costs least. Swapping its edges may leave subtours, which are rejoined.
#pragma once
#include "rejoin.h"
#include "trails.h"

namespace gpu_tc {

class Guide {
  public:
    Guide() = default;

    DEVICE Guide(const Method &method, int size, Arena &arena)
        : trails(method.trail_edges ? 2 * size : 0, arena),
          is_tried(arena.take<u8>(method.trail_edges ? 2 * size : 0)), cursor(0), trail(0) {}

    template <class Team>
    DEVICE_CALL void load(Team team, const Region &region, const Tour &tour, int slot,
                          Random random) {
        trails.find(team, region, tour, slot, random);
        // Trails may lead anywhere, but trials start only within the area. One that begins with a
        // tie is most likely on a plateau, and gains nothing.
        team.each(trails.size(), [&](int i) {
            const bool is_tie = trails[i].gain_before == trails[i + 1].gain_before;
            is_tried[trails[i].head] = is_tie || !tour.area.holds(trails[i].head);
        });
    }

    // Each edge of the difference starts at most one trial in each direction.
    DEVICE bool is_exhausted() const { return cursor == trails.size(); }

    // Returns a city of the last excitation.
    DEVICE int centre() const { return city_of(trails[cursor - 1].head); }

    // Returns whether the city has the same two neighbours on the tour as on the guide.
    DEVICE bool agrees_at(const Tour &tour, int city) const {
        return !trails.differs(tour, 2 * city) && !trails.differs(tour, 2 * city + 1);
    }

    // Makes the next trial. Returns whether it has excited the tour within the job's allowance. If
    // not, the tour must be reverted.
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
            const Cost allowance = Cost(smaller(region.as_cost(method.allowance * spacing), 1e16f));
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
            // Most excitations swap two edges. If that is uphill, a long search seldom repays it.
            const int most_cities = size == 2 && tour.change >= 0 ? few_cities : region.size;
            const Cost most_rise = Cost(float(allowance) * (1 + allowance_per_edge * float(size)));
            return rejoin_subtours(team, region, tour, most_rise, most_cities, outcome);
        }
    }

  private:
    // An uphill swap of two edges is given up if it leaves a subtour of more cities than this.
    static constexpr int few_cities = 40;
    // The quench has more to mend in a longer stretch, so each edge adds this to its allowance.
    static constexpr float allowance_per_edge = 0.03f;

    Trails trails;
    // This has an entry for each end, and says that no trial is to start there.
    u8 *is_tried;
    // The next trial starts at this step or later, and so in this trail or later.
    int cursor, trail;

    // Returns after how many cuts the stretch is best closed, or 0 if never within the allowance.
    template <class Team>
    DEVICE static int best_size(Team team, const Region &region, const Tour &tour, Stretch stretch,
                                int limit, Cost allowance) {
        limit = smaller(limit, stretch.size());
        // A stretch also ends at an edge that an earlier cycle has changed.
        const int changed = team.first(
            limit, [&](int k) { return stretch[k].loose != tour.mate(stretch[k].head); });
        const int to = city_of(stretch[0].head);
        return 1 + team.best(changed < 0 ? limit : changed, [&](int k, Cost bar) -> Cost {
            const TrailStep step = stretch[k];
            const int from = city_of(step.loose);
            const Cost open = allowance + step.gain_before + tour.link(step.head).cost;
            if (!region.gap(from, to).may_cost_less(open - bar) || k == 0 || from == to)
                return 0;
            return open - region.cost(from, to);
        });
    }

    // Rejoins the smallest subtour until one tour is left, or gives up and returns false.
    template <class Team>
    DEVICE static bool rejoin_subtours(Team team, const Region &region, Tour &tour, Cost allowance,
                                       int most_cities, Outcome &outcome) {
        for (int made = 0;; ++made) {
            const Subtour smallest = tour.retrace(team);
            const int cities = smallest.length / 2;
            if (cities == region.size)
                break;
            if (cities > most_cities || made == most_rejoinings)
                return false;
            team.once([&] { outcome.evaluations += cities; });
            const Rejoining found =
                find_rejoining(team, region, tour, smallest, allowance - tour.change,
                               cities <= thorough_cities, no_split);
            if (found.gain == 0)
                return false;
            tour.rewire_pair(team, region, found.inner, found.outer);
        }
        tour.sequence.tidy(team);
        return true;
    }
};

} // namespace gpu_tc
