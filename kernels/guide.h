// Heating from collective experience: the excitation is a stretch of the difference between the
// tour and its *guide*, another archive state. Edges on which the two agree are frozen.
//
// The difference falls into trails that alternate between the tour's edges and the guide's. A
// trial follows one from some edge, and closes it at the point where that costs least. Swapping
// its edges may leave subtours, which are rejoined. Lanes share out the trials.
#pragma once
#include "random.h"
#include "rejoin.h"

namespace gpu_tc {

class Guide {
  public:
    DEVICE Guide(const Method &method, int size, Arena &arena)
        : ends(method.trail_edges ? 2 * size : 0), steps(arena.take<Step>(ends)),
          starts(arena.take<int>(ends)), heads(arena.take<int>(method.trail_edges + 2)),
          tried(arena.take<u8>(ends)) {}

    template <class Team>
    DEVICE void load(Team team, const Region &region, const Tour &tour, int slot, Random random) {
        neighbours = region.neighbours(slot);
        const Area area = tour.area;
        team.each(ends, [&](int end) { steps[end].loose = -1; });
        start_count = team.select(
            ends, [&](int i) { return differs(tour, area.end_at(i)); },
            [&](int i, int rank) { starts[rank] = area.end_at(i); });
        team.each(start_count, [&](int i) {
            steps[starts[i]] = step_from(region, tour, starts[i], random);
            // A trail that begins with a tie is most likely on a plateau, and gains nothing.
            tried[starts[i]] = steps[starts[i]].added == tour.link(starts[i]).cost;
        });
        // Trails may lead anywhere, but they start only within the area, whose ends come first.
        const int outside = team.first(start_count, [&](int i) { return !area.holds(starts[i]); });
        start_count = outside < 0 ? start_count : outside;
    }

    // Each edge of the difference starts one trial in each direction.
    DEVICE bool exhausted() const { return cursor == start_count; }

    // A city of the last excitation.
    DEVICE int centre() const { return city_of(starts[cursor - 1]); }

    // Makes the next excitation that is within the job's allowance. Returns whether a tour
    // resulted.
    template <class Team>
    DEVICE_CALL bool heat(Team team, const Method &method, const Region &region, Tour &tour,
                          Outcome &outcome) {
        const auto allowance_at = [&](int end) {
            return Cost(smaller(region.as_cost(method.allowance * region.typical_edge) *
                                    region.spacing(city_of(end)),
                                1e17f));
        };
        const auto trail_size = [&](int i) {
            const int start = starts[cursor + i];
            return tried[start]
                       ? 0
                       : best_size(region, tour, start, method.trail_edges, allowance_at(start));
        };
        const int found = team.first(start_count - cursor, trail_size);
        if (found < 0) {
            cursor = start_count;
            return false;
        }
        const int size = trail_size(found);
        team.each(1, [&](int) {
            for (int i = 0, head = starts[cursor + found]; i < size; ++i, head = steps[head].next) {
                heads[i] = head;
                tried[head] = tried[steps[head].loose] = true;
            }
        });
        const Cost allowance = allowance_at(starts[cursor + found]);
        cursor += found + 1;
        outcome.heating_moves += size;
        tour.rewire(team, region, heads, size);
        // Most excitations swap two edges. If that is uphill, a long search seldom repays it.
        const int most_cities = size == 2 && tour.change >= 0 ? few_cities : region.size;
        return rejoin_subtours(team, region, tour, allowance, most_cities, outcome.evaluations);
    }

  private:
    // A trail cuts the edge from a head to `loose`, and adds the guide's edge on to `next`.
    struct alignas(16) Step {
        Cost added;
        int loose; // -1 off the difference
        int next;
    };

    static constexpr int few_cities = 40;

    int ends;
    Step *steps;
    int *starts, *heads;
    u8 *tried;
    const int *neighbours = nullptr; // the guide's two *ports* for each city
    int start_count = 0, cursor = 0;

    DEVICE bool differs(const Tour &tour, int end) const {
        const int other = city_of(tour.mate(end));
        return neighbours[end] != other && neighbours[end ^ 1] != other;
    }

    DEVICE bool is_offered(const Tour &tour, int port) const {
        const int other = neighbours[port];
        return other != city_of(tour.mate(port)) && other != city_of(tour.mate(port ^ 1));
    }

    // Where a trail passes a city, it goes between one of its differing ends and one of its
    // offered ports, of which it has as many. Returns the bit by which their numbers differ, which
    // is random where there is a choice.
    DEVICE int turn(const Tour &tour, int city, Random random) const {
        const bool end0 = differs(tour, 2 * city), end1 = differs(tour, 2 * city + 1);
        return end0 != end1 ? end1 != is_offered(tour, 2 * city + 1)
                            : int(random[u64(city)].key & 1);
    }

    DEVICE Step step_from(const Region &region, const Tour &tour, int head, Random random) const {
        const int loose = tour.mate(head), port = loose ^ turn(tour, city_of(loose), random);
        const int city = neighbours[port];
        const int arrival = 2 * city + (neighbours[2 * city] != city_of(loose));
        return {region.cost(city_of(loose), city), loose, arrival ^ turn(tour, city, random)};
    }

    // After how many cuts the trail from `start` is best closed; 0 if never within the allowance.
    DEVICE_CALL int best_size(const Region &region, const Tour &tour, int start, int limit,
                              Cost allowance) const {
        Cost gain = 0, best = -allowance;
        int chosen = 0;
        // A trail also ends at an edge that an earlier cycle has changed.
        for (int size = 1, head = start; size <= limit && steps[head].loose == tour.mate(head);
             ++size) {
            const Step step = steps[head];
            const int from = city_of(step.loose), to = city_of(start);
            gain += tour.link(head).cost;
            if (size > 1 && region.may_cost_less(from, to, gain - best) && from != to)
                if (const Cost net = gain - region.cost(from, to); net > best) {
                    best = net;
                    chosen = size;
                }
            if (step.next == start)
                break;
            gain -= step.added;
            head = step.next;
        }
        return chosen;
    }

    // Rejoins the smallest subtour until one tour is left, or gives up with false.
    template <class Team>
    DEVICE bool rejoin_subtours(Team team, const Region &region, Tour &tour, Cost allowance,
                                int most_cities, i64 &evaluations) {
        for (int made = 0;; ++made) {
            const Subtour smallest = tour.retrace(team);
            if (smallest.length == ends)
                break;
            if (smallest.length / 2 > most_cities)
                return false;
            evaluations += smallest.length / 2;
            const Rejoining found = find_rejoining(
                team, region, tour, smallest, allowance - tour.change,
                smallest.length / 2 <= thorough_cities, [](int, int) { return true; });
            if (found.inner < 0 || made == most_rejoinings)
                return false;
            team.each(2, [&](int i) { heads[i] = i ? found.outer : found.inner; });
            tour.rewire(team, region, heads, 2);
        }
        tour.sequence.tidy(team);
        return true;
    }
};

} // namespace gpu_tc
