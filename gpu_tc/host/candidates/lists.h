// This header writes each city's candidates and penalty in the form that the kernels read.
#pragma once
#include "job.h"
#include "tours/tsp.h"

namespace gpu_tc {

// Returns the most candidates that a city can have. Besides the selected ones, it gets its two
// neighbours on the best tour, and the city that closes an open path. The width is rounded up so
// that a list and its end marker fill whole blocks.
inline int list_width(const Space &space, const CandidateSettings &selection) {
    constexpr int tour_neighbours = 2, widest_list = 31;
    const int selected =
        selection.iterations ? selection.width : selection.nearest + selection.spread;
    const int closing_cities = space.count - space.metric.size;
    const int most =
        std::min({selected + tour_neighbours + closing_cities, space.count - 1, widest_list});
    return most / candidate_block * candidate_block + candidate_block - 1;
}

class CandidateLists {
  public:
    Cost typical_edge; // This is the median spacing of the cities, but at least 1.
    bool lacks_geometry;

    // Fills in each city's entry of `city_data`, and its `list_width` + 1 entries of `lists`.
    CandidateLists(const Tsp &tsp, const CandidateSettings &selection, CityData *city_data,
                   Candidate *lists, ThreadPool pool)
        : space(*tsp.space), city_data(city_data) {
        const std::shared_ptr<const ChosenCandidates> chosen =
            tsp.candidate_cache
                ? tsp.candidate_cache->find(space, tsp.tour, *tsp.neighbours, selection, pool)
                : choose_candidates(space, tsp.tour, nullptr, selection, pool);
        lacks_geometry = chosen->lacks_geometry;
        fill_city_data(chosen->spacings, chosen->penalties);
        const Links links = links_of(tsp.tour);
        const int width = list_width(space, selection);
        pool.each_city(space.count, [&](int city, Halt &) {
            fill(city, chosen->neighbours[city], links[city],
                 {lists + i64(city) * (width + 1), size_t(width + 1)});
        });
    }

  private:
    // The penalty of the city that closes a path exceeds the median by this many typical edges.
    static constexpr float closing_penalty = 2;

    const Space &space;
    CityData *city_data;

    void fill_city_data(const std::vector<float> &spacings, const std::vector<float> &penalties) {
        std::vector<float> nonzero = spacings;
        std::erase(nonzero, 0);
        typical_edge = Cost(std::max(1.f, median_of(std::move(nonzero), 1.f)));
        const double lowest = *std::min_element(penalties.begin(), penalties.end());
        for (int city = 0; city < space.count; ++city) {
            // The city that closes a path is at distance 0 from all others. Its high penalty keeps
            // the search from trying an edge to it everywhere.
            const double penalty =
                city < space.metric.size
                    ? penalties[city]
                    : median_of(penalties, 0.f) + closing_penalty * float(typical_edge);
            city_data[city] = {Cost((penalty - lowest) * double(space.precision)),
                               {space.fixed[city][0], space.fixed[city][1]},
                               spacings[city] > 0 ? spacings[city] / float(typical_edge) : 1,
                               0,
                               0,
                               0};
        }
    }

    // Writes the city's candidates in order of cost, and pads the list with endless costs.
    void fill(int city, std::span<const int> chosen, CityPair on_tour, std::span<Candidate> list) {
        int count = 0;
        const auto add = [&](int other) {
            const auto is_other = [&](const Candidate &listed) { return listed.city == other; };
            if (other < 0 || other == city || count + 1 == int(list.size()) ||
                !space.is_open(other) || space.is_fixed(city, other) ||
                std::any_of(list.begin(), list.begin() + count, is_other))
                return;
            const Cost cost = space.metric(city, other) * space.precision +
                              city_data[city].penalty + city_data[other].penalty;
            int k = count++;
            for (; k > 0 && list[k - 1].cost > cost; --k)
                list[k] = list[k - 1];
            list[k] = {cost, other};
        };
        if (space.is_open(city)) {
            if (space.count > space.metric.size)
                add(space.metric.size);
            std::for_each(on_tour.begin(), on_tour.end(), add);
            std::for_each(chosen.begin(), chosen.end(), add);
        }
        std::fill(list.begin() + count, list.end(), Candidate{endless, city});
        city_data[city].candidate_count = count;
    }
};

} // namespace gpu_tc
