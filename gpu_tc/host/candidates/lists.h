// Each city's candidate neighbours and its penalty, in the form that the kernels read.
#pragma once
#include "job.h"
#include "tours/tsp.h"

namespace gpu_tc {

// Besides those selected: a city's two neighbours on the best tour, and a path's closing city.
// With the entry that ends it, a list fills whole blocks.
inline int list_width(const Space &space, const Selection &selection) {
    const int selected =
        selection.iterations ? selection.width : selection.nearest + selection.spread;
    const int most =
        std::min({selected + 2 + (space.count > space.metric.size), space.count - 1, 31});
    return most / candidate_block * candidate_block + candidate_block - 1;
}

class CandidateLists {
  public:
    Cost typical_edge; // the median spacing of the cities, and at least 1

    // Fills the city_data, and a list of `list_width` + 1 entries for each.
    CandidateLists(const Tsp &tsp, const Selection &selection, CityData *city_data,
                   Candidate *lists, ThreadPool pool)
        : space(*tsp.space), city_data(city_data) {
        const std::shared_ptr<const Choice> choice =
            tsp.choices ? tsp.choices->find(space, tsp.tour, *tsp.neighbours, selection, pool)
                        : choose_candidates(space, tsp.tour, nullptr, selection, pool);
        describe_sites(choice->spacings, choice->penalties);
        const Links links = links_of(tsp.tour);
        const int width = list_width(space, selection);
        pool.each_city(space.count, [&](int city, Halt &) {
            fill(city, choice->neighbours[city], links[city],
                 {lists + i64(city) * (width + 1), size_t(width + 1)});
        });
    }

  private:
    const Space &space;
    CityData *city_data;

    void describe_sites(const std::vector<float> &spacings, const std::vector<float> &penalties) {
        std::vector<float> apart = spacings;
        std::erase(apart, 0);
        typical_edge = Cost(std::max(1.f, median_of(std::move(apart), 1.f)));
        const double lowest = *std::min_element(penalties.begin(), penalties.end());
        for (int city = 0; city < space.count; ++city) {
            // Any city may become a path's end. This keeps the search from trying that always.
            const double penalty = city < space.metric.size
                                       ? penalties[city]
                                       : median_of(penalties, 0.f) + 2 * float(typical_edge);
            city_data[city] = {Cost((penalty - lowest) * double(space.precision)),
                               {space.fixed[city][0], space.fixed[city][1]},
                               spacings[city] > 0 ? spacings[city] / float(typical_edge) : 1,
                               0,
                               0,
                               0};
        }
    }

    void fill(int city, std::span<const int> chosen, CityPair on_tour, std::span<Candidate> list) {
        int count = 0;
        const auto enlist = [&](int other) {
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
                enlist(space.metric.size);
            std::for_each(on_tour.begin(), on_tour.end(), enlist);
            std::for_each(chosen.begin(), chosen.end(), enlist);
        }
        std::fill(list.begin() + count, list.end(), Candidate{endless, city});
        city_data[city].candidate_count = count;
    }
};

} // namespace gpu_tc
