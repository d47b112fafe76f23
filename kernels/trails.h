// This header divides the difference between a tour and its guide into trails.
//
// A *trail* is a closed walk that alternates between an edge that only the tour has and an edge
// that only the guide has. Each such pair of edges is a *step*. A *stretch* is a run of consecutive
// steps.
//
// The steps of each trail are stored in order, with a running sum of their gains. So the lanes can
// evaluate all the lengths of a stretch at once, without following pointers.
#pragma once
#include "random.h"
#include "tour.h"

namespace gpu_tc {

// A step cuts the tour's edge from `head` to `loose`, and adds the guide's edge on to the head of
// the next step.
struct alignas(16) TrailStep {
    Cost gain_before; // This sums the gains of all earlier steps, including those of other trails.
    int head, loose;
};

// This is the longest stretch from a given step, which goes once around its trail.
class Stretch {
  public:
    DEVICE Stretch(const TrailStep *trail, int trail_length, int first_step)
        : steps(trail), length(trail_length), start(first_step),
          gain_at_start(trail[first_step].gain_before),
          trail_gain(trail[trail_length].gain_before - trail[0].gain_before) {}

    DEVICE int size() const { return length; }

    // Returns step k of the stretch, with its `gain_before` counted from the start of the stretch.
    DEVICE TrailStep operator[](int k) const {
        const bool wraps = start + k >= length;
        TrailStep step = steps[start + k - (wraps ? length : 0)];
        step.gain_before += (wraps ? trail_gain : 0) - gain_at_start;
        return step;
    }

  private:
    const TrailStep *steps;
    int length, start;
    Cost gain_at_start, trail_gain;
};

class Trails {
  public:
    Trails() = default;

    DEVICE Trails(int end_count, Arena &arena)
        : step_count(0), trail_count(0), neighbours(nullptr),
          steps(arena.take<TrailStep>(end_count + 1)), bounds(arena.take<int>(end_count / 2 + 1)),
          next(arena.take<int>(end_count)) {}

    // Finds the trails that pass through the tour's area. Each edge of the difference is in one
    // step for each direction.
    template <class Team>
    DEVICE void find(Team team, const Region &region, const Tour &tour, int slot, Random random) {
        team.once([&] { neighbours = region.neighbours(slot); });
        const Area area = tour.area;
        // These ends have an edge that the guide lacks. Those in the area come first.
        int *const differing = tour.spare_room();
        const int count = team.collect(area.end_count, differing, [&](int i, int &end) {
            end = area.end_at(i);
            return differs(tour, end);
        });
        team.each(count,
                  [&](int i) { next[differing[i]] = next_head(tour, differing[i], random); });
        team.once([&] { lay_out(area, differing, count); });
        team.each(step_count, [&](int i) { steps[i].loose = tour.mate(steps[i].head); });
        const auto gain_of = [&](int i) -> Cost {
            if (i == step_count)
                return 0;
            const int head = steps[i].head, loose = steps[i].loose;
            return tour.link(head).cost - region.cost(city_of(loose), city_of(~next[head]));
        };
        team.running_sums(step_count + 1, gain_of,
                          [&](int i, Cost total) { steps[i].gain_before = total; });
    }

    // Returns room for a number for each end, which is free once the trails have been found.
    DEVICE int *spare_room() const { return next; }

    // Returns the number of steps of all trails.
    DEVICE int size() const { return step_count; }
    DEVICE const TrailStep &operator[](int step) const { return steps[step]; }

    // Returns the stretch that begins at this step. The search for the step's trail starts at
    // `trail`, which must not be past it, and sets `trail` to it.
    template <class Team> DEVICE Stretch stretch_from(Team team, int step, int &trail) const {
        trail +=
            team.first(trail_count - trail, [&](int i) { return bounds[trail + i + 1] > step; });
        return {steps + bounds[trail], bounds[trail + 1] - bounds[trail], step - bounds[trail]};
    }

    // Returns whether the guide lacks the tour's edge at this end.
    DEVICE bool differs(const Tour &tour, int end) const {
        const int other = city_of(tour.mate(end));
        return (neighbours[end] != other) & (neighbours[end ^ 1] != other);
    }

  private:
    int step_count, trail_count;
    // This array holds city c's two neighbours on the guide, at the indices 2c and 2c + 1. Those
    // indices are the city's *ports*, and are to the guide what ends are to the tour.
    const int *neighbours;
    TrailStep *steps;
    int *bounds; // Trail t has the steps from bounds[t] up to bounds[t + 1].
    int *next;   // This is each head's next head, with all bits inverted once it is in a trail.

    // Returns whether the tour lacks the guide's edge at this port.
    DEVICE bool is_only_in_guide(const Tour &tour, int port) const {
        const int other = neighbours[port];
        const int first = city_of(tour.mate(port)), second = city_of(tour.mate(port ^ 1));
        return (other != first) & (other != second);
    }

    // A trail passes through a city between an end that only the tour uses and a port that only the
    // guide uses. A city has equally many of each. Returns the bit by which the numbers of a paired
    // end and port differ. It is random if the city has two of each.
    DEVICE int pairing_bit(const Tour &tour, int city, Random random) const {
        const bool end0 = differs(tour, 2 * city), end1 = differs(tour, 2 * city + 1);
        return end0 != end1 ? end1 != is_only_in_guide(tour, 2 * city + 1)
                            : int(random[u64(city)].key & 1);
    }

    // Returns the head of the step that follows the one with this head.
    DEVICE int next_head(const Tour &tour, int head, Random random) const {
        const int loose = tour.mate(head), port = loose ^ pairing_bit(tour, city_of(loose), random);
        const int city = neighbours[port];
        const int arrival = 2 * city + (neighbours[2 * city] != city_of(loose));
        return arrival ^ pairing_bit(tour, city, random);
    }

    // Follows each trail that has a head in the area, and stores its heads in order.
    DEVICE void lay_out(Area area, const int *differing, int count) {
        int laid = bounds[0] = 0;
        for (int i = 0; i < count && area.holds(differing[i]); ++i) {
            int head = differing[i], following = next[head];
            if (following < 0)
                continue;
            for (; following >= 0; head = following, following = next[head]) {
                steps[laid++].head = head;
                next[head] = ~following;
            }
            bounds[++trail_count] = laid;
        }
        step_count = laid;
    }
};

} // namespace gpu_tc
