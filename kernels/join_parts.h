// Makes one tour of the work of a split job.
//
// Each part has cycled its own copy of the state, from its own stretch of the difference to the
// guide. Here their cycles are repeated on one copy, except those that find an edge already gone.
// Together they may leave subtours. Each of those is joined to another by the cheapest exchange of
// two edges, which costs next to nothing, since they are large.
#pragma once
#include "arena.h"
#include "change_log.h"
#include "exchange.h"

namespace gpu_tc {

class PartJoiner {
  public:
    DEVICE PartJoiner(int size, Arena &arena)
        : mates(arena.take<int>(2 * size)), subtour_of(arena.take<int>(size)),
          starts(arena.take<int>(size + 1)), group_of(arena.take<int>(size)) {}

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
    // Out go the edges at the ends `inner` and `outer`. In come an edge between those two ends,
    // and one between their mates.
    struct Bridge {
        Cost score; // This is higher for a cheaper exchange, and 0 if there is none.
        int inner, outer;
    };

    int *mates;      // This has an entry for each end.
    int *subtour_of; // This has an entry for each city.
    int *starts;     // Subtour s lies in the order from starts[s] on.
    int *group_of;   // Subtours that have been joined have the same number here.

    DEVICE void link(int a, int b) {
        mates[a] = b;
        mates[b] = a;
    }

    // The ends are numbered as `Tour::load` numbers them.
    template <class Team> DEVICE void load(Team team, const Region &region, int slot) {
        const int *const order = region.order(slot);
        team.each(region.size, [&](int i) {
            link(2 * order[i] + 1, 2 * order[i + 1 < region.size ? i + 1 : 0]);
        });
    }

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
        // One lane follows the edges, and the sum hands its answer to all.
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

    // Returns whether one tour results.
    template <class Team>
    DEVICE bool rejoin(Team team, const Region &region, const int *order, int subtours) {
        const auto size_of = [&](int subtour) { return starts[subtour + 1] - starts[subtour]; };
        team.each(subtours, [&](int subtour) { group_of[subtour] = subtour; });
        const int largest =
            team.best(subtours, [&](int subtour, Cost) { return size_of(subtour); });
        int groups = subtours;
        // The largest subtour comes last, and is searched only if another has found no way out.
        for (int k = 1; k <= subtours && groups > 1; ++k) {
            const int subtour = (largest + k) % subtours;
            const int *const cities = order + starts[subtour];
            const int found = team.best(size_of(subtour), [&](int i, Cost) {
                return best_bridge(region, cities[i]).score;
            });
            if (found < 0)
                continue;
            const Bridge bridge = best_bridge(region, cities[found]);
            const int own = group_of[subtour], other = group_of[subtour_of[city_of(bridge.outer)]];
            team.once([&] {
                link(mates[bridge.inner], mates[bridge.outer]);
                link(bridge.inner, bridge.outer);
            });
            team.each(subtours,
                      [&](int i) { group_of[i] = group_of[i] == own ? other : group_of[i]; });
            --groups;
        }
        return groups == 1;
    }

    // Returns the cheapest exchange that joins this city to a candidate in another group.
    DEVICE_CALL Bridge best_bridge(const Region &region, int city) const {
        Bridge best{};
        for (int k = 0; k < region.candidate_count(city); ++k) {
            const int other = region.candidates_of(city)[k].city;
            if (group_of[subtour_of[other]] == group_of[subtour_of[city]])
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
