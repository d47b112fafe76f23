// A region as a job sees it: the cost of any edge, candidate lists, and the tours in its slots.
#pragma once
#include "job.h"

namespace gpu_tc {

class Region {
  public:
    int size, width;
    float typical_edge;

    Region() = default;

    DEVICE Region(const Group &group, const Layout &layout)
        : size(layout.size), width(layout.width), typical_edge(float(layout.typical_edge)),
          metric{layout.norm, layout.placed, group.points + layout.first_city,
                 group.weights + layout.first_weight},
          precision(layout.precision), sketches(group.sketches + layout.first_city),
          sites(group.sites + layout.first_city),
          candidates(group.candidates + layout.first_candidate),
          orders(group.orders + layout.first_city),
          all_neighbours(group.neighbours + 2 * layout.first_city), slot_size(group.size) {}

    DEVICE int *order(int slot) const { return orders + slot * slot_size; }
    DEVICE int *neighbours(int slot) const { return all_neighbours + 2 * slot * slot_size; }

    // Whether the tour in a slot has the edge (a, b).
    DEVICE bool has_edge(int slot, int a, int b) const {
        const int *pair = neighbours(slot) + 2 * a;
        return (pair[0] == b) | (pair[1] == b);
    }

    // Notes each city's neighbours on the tour whose order a slot holds, and returns its length.
    template <class Team> DEVICE Cost complete_slot(Team team, int slot) const {
        const int *const cities = order(slot);
        int *const pairs = neighbours(slot);
        return team.sum(size, [&](int i) {
            const int city = cities[i], next = cities[i + 1 < size ? i + 1 : 0];
            pairs[2 * city] = cities[i ? i - 1 : size - 1];
            pairs[2 * city + 1] = next;
            return length(city, next);
        });
    }

    // Cheapest first, and ended by a cost of `endless`.
    DEVICE const Candidate *candidates_of(int city) const {
        return candidates + i64(city) * (width + 1);
    }
    DEVICE int candidate_count(int city) const { return sites[city].candidate_count; }

    DEVICE bool is_fixed(int a, int b) const {
        return (sites[a].fixed[0] == b) | (sites[a].fixed[1] == b);
    }

    DEVICE bool directed() const { return metric.norm == Norm::directed; }

    DEVICE_CALL Cost length(int a, int b) const { return metric(a, b); }

    // Penalties add the same to every tour, but steer the search. No cost is negative.
    DEVICE Cost cost(int a, int b) const { return cost(a, b, length(a, b)); }
    DEVICE Cost cost(int a, int b, Cost known_length) const {
        return known_length * precision + sites[a].penalty + sites[b].penalty;
    }
    DEVICE Cost as_length(Cost change) const { return change / precision; }
    DEVICE float as_cost(float a_length) const { return a_length * float(precision); }

    // Dense and sparse parts are heated alike if a temperature is multiplied by this.
    DEVICE float spacing(int city) const { return sites[city].spacing; }

    // False only if cost(a, b) >= limit. It spares most exact distances, which need doubles.
    DEVICE bool may_cost_less(int a, int b, Cost limit) const {
        const float reach = float(limit) * 1.00001f - sketches[a].surcharge - sketches[b].surcharge;
        return squared_line(a, b) <= reach * magnitude(reach);
    }

    // Roughly the straight line between two cities, as a cost; 0 if they have no coordinates.
    DEVICE float line(int a, int b) const {
        return larger(a, b) < metric.size ? sqrt(squared_line(a, b)) : 0;
    }

  private:
    Metric metric;
    Cost precision;
    const Sketch *sketches;
    const Site *sites;
    const Candidate *candidates;
    int *orders, *all_neighbours;
    i64 slot_size;

    DEVICE float squared_line(int a, int b) const {
        const Sketch p = sketches[a], q = sketches[b];
        const float x = p.x - q.x, y = p.y - q.y, z = p.z - q.z;
        return x * x + y * y + z * z;
    }
};

} // namespace gpu_tc
