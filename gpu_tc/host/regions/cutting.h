// This header cuts a problem into regions, and stitches their new tours together again.
#pragma once
#include "tours/subtours.h"
#include "tours/tsp.h"
#include <optional>

namespace gpu_tc {

class Cut {
  public:
    // `region_of` gives each city's region, or -1 for a city that is in none.
    Cut(Tsp tsp, const std::vector<int> &region_of)
        : whole(std::move(tsp)), members(1 + *std::max_element(region_of.begin(), region_of.end())),
          visits(members.size()), local(region_of.size()) {
        for (int city = 0; city < int(region_of.size()); ++city)
            if (const int region = region_of[city]; region >= 0) {
                local[city] = int(members[region].size());
                members[region].push_back(city);
            }
        for (int position = 0; position < int(whole.tour.size()); ++position)
            if (const int region = region_of[whole.tour[position]]; region >= 0)
                visits[region].push_back(position);
    }

    const Cities &cities(int region) const { return members[region]; }

    std::vector<size_t> sizes() const {
        std::vector<size_t> counts;
        for (const Cities &own : members)
            counts.push_back(own.size());
        return counts;
    }

    // Returns the region as a problem of its own. Each path of the tour that leaves the region and
    // comes back becomes a fixed edge.
    Tsp region(int index) const {
        if (members[index].size() == whole.tour.size())
            return whole;
        const Space &space = *whole.space;
        const Cities &own = members[index];
        Cities tour;
        std::vector<CityPair> fixed(own.size(), {-1, -1});
        each_edge(index, [&](int a, int b, bool is_free) {
            tour.push_back(local[b]);
            if (!is_free) {
                add_partner(fixed[local[a]], local[b]);
                add_partner(fixed[local[b]], local[a]);
            }
        });
        const bool has_closing_city = own.back() >= space.metric.size;
        const int placed = int(own.size()) - (has_closing_city ? 1 : 0);
        std::vector<Point> points;
        for (int i = 0; i < placed && space.metric.has_points(); ++i)
            points.push_back(space.points[own[i]]);
        return {std::make_shared<const Space>(space.metric.norm, placed, std::move(points),
                                              submatrix({own.data(), size_t(placed)}),
                                              std::move(fixed), space.precision),
                std::move(tour)};
    }

    // Returns the whole problem with the regions' new tours. A region whose tour is empty stays as
    // it was.
    //
    // Each new tour alone would leave one tour of the whole, but together they may leave subtours.
    // Those are rejoined. If that makes the tour longer than it was, partial transcription takes
    // only the changes that leave one tour.
    Tsp stitch(const std::vector<std::span<const int>> &tours, ThreadPool pool) const {
        if (tours[0].size() == whole.tour.size())
            return whole.with_tour({tours[0].begin(), tours[0].end()});
        const Space &space = *whole.space;
        const Links earlier = links_of(whole.tour);
        Links donor = earlier;
        // Rewiring is quick, so ten cities count as one in choosing the number of threads.
        pool.for_cities(space.count / 10).each(tours.size(), [&](size_t index, ThreadPool) {
            if (!tours[index].empty())
                rewire(int(index), tours[index], donor);
        });
        if (Cities joined = Subtours(space, donor).joined(whole, earlier); !joined.empty())
            if (Tsp result = whole.with_tour(std::move(joined)); result.length <= whole.length)
                return result;
        return whole.with_tour(Transcription(space.metric, whole.tour, donor).result());
    }

  private:
    Tsp whole;
    std::vector<Cities> members;          // Each region lists its cities in ascending order.
    std::vector<std::vector<int>> visits; // Each region lists its cities' positions on the tour.
    std::vector<int> local;               // Each city has this index among its region's members.

    // Calls `visit(a, b, is_free)` for each edge of the region's tour, with the cities numbered as
    // in the whole problem. An edge is *free* if the search may cut it.
    template <class Visit> void each_edge(int region, Visit visit) const {
        const int last = int(whole.tour.size()) - 1;
        for (int before = visits[region].back(); const int position : visits[region]) {
            const int a = whole.tour[before], b = whole.tour[position];
            const bool are_adjacent = before == (position > 0 ? position - 1 : last);
            visit(a, b, are_adjacent && !whole.space->is_fixed(a, b));
            before = position;
        }
    }

    // Returns the distances among these cities, or null if they have coordinates. The matrix is
    // symmetric, since a directed one is never cut.
    std::shared_ptr<const Cost> submatrix(std::span<const int> own) const {
        if (whole.space->metric.has_points())
            return nullptr;
        const auto weights = std::make_shared<std::vector<Cost>>();
        weights->reserve(own.size() * own.size());
        for (const int a : own)
            for (const int b : own)
                weights->push_back(whole.space->metric(a, b));
        return {weights, weights->data()};
    }

    // Replaces the region's free edges by those of its new tour.
    void rewire(int region, std::span<const int> tour, Links &links) const {
        std::vector<CityPair> fixed(tour.size(), {-1, -1});
        each_edge(region, [&](int a, int b, bool is_free) {
            if (is_free) {
                links[a][1] = links[b][0] = -1;
            } else {
                fixed[local[a]][1] = local[b];
                fixed[local[b]][0] = local[a];
            }
        });
        for (int previous = tour.back(); const int city : tour) {
            if (fixed[city][0] != previous && fixed[city][1] != previous) {
                const int a = members[region][previous], b = members[region][city];
                add_partner(links[a], b);
                add_partner(links[b], a);
            }
            previous = city;
        }
    }
};

} // namespace gpu_tc
