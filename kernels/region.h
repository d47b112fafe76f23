// This header gives a job its view of a region: the cost of any edge, the candidate lists, and the
// tours in the slots.
#pragma once
#include "job.h"
#include "planar_distance.h"

namespace gpu_tc {

// This is a lower bound on the cost of an edge, in single precision. The cost is at least the
// straight line between the two cities plus `penalty_bound`.
struct CostBound {
    float squared_line; // This is 0 if a city has no coordinates.
    float penalty_bound;

    // Returns false only if the edge costs at least `limit`. That spares most exact distances.
    DEVICE bool may_cost_less(Cost limit) const {
        const float reach = float(limit) * 1.00001f - penalty_bound;
        return squared_line <= reach * magnitude(reach);
    }

    DEVICE float line() const { return sqrt(squared_line); }
};

class Region {
  public:
    int size, width;
    float typical_edge;

    Region() = default;

    DEVICE Region(const Group &group, const Layout &layout)
        : size(layout.size), width(layout.width), typical_edge(float(layout.typical_edge)),
          metric{layout.norm, layout.placed, group.points + layout.first_city,
                 group.weights + layout.first_weight},
          precision(layout.precision), length_per_cost(layout.is_planar ? 1 / float(precision) : 0),
          float_points(group.float_points + layout.first_city),
          city_data(group.city_data + layout.first_city),
          candidates(group.candidates + layout.first_candidate),
          orders(group.orders + layout.first_city),
          all_neighbours(group.neighbours + 2 * layout.first_city), slot_size(group.size) {}

    DEVICE int *order(int slot) const { return orders + slot * slot_size; }
    DEVICE int *neighbours(int slot) const { return all_neighbours + 2 * slot * slot_size; }

    // Returns whether the tour in a slot has the edge (a, b).
    DEVICE bool has_edge(int slot, int a, int b) const {
        const int *pair = neighbours(slot) + 2 * a;
        return (pair[0] == b) | (pair[1] == b);
    }

    // Fills in a slot's neighbours from its order. Each city gets the one before it and the one
    // after.
    template <class Team> DEVICE_CALL void note_neighbours(Team team, int slot) const {
        struct Visit {
            int before, city, after;
        };
        const int *const cities = order(slot);
        const int last = size - 1;
        team.map(
            size,
            [=](int i) {
                return Visit{cities[i ? i - 1 : last], cities[i], cities[i < last ? i + 1 : 0]};
            },
            [pairs = neighbours(slot)](int, Visit visit) {
                pairs[2 * visit.city] = visit.before;
                pairs[2 * visit.city + 1] = visit.after;
            });
    }

    // Fills in a slot's neighbours, and returns the length of its tour.
    template <class Team> DEVICE Cost complete_slot(Team team, int slot) const {
        note_neighbours(team, slot);
        const int *const pairs = neighbours(slot);
        return team.sum(size, [&](int city) { return length(city, pairs[2 * city + 1]); });
    }

    // Returns the city's candidates, cheapest first. An entry with a cost of `endless` follows
    // them.
    DEVICE const Candidate *candidates_of(int city) const {
        return candidates + i64(city) * (width + 1);
    }
    DEVICE int candidate_count(int city) const { return city_data[city].candidate_count; }

    DEVICE bool is_fixed(int a, int b) const {
        return (city_data[a].fixed[0] == b) | (city_data[a].fixed[1] == b);
    }

    DEVICE bool directed() const { return metric.norm == Norm::directed; }

    DEVICE_CALL Cost length(int a, int b) const {
        if (has_slow_doubles && length_per_cost > 0 && larger(a, b) < metric.size) {
            // An offset of 0.5 rounds to the nearest integer. An offset of 1 rounds up, since
            // `floor_of_distance` gives no answer near a whole number.
            const float offset = metric.norm == Norm::euclidean ? 0.5f : 1;
            const Cost found = floor_of_distance(point(a), point(b), length_per_cost, offset);
            if (found >= 0)
                return found;
        }
        return metric(a, b);
    }

    // Returns the cost of an edge, which is never negative. Its penalties only steer the search.
    DEVICE Cost cost(int a, int b) const { return cost(a, b, length(a, b)); }
    DEVICE Cost cost(int a, int b, Cost known_length) const {
        return known_length * precision + city_data[a].penalty + city_data[b].penalty;
    }
    DEVICE Cost as_length(Cost change) const { return change / precision; }
    DEVICE float as_cost(float a_length) const { return a_length * float(precision); }

    // Returns how far apart the cities are here, in typical edges. A temperature is multiplied by
    // this, so that dense and sparse places are heated alike.
    DEVICE float spacing(int city) const { return city_data[city].spacing; }

    DEVICE CostBound cost_bound(int a, int b) const {
        const FloatPoint p = float_points[a], q = float_points[b];
        const float x = p.x - q.x, y = p.y - q.y, z = p.z - q.z;
        return {larger(a, b) < metric.size ? x * x + y * y + z * z : 0,
                p.penalty_bound + q.penalty_bound};
    }

  private:
    Metric metric;
    Cost precision;
    float length_per_cost; // This is 0 unless the cities lie in a plane.
    const FloatPoint *float_points;
    const CityData *city_data;
    const Candidate *candidates;
    int *orders, *all_neighbours;
    i64 slot_size;

    DEVICE PlanarPoint point(int city) const {
        return {{float_points[city].x, city_data[city].x_rest},
                {float_points[city].y, city_data[city].y_rest}};
    }
};

} // namespace gpu_tc
