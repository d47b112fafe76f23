// This header prepares a *group*: regions that are cycled together, with the arrays that a back end
// needs for them. `kernels/job.h` describes those arrays.
#pragma once
#include "candidates/lists.h"
#include "support/buffer.h"
#include "table.h"
#include "tours/transcription.h"
#include <bit>

namespace gpu_tc {

// A group passes tours around as *rows*. A row holds one tour of each region, one after another.
class RegionGroup {
  public:
    std::vector<Tsp> regions;
    std::vector<Layout> layouts;
    Buffer<Point> points;
    Buffer<FloatPoint> float_points;
    Buffer<CityData> city_data;
    Buffer<Candidate> candidates;
    std::span<const Cost> weights;
    i64 size = 0;       // The regions have this many cities in all.
    i64 table_ints = 0; // Their tables of excitations need this many integers in all.

    RegionGroup(std::vector<Tsp> all, const std::vector<CandidateSettings> &selections,
                ThreadPool pool)
        : regions(std::move(all)) {
        lay_out(selections);
        // Choosing candidates is slow, so each city counts as ten in choosing the number of
        // threads.
        pool.for_cities(10 * size).each(regions.size(), [&](size_t i, ThreadPool own) {
            const Space &space = *regions[i].space;
            const i64 first = layouts[i].first_city;
            const CandidateLists lists(regions[i], selections[i], &city_data[first],
                                       &candidates[layouts[i].first_candidate], own);
            layouts[i].typical_edge = lists.typical_edge;
            layouts[i].lacks_geometry = lists.lacks_geometry;
            for (int city = 0; city < space.count; ++city) {
                points[first + city] =
                    city < int(space.points.size()) ? space.points[city] : Point{};
                float_points[first + city] = float_point(space, city, city_data[first + city]);
            }
        });
    }

    RegionGroup(const RegionGroup &) = delete;

    // Returns `count` rows of greedy tours. So that they differ, each edge is lengthened at random
    // by up to the fraction `noise`, or by more in a small region.
    Cities greedy_rows(int count, const u64 *seeds, float noise, ThreadPool pool) const {
        return rows_from(count, pool, [&](size_t region, ThreadPool own) {
            const Space &space = *regions[region].space;
            const CityData *data = &city_data[layouts[region].first_city];
            const bool is_directed = space.metric.norm == Norm::directed;
            const float typical_edge = float(layouts[region].typical_edge);
            const float most_noise = noise + small_region_noise / float(space.count);
            std::vector<float> penalties(space.count);
            for (int city = 0; city < space.count; ++city)
                penalties[city] = float(data[city].penalty) / float(space.precision);
            return [=, &space, edges = edges_of(space, lists_of(region), own)](size_t row,
                                                                               ThreadPool alone) {
                const Random random = Random{seeds[region]}[row];
                const auto weight = [&](const Edge &edge) {
                    const auto [a, b, length] = edge;
                    // The duals have been subtracted from a directed matrix, so its best arcs have
                    // length 0. They need noise too.
                    const float scale = is_directed ? std::max(length, typical_edge) : length;
                    const float level = float(random[u64(a) << 32 | u64(b)].below(noise_levels));
                    return length + scale * most_noise * level / noise_levels +
                           (penalties[a] + penalties[b]);
                };
                return greedy_tour(space, edges, weight, alone);
            };
        });
    }

    Cities random_rows(int count, const u64 *seeds, ThreadPool pool) const {
        return rows_from(count, pool, [&](size_t region, ThreadPool) {
            return [=, this](size_t row, ThreadPool) {
                return random_tour(*regions[region].space, Random{seeds[region]}[row]);
            };
        });
    }

    // Returns each region with the tour that partial transcription makes of the rows. The shortest
    // row should come first. A halt leaves out all but the first `least` rows.
    std::vector<Tsp> transcribe(const int *rows, int count, int least, ThreadPool pool) const {
        std::vector<Tsp> results = regions;
        pool.for_cities(size).each(regions.size(), [&](size_t i, ThreadPool own) {
            const auto row = [&](int k) {
                return std::span(rows + k * size + layouts[i].first_city, size_t(layouts[i].size));
            };
            Cities best(row(0).begin(), row(0).end());
            for (int k = 1; k < count && (k < least || !own.halt.reached_now()); ++k)
                best = merge_tours(*regions[i].space, best, row(k));
            results[i] = regions[i].with_tour(std::move(best));
        });
        return results;
    }

