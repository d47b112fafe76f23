// A closed, symmetric problem with its best tour: a whole instance, or one region of it.
#pragma once
#include "candidates/choice.h"
#include "support/sorting.h"
#include "tours/construction.h"

namespace gpu_tc {

// It never changes; a better tour makes a new one, which shares the rest.
struct Tsp {
    std::shared_ptr<const Space> space;
    Cities tour;
    Cost length;
    // These are each city's nearest. Only `greedy_start` finds them, and only a problem that has
    // them can be cut or examined. The last quench needs them all, and other work the `nearest`.
    std::shared_ptr<const Lists> neighbours;
    std::shared_ptr<ChoiceCache> choices; // A problem has this if it has the neighbours.

    Tsp(std::shared_ptr<const Space> its_space, Cities its_tour,
        std::shared_ptr<const Lists> its_neighbours = nullptr,
        std::shared_ptr<ChoiceCache> its_choices = nullptr)
        : space(std::move(its_space)), tour(std::move(its_tour)),
          neighbours(std::move(its_neighbours)), choices(std::move(its_choices)) {
        normalise(tour);
        length = space->length(tour);
    }

    static constexpr int listed_neighbours = 10, near_neighbours = 5;
    // A directed problem lists as many as its candidates are chosen from.
    static constexpr int listed_arcs = 20;

    std::span<const int> nearest(int city) const {
        return (*neighbours)[city].first(near_neighbours);
    }

    Tsp with_tour(Cities other) const { return {space, std::move(other), neighbours, choices}; }

    // By how much the edges exceed their cities' distances to the second nearest, as a root mean
    // square and a share of the mean edge. Long edges count most, whose removal reaches far.
    double frustration() const {
        double squares = 0;
        for (int previous = tour.back(); const int city : tour) {
            if (const int second = (*neighbours)[city][1]; second >= 0) {
                const double misfit =
                    double(space->metric(city, previous) - space->metric(city, second));
                squares += misfit > 0 ? misfit * misfit : 0;
            }
            previous = city;
        }
        return std::sqrt(squares * double(tour.size())) / std::max(1.0, double(length));
    }

    // How many free edges are far longer than the median, as between clusters; or 0, unless
    // they are a good part of the length.
    int bridge_count() const {
        constexpr Cost times_the_median = 12;
        constexpr double least_share = 0.08;
        std::vector<Cost> edges;
        for (int previous = tour.back(); const int city : tour) {
            if (!space->is_fixed(previous, city))
                edges.push_back(space->metric(previous, city));
            previous = city;
        }
        const double total = std::accumulate(edges.begin(), edges.end(), 0.0);
        const Cost median = median_of(edges, Cost(0));
        std::erase_if(edges, [&](Cost edge) { return edge / times_the_median <= median; });
        const double bridging = std::accumulate(edges.begin(), edges.end(), 0.0);
        return bridging > least_share * total ? int(edges.size()) : 0;
    }
};

// With a greedy tour. A halt may leave a large set of points in the order of their curve; a matrix
// has no such order.
inline Tsp greedy_start(std::shared_ptr<const Space> space, ThreadPool pool) {
    Halt never = Halt::never();
    const ThreadPool own{pool.threads,
                         space->metric.has_points() && space->count > 1000 ? pool.halt : never};
    const int listed =
        space->metric.norm == Norm::directed ? Tsp::listed_arcs : Tsp::listed_neighbours;
    auto neighbours = std::make_shared<const Lists>(find_neighbours(*space, listed, 0, own));
    const std::vector<Edge> edges =
        edges_of(*space, neighbours->narrowed(Tsp::near_neighbours), own);
    Cities tour = greedy_tour(*space, edges, [](const Edge &edge) { return edge.length; }, own);
    return {std::move(space), std::move(tour), std::move(neighbours),
            std::make_shared<ChoiceCache>()};
}

} // namespace gpu_tc
