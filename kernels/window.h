// A window's cities under their local numbers: the cost of any edge, and candidate lists.
#pragma once
#include "arena.h"
#include "job.h"

namespace gpu_tc {

struct Candidate {
    Cost cost;
    int city;
};

class Window {
  public:
    int size;
    int width; // the longest candidate list; at most 32

    DEVICE Window(const Job &job, Arena &arena)
        : size(int(job.size)), width(int(job.neighbour_count) + 2),
          candidates(arena.take<Candidate>(job.size * (width + 1))), counts(arena.take<u8>(size)),
          sketches(arena.take<Sketch>(size)) {}

    // Lists each city's neighbours inside the window and its two neighbours on the start tour.
    template <class Team>
    DEVICE void load(Team team, const Job &job, const Instances &instances, const Batch &batch) {
        metric = {Norm(job.norm), int(job.instance_size), instances.points + job.first_point,
                  instances.weights + job.first_weight};
        penalties = instances.penalties + job.first_point;
        precision = job.precision;
        cities = batch.cities + job.first_city;
        const int *stops = batch.stops + job.first_city;
        team.each(size, [&](int i) {
            const int stop = stops[i], city = stop >> stop_shift;
            const int before = stops[i ? i - 1 : size - 1], after = stops[i + 1 < size ? i + 1 : 0];
            const i64 first = job.first_neighbour + i64(cities[city]) * (width - 2);
            Candidate *list = candidates + i64(city) * (width + 1);
            int count = 0;
            for (i64 k = first; k < first + width - 2; ++k) {
                list[count] = {instances.neighbour_costs[k], local_number(instances.neighbours[k])};
                count += list[count].city >= 0;
            }
            if (!(before & fixed_edge))
                count += enlist(list, count, city, before >> stop_shift);
            if (!(stop & fixed_edge))
                count += enlist(list, count, city, after >> stop_shift);
            list[count] = {endless, city};
            counts[city] = u8(count);
            sketches[city] = sketch(cities[city]);
        });
    }

    // Cheapest first, and ended by a cost of `endless`.
    DEVICE const Candidate *candidates_of(int city) const {
        return candidates + i64(city) * (width + 1);
    }
    DEVICE int candidate_count(int city) const { return counts[city]; }

    DEVICE_CALL Cost distance(int a, int b) const {
        return metric(cities[a], cities[b]) * precision;
    }

    // Penalties add the same to every tour, but steer the search. No cost is negative.
    DEVICE_CALL Cost cost(int a, int b) const {
        return distance(a, b) + penalties[cities[a]] + penalties[cities[b]];
    }

    // False only if cost(a, b) >= limit. It spares most exact distances, which need doubles.
    DEVICE bool may_cost_less(int a, int b, Cost limit) const {
        const Sketch p = sketches[a], q = sketches[b];
        const float x = p.x - q.x, y = p.y - q.y, z = p.z - q.z;
        const float reach = float(limit) * 1.00001f - p.surcharge - q.surcharge;
        return x * x + y * y + z * z <= reach * magnitude(reach);
    }

    DEVICE bool directed() const { return metric.norm == Norm::directed; }

  private:
    // A city in single precision, in units of cost. Its surcharge is the penalty less a margin
    // for every rounding error.
    struct alignas(16) Sketch {
        float x, y, z, surcharge;
    };

    Candidate *candidates;
    u8 *counts;
    Sketch *sketches;
    Metric metric{};
    const Cost *penalties = nullptr;
    const int *cities = nullptr;
    Cost precision = 1;

    DEVICE Sketch sketch(int city) const {
        if (city >= metric.size)
            return {0, 0, 0, -1e18f};
        const float surcharge = float(penalties[city]) * 0.99999f - float(precision);
        if (!metric.has_points())
            return {0, 0, 0, surcharge};
        const Point point = metric.points[city], origin = metric.points[cities[0]];
        const double scale = metric.stretch() * double(precision);
        const float x = float((point.x - origin.x) * scale);
        const float y = float((point.y - origin.y) * scale);
        const float z = float((point.z - origin.z) * scale);
        return {x, y, z, surcharge - 2e-7f * (magnitude(x) + magnitude(y) + magnitude(z))};
    }

    DEVICE int local_number(int city) const {
        if (cities[size - 1] == size - 1)
            return city < size ? city : -1;
        const int local = last_at_most(cities, size, city);
        return cities[local] == city ? local : -1;
    }

    // Sorts `other` into the list of `city`, unless it is there.
    DEVICE bool enlist(Candidate *list, int count, int city, int other) const {
        bool is_listed = false;
        for (int k = 0; k < count; ++k)
            is_listed |= list[k].city == other;
        if (is_listed)
            return false;
        const Candidate entry{cost(city, other), other};
        for (; count > 0 && list[count - 1].cost > entry.cost; --count)
            list[count] = list[count - 1];
        list[count] = entry;
        return true;
    }
};

} // namespace gpu_tc
