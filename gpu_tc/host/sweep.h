// Cuts tours into disjoint windows, and stitches the windows' results together again.
#pragma once
#include "job.h"
#include "subtours.h"
#include "tiling.h"

namespace gpu_tc {

// The windows of several tours, in the flat arrays that `job.h` describes. Different tours may be
// cut, and stitched, at the same time.
class Sweep {
  public:
    std::vector<int> sizes, cities, stops, guides;

    Sweep(const Space &space, int tours, int tiles, bool is_guided)
        : sizes(size_t(tours) * tiles), cities(size_t(tours) * space.count), stops(cities.size()),
          guides(is_guided * 2 * cities.size(), -1), space(space), tiles(tiles) {}

    // Each path that leaves a tile and comes back becomes a fixed edge of its window.
    void cut(int index, std::span<const int> tour, std::span<const int> guide, Random random) {
        const int size = space.count;
        const std::vector<int> tile_of = tiles_for(tour, random);
        std::vector<int> local(size);
        for (int city = 0; city < size; ++city)
            local[city] = sizes[size_t(index) * tiles + tile_of[city]]++;
        const std::vector<size_t> starts = window_starts(index);
        std::vector<size_t> filled = starts;
        const auto is_free = [&](int a, int b) {
            return tile_of[a] == tile_of[b] && !space.is_required(a, b);
        };
        for (int i = 0; i < size; ++i) {
            const int city = tour[i], next = tour[i + 1 < size ? i + 1 : 0], tile = tile_of[city];
            cities[starts[tile] + local[city]] = city;
            stops[filled[tile]++] =
                local[city] << stop_shift | (is_free(city, next) ? 0 : fixed_edge);
        }
        for (int i = 0; i < int(guide.size()); ++i)
            if (const int a = guide[i ? i - 1 : size - 1], b = guide[i]; is_free(a, b)) {
                guides[2 * (starts[tile_of[a]] + local[a]) + 1] = local[b];
                guides[2 * (starts[tile_of[b]] + local[b])] = local[a];
            }
    }

    // Each window's result is a tour if the other windows stay as they were. Together they may
    // leave subtours. Then the parts at fault are either left out or kept and rejoined.
    Cities stitch(int index, std::span<const int> tour, const int *new_stops,
                  Lists candidates) const {
        const std::vector<size_t> starts = window_starts(index);
        if (tiles == 1) {
            Cities whole(new_stops + starts[0], new_stops + starts[1]);
            for (int &stop : whole)
                stop >>= stop_shift;
            return whole;
        }
        Links donor = links_of(tour);
        each_free_edge(starts, stops.data(),
                       [&](int a, int b) { donor[a][donor[a][1] == b] = -1; });
        each_free_edge(starts, new_stops, [&](int a, int b) { donor[a][donor[a][1] == -1] = b; });
        Transcription transcription(space.metric, tour, donor);
        Cities safe = transcription.result(false);
        if (transcription.took_all())
            return safe;
        const Cities rejoined = Subtours(space, std::move(donor)).joined(candidates);
        return rejoined.empty() ? safe : merge_tours(space, safe, rejoined);
    }

  private:
    Space space;
    int tiles;

    std::vector<int> tiles_for(std::span<const int> tour, Random random) const {
        std::vector<int> tile_of = Tiling(space, tiles, random).tile_of;
        if (const int size = space.count; size > space.metric.size) {
            // The city that closes an open path goes with one of the path's ends.
            const i64 position = std::ranges::find(tour, size - 1) - tour.begin();
            tile_of[size - 1] = tile_of[tour[(position + (random.below(2) ? 1 : size - 1)) % size]];
        }
        return tile_of;
    }

    // Of one tour's windows, and the end of the last.
    std::vector<size_t> window_starts(int index) const {
        std::vector<size_t> starts{size_t(index) * space.count};
        for (int tile = 0; tile < tiles; ++tile)
            starts.push_back(starts.back() + sizes[size_t(index) * tiles + tile]);
        return starts;
    }

    // Visits each edge that is not fixed, in both directions.
    template <class Visit>
    void each_free_edge(const std::vector<size_t> &starts, const int *tour, Visit visit) const {
        for (int tile = 0; tile < tiles; ++tile) {
            const size_t begin = starts[tile], end = starts[tile + 1];
            for (size_t i = begin, previous = end - 1; i < end; previous = i++)
                if (!(tour[previous] & fixed_edge)) {
                    const int a = cities[begin + (tour[previous] >> stop_shift)];
                    const int b = cities[begin + (tour[i] >> stop_shift)];
                    visit(a, b);
                    visit(b, a);
                }
        }
    }
};

} // namespace gpu_tc
