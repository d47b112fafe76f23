// This header combines the parts of a split job into one tour.
//
// Each part has cycled its own copy of the state, starting cycles only in its own area. Here the
// cycles of all parts are repeated on one copy, except those that need an edge that is already
// gone. Together they may leave subtours. Each subtour is joined to another by the cheapest
// exchange of two edges. That costs next to nothing, since the subtours are large and offer many
// exchanges.
#pragma once
#include "arena.h"
#include "change_log.h"
#include "exchange.h"

namespace gpu_tc {

class PartJoiner {
  public:
    DEVICE PartJoiner(int size, Arena &arena)
        : mates(arena.take<int>(2 * size)), subtour_of(arena.take<int>(size)),
          starts(arena.take<int>(size + 1)), component_of(arena.take<int>(size)) {}

    // Leaves the tour in the job's target slot, and returns its length.
    template <class Team> DEVICE_CALL Cost join(Team team, const Region &region, const Job &job) {
        load(team, region, job.source);
        for (int part = 0; part < job.parts; ++part)
            repeat_cycles(team, ChangeLog(region, job.guide + part));
        int *const order = region.order(job.target);
        if (const int subtours = trace(team, region, order); subtours > 1) {
            if (!rejoin(team, region, order, subtours))
                load(team, region, job.source); // This is rare, and loses only this batch's gains.
            trace(team, region, order);
        }
        return region.complete_slot(team, job.target);
    }

  private:
    // A subtour counts as large if it has more cities than this.
    static constexpr int large_subtour = 1000;

    // Out go the edges at the ends `inner` and `outer`. In come an edge between those two ends,
    // and one between their mates.
    struct Connection {
        Cost score; // This is higher for a cheaper exchange, and 0 if there is none.
        int inner, outer;
    };

    int *mates;        // This has an entry for each end.
    int *subtour_of;   // This has an entry for each city.
    int *starts;       // Subtour s lies in the order from starts[s] on.
    int *component_of; // Subtours that have been joined have the same number here.

    DEVICE void link(int a, int b) {
        mates[a] = b;
        mates[b] = a;
    }

    // Loads a slot's tour into `mates`. It numbers the ends as `Tour::load` does, to match the
    // logs.
    template <class Team> DEVICE void load(Team team, const Region &region, int slot) {
        const int *const order = region.order(slot);
        team.each(region.size, [&](int i) {
            link(2 * order[i] + 1, 2 * order[i + 1 < region.size ? i + 1 : 0]);
        });
    }

    // Repeats each cycle of the log whose old edges are all still there.
    template <class Team> DEVICE void repeat_cycles(Team team, ChangeLog log) {
        for (int index = 0; const int count = log.count_at(index); index += count + 1) {
            const ChangeLog::Change *const changes = log.changes_at(index);
            const auto is_gone = [&](int i) {
                return mates[changes[i].end] != changes[i].old_mate;
            };
            if (team.first(count, is_gone) < 0)
                team.each(count, [&](int i) { mates[changes[i].end] = changes[i].new_mate; });
        }
    }

    // Writes the subtours to `order`, one after another, and returns their number.
    template <class Team> DEVICE int trace(Team team, const Region &region, int *order) {
        team.each(region.size, [&](int city) { subtour_of[city] = -1; });
        // One lane follows the edges, and a sum of one term passes its answer to all lanes.
        return int(team.sum(1, [&](int) {
            int count = 0;
            for (int first = 0, placed = 0; placed < region.size; ++first) {
                if (subtour_of[first] >= 0)
                    continue;
                starts[count] = placed;
                int end = 2 * first;
                do {
                    order[placed++] = city_of(end);
                    subtour_of[city_of(end)] = count;
                    end = mates[end ^ 1];
                } while (end != 2 * first);
                ++count;
            }
            starts[count] = region.size;
            return count;
        }));
    }

    // Joins the subtours to each other, and returns whether one tour results.
    template <class Team>
    DEVICE bool rejoin(Team team, const Region &region, const int *order, int subtours) {
        const auto size_of = [&](int subtour) { return starts[subtour + 1] - starts[subtour]; };
        team.each(subtours, [&](int subtour) { component_of[subtour] = subtour; });
        const int largest =
            team.best(subtours, [&](int subtour, Cost) { return size_of(subtour); });
        int components = subtours;
        // The largest subtour comes last, and is searched only if another could not be joined.
        for (int k = 1; k <= subtours && components > 1; ++k) {
            const int subtour = (largest + k) % subtours;
            const int *const cities = order + starts[subtour];
            const auto best_city = [&](int candidates) {
                return team.best(size_of(subtour), [&](int i, Cost) {
                    return best_connection(region, cities[i], candidates).score;
                });
            };
            // The whole batch waits for the slowest join, so a large subtour first tries only the
            // nearest candidates. It has enough cheap exchanges among those.
            int found = size_of(subtour) > large_subtour ? best_city(candidate_block) : -1;
            if (found < 0)
                found = best_city(region.width);
            if (found < 0)
                continue;
            const Connection connection = best_connection(region, cities[found], region.width);
            const int own = component_of[subtour],
                      other = component_of[subtour_of[city_of(connection.outer)]];
            team.once([&] {
                link(mates[connection.inner], mates[connection.outer]);
                link(connection.inner, connection.outer);
            });
            team.each(subtours, [&](int i) {
                component_of[i] = component_of[i] == own ? other : component_of[i];
            });
            --components;
        }
        return components == 1;
    }

    // Returns the cheapest exchange that joins this city to another component, by way of one of its
    // first `candidates`. The padding of a list names the city itself, and so is passed over.
    DEVICE_CALL Connection best_connection(const Region &region, int city, int candidates) const {
        Connection best{};
        const int own = component_of[subtour_of[city]];
        for (int k = 0; k < candidates; ++k) {
            const int other = region.candidates_of(city)[k].city;
            if (component_of[subtour_of[other]] == own)
                continue;
            for (int sides = 0; sides < 4; ++sides) {
                const int inner = 2 * city + sides / 2, outer = 2 * other + sides % 2;
                const int mate = city_of(mates[inner]), other_mate = city_of(mates[outer]);
                if (region.is_fixed(city, mate) || region.is_fixed(other, other_mate))
                    continue;
                const Cost rise = region.length(city, other) + region.length(mate, other_mate) -
                                  region.length(city, mate) - region.length(other, other_mate);
                if (endless / 2 - rise > best.score)
                    best = {endless / 2 - rise, inner, outer};
            }
        }
        return best;
    }
};

} // namespace gpu_tc
