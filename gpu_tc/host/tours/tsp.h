// This header defines a closed, symmetric problem with its best tour. The problem is a whole
// instance, or one region of it.
#pragma once
#include "candidates/choice.h"
#include "support/sorting.h"
#include "tours/construction.h"

namespace gpu_tc {

// A `Tsp` never changes. A better tour makes a new one, which shares all the other data.
struct Tsp {
    std::shared_ptr<const Space> space;
    Cities tour;
    Cost length;
    // These are each city's nearest neighbours. Only `greedy_start` finds them, and they are null
    // otherwise. Cutting a problem, measuring its `edge_excess` and its last quench all need them.
    std::shared_ptr<const Lists> neighbours;
    std::shared_ptr<CandidateCache> candidate_cache; // This is null if `neighbours` is.

    Tsp(std::shared_ptr<const Space> its_space, Cities its_tour,
        std::shared_ptr<const Lists> its_neighbours = nullptr,
        std::shared_ptr<CandidateCache> its_cache = nullptr)
        : space(std::move(its_space)), tour(std::move(its_tour)),
          neighbours(std::move(its_neighbours)), candidate_cache(std::move(its_cache)) {
        normalise(tour);
        length = space->length(tour);
    }

    // Each city lists this many neighbours for the last quench. Other work uses only the first few.
    static constexpr int listed_neighbours = 10, near_neighbours = 5;
    // A city of a directed problem lists this many, so that its candidates can be chosen from them.
    static constexpr int listed_arcs = 20;

    std::span<const int> nearest(int city) const {
        return (*neighbours)[city].first(near_neighbours);
    }

    Tsp with_tour(Cities other) const {
        return {space, std::move(other), neighbours, candidate_cache};
    }

    // Returns how far the tour is from giving each city its two nearest neighbours, which it can on
    // a lattice. That is the root mean square of the amount by which a city's edge exceeds its
    // distance to its second nearest, as a fraction of the mean edge. Squaring stresses the long
    // edges, whose removal changes the tour far around them.
    double edge_excess() const {
        double squares = 0;
        for (int previous = tour.back(); const int city : tour) {
            if (const int second = (*neighbours)[city][1]; second >= 0) {
                const double excess =
                    double(space->metric(city, previous) - space->metric(city, second));
                squares += excess > 0 ? excess * excess : 0;
            }
            previous = city;
        }
        return std::sqrt(squares * double(tour.size())) / std::max(1.0, double(length));
    }

    // Returns the number of *bridges*: edges that are not fixed and are far longer than the median,
    // as between clusters. Returns 0 if they make up little of the tour's length.
    int bridge_count() const {
        // A bridge is more than this many times as long as the median edge.
        constexpr Cost times_the_median = 12;
        // Bridges count only if they make up more than this fraction of the length.
        constexpr double least_fraction = 0.08;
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
        return bridging > least_fraction * total ? int(edges.size()) : 0;
    }
};

// Returns the problem with its neighbour lists and a greedy tour. A halt may leave a large set of
// points in the order of their curve. A matrix has no such order, so it ignores the halt.
inline Tsp greedy_start(std::shared_ptr<const Space> space, ThreadPool pool) {
    // Up to this many points take so little time that they ignore the halt too.
    constexpr int few_points = 1000;
    const bool may_halt = space->metric.has_points() && space->count > few_points;
    Halt never = Halt::never();
    const ThreadPool own{pool.threads, may_halt ? pool.halt : never};
    const int listed =
        space->metric.norm == Norm::directed ? Tsp::listed_arcs : Tsp::listed_neighbours;
    auto neighbours = std::make_shared<const Lists>(find_neighbours(*space, listed, 0, own));
    const std::vector<Edge> edges =
        edges_of(*space, neighbours->narrowed(Tsp::near_neighbours), own);
    Cities tour = greedy_tour(*space, edges, [](const Edge &edge) { return edge.length; }, own);
    return {std::move(space), std::move(tour), std::move(neighbours),
            std::make_shared<CandidateCache>()};
}

} // namespace gpu_tc
