// Assigns cities to compact tiles of equal size, by bisecting along random directions.
// It needs only distances, so it serves symmetric matrices too.
#pragma once
#include "random.h"
#include "space.h"
#include <algorithm>

namespace gpu_tc {

class Tiling {
  public:
    std::vector<int> tile_of;

    Tiling(const Space &space, int tiles, Random random)
        : tile_of(space.count), metric(space.metric),
          // Cities with coordinates are numbered along a k-d tree, so runs of them can move as one.
          run(metric.has_points() ? std::clamp(metric.size / tiles / 128, 1, 8) : 1) {
        std::vector<Run> runs;
        for (int city = 0; city < metric.size && tiles > 1; city += run)
            runs.emplace_back(0, city);
        bisect(runs, 0, tiles, random);
    }

  private:
    using Run = std::pair<Cost, int>; // a sort key and the run's first city

    const Metric &metric;
    int run;

    void bisect(std::span<Run> runs, int first_tile, int tiles, Random random) {
        if (tiles == 1) {
            for (const auto &[key, city] : runs)
                std::fill_n(&tile_of[city], std::min(run, metric.size - city), first_tile);
            return;
        }
        // The farthest of a few random pairs tends to lie along the region's longer side.
        const auto sample = [&](u64 draw) {
            return runs[random[draw].below(int(runs.size()))].second;
        };
        int from = sample(0), to = sample(1);
        for (u64 draw = 2; draw < 8; draw += 2)
            if (metric(sample(draw), sample(draw + 1)) > metric(from, to)) {
                from = sample(draw);
                to = sample(draw + 1);
            }
        for (auto &[key, city] : runs)
            key = metric(from, city) - metric(to, city);
        const int fewest = (tiles + 2) / 3, left = fewest + random[8].below(tiles - 2 * fewest + 1);
        const size_t middle = runs.size() * left / tiles;
        // Sampling depends on the order within the halves, so that order must be defined.
        std::vector<Run> ranked(runs.begin(), runs.end());
        std::ranges::nth_element(ranked, ranked.begin() + i64(middle));
        std::ranges::stable_partition(runs, [&](const Run &item) { return item < ranked[middle]; });
        bisect(runs.first(middle), first_tile, left, random[9]);
        bisect(runs.subspan(middle), first_tile + left, tiles - left, random[10]);
    }
};

} // namespace gpu_tc
