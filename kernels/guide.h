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
    DEVICE Guide(const Job &job, Arena &arena)
        : ends(job.first_guide < 0 ? 0 : 2 * int(job.size)), steps(arena.take<Step>(ends)),
          starts(arena.take<int>(ends)), heads(arena.take<int>(job.trail_edges + 2)),
          tried(arena.take<u8>(ends)) {}

    template <class Team>
    DEVICE void load(Team team, const Window &window, const Tour &tour, const int *guide_neighbours,
                     Random random) {
        neighbours = guide_neighbours;
        const int origin = random.below(ends);
        const auto rotated = [&](int i) { return origin + i - (origin + i < ends ? 0 : ends); };
        team.each(ends, [&](int end) { steps[end].loose = -1; });
        start_count = team.select(
            ends, [&](int i) { return differs(tour, rotated(i)); },
            [&](int i, int rank) { starts[rank] = rotated(i); });
        team.each(start_count, [&](int i) {
            steps[starts[i]] = step_from(window, tour, starts[i], random);
            tried[starts[i]] = false;
        });
    }

    // Each edge of the difference starts one trial in each direction.
    DEVICE bool exhausted() const { return cursor == start_count; }

    // Makes the next excitation that is within the job's allowance. Returns whether a tour
    // resulted.
    template <class Team>
    DEVICE_CALL bool heat(Team team, const Job &job, const Window &window, Tour &tour,
                          Outcome &outcome) {
        const Cost allowance = job.allowance * job.precision;
        const auto trail_size = [&](int i) {
            const int start = starts[cursor + i];
            return tried[start] ? 0
                                : best_size(window, tour, start, int(job.trail_edges), allowance);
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
        cursor += found + 1;
        outcome.heating_moves += size;
        tour.rewire(team, window, heads, size);
        return rejoin_subtours(team, window, tour, int(job.trail_edges) / 4, allowance,
                               outcome.evaluations);
    }

  private:
    // A trail cuts the edge from a head to `loose`, and adds the guide's edge on to `next`.
    struct alignas(16) Step {
        Cost added;
        int loose; // -1 off the difference
        int next;  // -1 where the trail ends
    };

    int ends;
    Step *steps;
    int *starts, *heads;
    u8 *tried;
    const int *neighbours = nullptr; // two *slots* for each city; -1 if fixed or outside
    int start_count = 0, cursor = 0;

    DEVICE bool differs(const Tour &tour, int end) const {
        const int other = city_of(tour.mate(end));
        return neighbours[end] != other && neighbours[end ^ 1] != other && !tour.is_fixed(end);
    }

    DEVICE bool is_offered(const Tour &tour, int slot) const {
        const int other = neighbours[slot];
        return other >= 0 && other != city_of(tour.mate(slot)) &&
               other != city_of(tour.mate(slot ^ 1));
    }

    // Where a trail passes a city, it goes between one of its ends and one of its slots. Returns
    // the bit by which their numbers differ, which is random where there is a choice.
    DEVICE int turn(const Tour &tour, int city, Random random) const {
        const bool end0 = differs(tour, 2 * city), end1 = differs(tour, 2 * city + 1);
        const bool slot0 = is_offered(tour, 2 * city), slot1 = is_offered(tour, 2 * city + 1);
        return end0 != end1 && slot0 != slot1 ? end1 != slot1 : int(random[u64(city)].key & 1);
    }

    DEVICE Step step_from(const Window &window, const Tour &tour, int head, Random random) const {
        const int loose = tour.mate(head), slot = loose ^ turn(tour, city_of(loose), random);
        if (!is_offered(tour, slot))
            return {0, loose, -1};
        const int city = neighbours[slot];
        const int arrival = 2 * city + (neighbours[2 * city] != city_of(loose));
        return {window.cost(city_of(loose), city), loose, arrival ^ turn(tour, city, random)};
    }

    // After how many cuts the trail from `start` is best closed; 0 if never within the allowance.
    DEVICE_CALL int best_size(const Window &window, const Tour &tour, int start, int limit,
                              Cost allowance) const {
        Cost gain = 0, best = -allowance;
        int chosen = 0;
        // A trail also ends at an edge that an earlier cycle has changed.
        for (int size = 1, head = start; size <= limit && steps[head].loose == tour.mate(head);
             ++size) {
            const Step step = steps[head];
            const int from = city_of(step.loose), to = city_of(start);
            gain += tour.link(head).cost;
            if (size > 1 && window.may_cost_less(from, to, gain - best) && from != to)
                if (const Cost net = gain - window.cost(from, to); net > best) {
                    best = net;
                    chosen = size;
                }
            if (step.next < 0 || step.next == start)
                break;
            gain -= step.added;
            head = step.next;
        }
        return chosen;
    }

    // Rejoins the smallest subtour until one tour is left, or gives up with false.
    template <class Team>
    DEVICE bool rejoin_subtours(Team team, const Window &window, Tour &tour, int most,
                                Cost allowance, i64 &evaluations) {
        for (int made = 0;; ++made) {
            const Subtour smallest = tour.retrace(team);
            if (smallest.length == ends)
                break;
            evaluations += smallest.length / 2;
            const Rejoining found =
                find_rejoining(team, window, tour, smallest, allowance - tour.change,
                               [](int, int) { return true; });
            if (found.inner < 0 || made == most)
                return false;
            team.each(2, [&](int i) { heads[i] = i ? found.outer : found.inner; });
            tour.rewire(team, window, heads, 2);
        }
        tour.sequence.tidy(team);
        return true;
    }
};

} // namespace gpu_tc
