// This header holds the ways to choose regions. Each returns a region for every city, or -1 for a
// city that is in none. A *tile* is one of the compact regions that cover a whole problem.
#pragma once
#include "random.h"
#include "tours/tsp.h"

namespace gpu_tc {

// These number the random streams of a tiling. The streams below 8 sample pairs of cities.
enum TilingStream : u64 { for_balance = 8, for_left, for_right, for_path_end, for_seams };

// This divides some cities into compact regions of equal size, by bisecting along random
// directions. It needs only distances, so it serves symmetric matrices too.
class Tiling {
  public:
    std::vector<int> region_of;

    Tiling(const Tsp &tsp, const Cities &chosen, int regions, Random random)
        : region_of(tsp.space->count, -1), metric(tsp.space->metric), cities(chosen),
          run_length(run_length_for(regions)) {
        std::vector<Run> runs;
        for (size_t first = 0; first < cities.size(); first += run_length)
            runs.emplace_back(0, cities[first]);
        bisect(runs, 0, regions, random);
        if (const int size = tsp.space->count; size > metric.size) {
            // The city that closes an open path goes with one of the path's ends.
            const i64 position =
                std::find(tsp.tour.begin(), tsp.tour.end(), size - 1) - tsp.tour.begin();
            const int offset = random[for_path_end].below(2) ? 1 : size - 1;
            region_of[size - 1] = region_of[tsp.tour[(position + offset) % size]];
        }
    }

  private:
    // A *run* is a few consecutive cities that go to the same region. It is stored as a sort key
    // and its first city.
    using Run = std::pair<Cost, int>;

    // A run has at most this many cities, and is shorter if a region would have too few runs.
    static constexpr int longest_run = 8, least_runs_per_region = 512;

    const Metric &metric;
    const Cities &cities;
    int run_length;

    // Cities with coordinates are numbered along a curve, so consecutive ones lie close together.
    // That holds only if all of them take part.
    int run_length_for(int regions) const {
        if (!metric.has_points() || int(cities.size()) != metric.size)
            return 1;
        return std::clamp(metric.size / regions / least_runs_per_region, 1, longest_run);
    }

    void bisect(std::span<Run> runs, int first_region, int regions, Random random) {
        if (regions == 1) {
            for (const auto &[key, city] : runs)
                std::fill_n(&region_of[city], std::min(run_length, metric.size - city),
                            first_region);
            return;
        }
        // The farthest of a few random pairs tends to lie along the region's longer side.
        const auto sample = [&](u64 draw) {
            return runs[random[draw].below(int(runs.size()))].second;
        };
        int from = sample(0), to = sample(1);
        for (u64 draw = 2; draw < for_balance; draw += 2)
            if (metric(sample(draw), sample(draw + 1)) > metric(from, to)) {
                from = sample(draw);
                to = sample(draw + 1);
            }
        for (auto &[key, city] : runs)
            key = metric(from, city) - metric(to, city);
        // Each side gets at least a third of the regions.
        const int fewest = (regions + 2) / 3;
        const int left = fewest + random[for_balance].below(regions - 2 * fewest + 1);
        const size_t middle = runs.size() * left / regions;
        // Sampling depends on the order within the halves, so that order must be defined.
        std::vector<Run> ranked(runs.begin(), runs.end());
        std::nth_element(ranked.begin(), ranked.begin() + i64(middle), ranked.end());
        std::stable_partition(runs.begin(), runs.end(),
                              [&](const Run &item) { return item < ranked[middle]; });
        bisect(runs.first(middle), first_region, left, random[for_left]);
        bisect(runs.subspan(middle), first_region + left, regions - left, random[for_right]);
    }
};

inline std::vector<int> tiles(const Tsp &tsp, int regions, Random random) {
    if (regions == 1)
        return std::vector<int>(tsp.space->count);
    Cities all(tsp.space->metric.size);
    std::iota(all.begin(), all.end(), 0);
    return Tiling(tsp, all, regions, random).region_of;
}

// Returns the cities within `depth` steps of the tour's free edges that pass the test. A step leads
// along the tour or to a near neighbour.
template <class Test> Cities around_edges(const Tsp &tsp, Test test, int depth) {
    const int placed = tsp.space->metric.size;
    const Links links = links_of(tsp.tour);
    std::vector<bool> is_chosen(placed);
    Cities chosen;
    const auto choose = [&](int city) {
        if (city >= 0 && city < placed && !is_chosen[city]) {
            is_chosen[city] = true;
            chosen.push_back(city);
        }
    };
    for (int city = 0; city < placed; ++city)
        if (const int next = links[city][1]; !tsp.space->is_fixed(city, next) && test(city, next)) {
            choose(city);
            choose(next);
        }
    for (size_t done = 0; depth-- > 0;)
        for (const size_t end = chosen.size(); done < end; ++done) {
            const int city = chosen[done];
            std::for_each(links[city].begin(), links[city].end(), choose);
            std::ranges::for_each(tsp.nearest(city), choose);
        }
    std::sort(chosen.begin(), chosen.end());
    return chosen;
}

// Divides the chosen cities into regions. Three cities have only one tour, so they get no region.
inline std::vector<int> tiles_of(const Tsp &tsp, const Cities &chosen, int regions, Random random) {
    return chosen.size() < 4 ? std::vector<int>(tsp.space->count, -1)
                             : Tiling(tsp, chosen, regions, random).region_of;
}

// Returns regions for the *seams*: the cities along the borders of these tiles, where fixed edges
// kept a sweep from improving the tour. A region has at most `region_size` cities. Unless the seams
// are short, the number of regions is even, so that two workers finish together.
inline std::vector<int> seams(const Tsp &tsp, const std::vector<int> &tile_of, int depth,
                              int region_size, Random random) {
    const Cities band =
        around_edges(tsp, [&](int a, int b) { return tile_of[a] != tile_of[b]; }, depth);
    const int size = int(band.size()), regions = (size + region_size - 1) / region_size;
    const bool is_short = size < region_size / 4;
    return tiles_of(tsp, band, is_short ? 1 : regions + regions % 2, random);
}

// Returns one region, made of the ends of the `count` longest edges. An edge that is long enough to
// pass through a tile cannot be removed in any tile.
inline std::vector<int> ends_of_longest_edges(const Tsp &tsp, int count) {
    const Space &space = *tsp.space;
    // Each edge has minus its length, and the city that it leaves. Fixed edges sort last.
    std::vector<std::pair<Cost, int>> edges(space.count);
    for (int previous = tsp.tour.back(); const int city : tsp.tour) {
        edges[previous] = {space.is_fixed(previous, city) ? 1 : -space.metric(previous, city),
                           previous};
        previous = city;
    }
    std::vector ranked = edges;
    std::nth_element(ranked.begin(), ranked.begin() + count, ranked.end());
    const auto is_long = [&](int from, int) { return edges[from] < ranked[count]; };
    return tiles_of(tsp, around_edges(tsp, is_long, 0), 1, {0});
}

} // namespace gpu_tc
