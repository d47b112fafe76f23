// A closed, symmetric problem with its best tour: a whole instance, or one region of it.
#pragma once
#include "tours/construction.h"

namespace gpu_tc {

// It never changes; a better tour makes a new one, which shares the rest.
struct Tsp {
    std::shared_ptr<const Space> space;
    Cities tour;
    Cost length;
    // A few for each city, by which the results of its regions are joined. A region has none.
    std::shared_ptr<const Lists> neighbours;

    Tsp(std::shared_ptr<const Space> its_space, Cities its_tour,
        std::shared_ptr<const Lists> its_neighbours = nullptr)
        : space(std::move(its_space)), tour(std::move(its_tour)),
          neighbours(std::move(its_neighbours)) {
        normalise(tour);
        length = space->length(tour);
    }

    Tsp with_tour(Cities other) const { return {space, std::move(other), neighbours}; }
};

// With a greedy tour. A halt may leave a large set of points in the order of their curve; a matrix
// has no such order.
inline Tsp begin(std::shared_ptr<const Space> space, Crew crew) {
    Halt never = Halt::never();
    const Crew own{crew.threads,
                   space->metric.has_points() && space->count > 1000 ? crew.halt : never};
    auto neighbours = std::make_shared<const Lists>(find_neighbours(*space, 5, 0, own));
    const std::vector<Edge> edges = edges_of(*space, *neighbours, own);
    Cities tour = greedy_tour(*space, edges, [](const Edge &edge) { return edge.length; }, own);
    return {std::move(space), std::move(tour), std::move(neighbours)};
}

} // namespace gpu_tc
