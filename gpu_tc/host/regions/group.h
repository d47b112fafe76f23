// Regions that are cycled together, with all that a back end needs to know of them.
#pragma once
#include "candidates/lists.h"
#include "support/buffer.h"
#include "table.h"
#include "tours/transcription.h"
#include <bit>

namespace gpu_tc {

// Its tours are *rows*: a tour of each region, one after another.
class RegionGroup {
  public:
    std::vector<Tsp> regions;
    std::vector<Layout> layouts;
    Buffer<Point> points;
    Buffer<FloatPoint> float_points;
    Buffer<CityData> city_data;
    Buffer<Candidate> candidates;
    std::span<const Cost> weights;
    i64 size = 0, table_ints = 0;

    RegionGroup(std::vector<Tsp> all, const std::vector<Selection> &selections, ThreadPool pool)
        : regions(std::move(all)) {
        lay_out(selections);
        pool.for_cities(10 * size).each(regions.size(), [&](size_t i, ThreadPool own) {
            const Space &space = *regions[i].space;
            const i64 first = layouts[i].first_city;
            layouts[i].typical_edge = CandidateLists(regions[i], selections[i], &city_data[first],
                                                     &candidates[layouts[i].first_candidate], own)
                                          .typical_edge;
            for (int city = 0; city < space.count; ++city) {
                points[first + city] =
                    city < int(space.points.size()) ? space.points[city] : Point{};
                float_points[first + city] = float_point(space, city, city_data[first + city]);
            }
        });
    }

    RegionGroup(const RegionGroup &) = delete;

    // `noise` lengthens each edge by up to that fraction, for variety. A small region gets more.
    Cities greedy_rows(int count, const u64 *seeds, float noise, ThreadPool pool) const {
        return rows_from(count, pool, [&](size_t region, ThreadPool own) {
            const Space &space = *regions[region].space;
            const CityData *data = &city_data[layouts[region].first_city];
            const bool is_directed = space.metric.norm == Norm::directed;
            const float typical_edge = float(layouts[region].typical_edge);
            const float spread = noise + 10.f / float(space.count); // or a few cities have one tour
            return [=, &space, edges = edges_of(space, lists_of(region), own)](size_t row,
                                                                               ThreadPool alone) {
                const Random random = Random{seeds[region]}[row];
                const auto weight = [&](const Edge &edge) {
                    const auto [a, b, length] = edge;
                    // A directed matrix has lost its duals, and its best arcs have no length.
                    const float scale = is_directed ? std::max(length, typical_edge) : length;
                    return length +
                           scale * spread * float(random[u64(a) << 32 | u64(b)].below(1024)) /
                               1024 +
                           float(data[a].penalty + data[b].penalty) / float(space.precision);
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

    // Each region with every gain that the rows offer, which should come shortest first.
    std::vector<Tsp> transcribe(const int *rows, int count, ThreadPool pool) const {
        std::vector<Tsp> results = regions;
        pool.for_cities(size).each(regions.size(), [&](size_t i, ThreadPool) {
            const auto row = [&](int k) {
                return std::span(rows + k * size + layouts[i].first_city, size_t(layouts[i].size));
            };
            Cities best(row(0).begin(), row(0).end());
            for (int k = 1; k < count; ++k)
                best = merge_tours(*regions[i].space, best, row(k));
            results[i] = regions[i].with_tour(std::move(best));
        });
        return results;
    }

  private:
    std::vector<Cost> joined_weights;

    void lay_out(const std::vector<Selection> &selections) {
        i64 entries = 0;
        for (size_t i = 0; i < regions.size(); ++i) {
            const Space &space = *regions[i].space;
            const int width = list_width(space, selections[i]);
            layouts.push_back({space.metric.norm, space.count, space.metric.size, width, 0,
                               space.precision, is_planar(space), size, entries,
                               i64(joined_weights.size()), table_ints});
            size += space.count;
            entries += i64(space.count) * (width + 1);
            table_ints += Table::ints_for(space.count, width);
            // One matrix can take gigabytes, and is not copied.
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

    static bool is_planar(const Space &space) {
        const auto is_level = [&](Point point) { return point.z == space.points[0].z; };
        return space.metric.norm <= Norm::ceiling && std::has_single_bit(u64(space.precision)) &&
               std::all_of(space.points.begin(), space.points.end(), is_level);
    }

    // This is Veltkamp's split. Rounding to a float and back would be simpler, but GCC's vectorizer
    // leaves that out.
    static FloatPair split(double value) {
        const double spread = value * ((1 << 29) + 1), high = spread - (spread - value);
        return {float(high), float(value - high)};
    }

    // This also notes in `data` what the point has lost to rounding.
    static FloatPoint float_point(const Space &space, int city, CityData &data) {
        if (city >= space.metric.size)
            return {0, 0, 0, -1e18f};
        const float penalty_bound = float(data.penalty) * 0.99999f - float(space.precision);
        if (!space.metric.has_points())
            return {0, 0, 0, penalty_bound};
        const Point point = space.points[city], origin = space.points[space.metric.size / 2];
        const double scale = space.metric.least_scale() * double(space.precision);
        const auto [x, x_rest] = split((point.x - origin.x) * scale);
        const auto [y, y_rest] = split((point.y - origin.y) * scale);
        const float z = float((point.z - origin.z) * scale);
        data.x_rest = x_rest;
        data.y_rest = y_rest;
        return {x, y, z, penalty_bound - 2e-7f * (magnitude(x) + magnitude(y) + magnitude(z))};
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

    // `maker(region, pool)` gives the function that makes the region's tour for a row.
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