  private:
    // This number, divided by a region's cities, is added to the noise. Without it, all greedy
    // tours of a few cities would be the same.
    static constexpr float small_region_noise = 10;
    // An edge's noise takes one of this many values.
    static constexpr int noise_levels = 1024;

    // This holds the matrices of several regions, one after another.
    std::vector<Cost> joined_weights;

    void lay_out(const std::vector<CandidateSettings> &selections) {
        i64 entries = 0;
        for (size_t i = 0; i < regions.size(); ++i) {
            const Space &space = *regions[i].space;
            const int width = list_width(space, selections[i]);
            layouts.push_back({space.metric.norm, space.count, space.metric.size, width, 0,
                               space.precision, is_planar(space), false, size, entries,
                               i64(joined_weights.size()), table_ints});
            size += space.count;
            entries += i64(space.count) * (width + 1);
            table_ints += Table::ints_for(space.count, width);
            // The matrix of a single region can take gigabytes, so it is not copied.
            weights = {space.weights.get(), size_t(space.rows()) * space.rows()};
            if (regions.size() > 1) {
                joined_weights.insert(joined_weights.end(), weights.begin(), weights.end());
                weights = joined_weights;
            }
        }
        points.resize(size);
        float_points.resize(size);
        city_data.resize(size);
        candidates.resize(entries);
    }

    // Returns whether `kernels/planar_distance.h` can compute the distances of this space.
    static bool is_planar(const Space &space) {
        const auto is_level = [&](Point point) { return point.z == space.points[0].z; };
        return space.metric.norm <= Norm::ceiling && std::has_single_bit(u64(space.precision)) &&
               std::all_of(space.points.begin(), space.points.end(), is_level);
    }

    // Splits a double into two floats that add up to it almost exactly, by Veltkamp's method.
    // Rounding to a float and back would be simpler, but GCC's vectorizer leaves that out.
    static FloatPair split(double value) {
        const double spread = value * ((1 << 29) + 1), high = spread - (spread - value);
        return {float(high), float(value - high)};
    }

    // Returns the city's position in single precision, and notes in `data` what it has lost to
    // rounding.
    static FloatPoint float_point(const Space &space, int city, CityData &data) {
        // The city that closes a path has no position. With this bound, none of its edges is ruled
        // out.
        constexpr float no_bound = -1e18f;
        // The bound keeps this fraction of the penalty, and gives up this fraction of the
        // coordinates. Both leave a margin for rounding errors.
        constexpr float penalty_fraction = 0.99999f, coordinate_error = 2e-7f;
        if (city >= space.metric.size)
            return {0, 0, 0, no_bound};
        const float penalty_bound = float(data.penalty) * penalty_fraction - float(space.precision);
        if (!space.metric.has_points())
            return {0, 0, 0, penalty_bound};
        const Point point = space.points[city], origin = space.points[space.metric.size / 2];
        const double scale = space.metric.least_scale() * double(space.precision);
        const auto [x, x_rest] = split((point.x - origin.x) * scale);
        const auto [y, y_rest] = split((point.y - origin.y) * scale);
        const float z = float((point.z - origin.z) * scale);
        data.x_rest = x_rest;
        data.y_rest = y_rest;
        return {x, y, z,
                penalty_bound - coordinate_error * (magnitude(x) + magnitude(y) + magnitude(z))};
    }

    Lists lists_of(size_t region) const {
        const Layout &layout = layouts[region];
        Lists lists(layout.size, layout.width);
        for (int city = 0; city < layout.size; ++city)
            for (int k = 0; k < city_data[layout.first_city + city].candidate_count; ++k)
                lists[city][k] =
                    candidates[layout.first_candidate + i64(city) * (layout.width + 1) + k].city;
        return lists;
    }

    // Returns `count` rows. `maker(region, pool)` returns a function that makes the region's tour
    // for a given row.
    template <class Maker> Cities rows_from(int count, ThreadPool pool, Maker maker) const {
        Cities rows(count * size);
        pool.for_cities(count * size).each(regions.size(), [&](size_t region, ThreadPool own) {
            const auto make = maker(region, own);
            own.each(count, [&](size_t row, ThreadPool alone) {
                const Cities tour = make(row, alone);
                std::copy(tour.begin(), tour.end(),
                          rows.begin() + i64(row) * size + layouts[region].first_city);
            });
        });
        return rows;
    }
};

} // namespace gpu_tc
