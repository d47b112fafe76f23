// This header runs Held and Karp's *ascent*, which seeks a penalty for each city under which the
// minimum spanning tree resembles a tour. It is quick and rough, since it only serves to choose
// candidates. The ascent in `bounds/held_karp.h` proves a bound.
#pragma once
#include "geometry/spanning_tree.h"

namespace gpu_tc {

// Returns each city's *spacing*, which is its mean distance to its nearest few neighbours.
inline std::vector<float> local_spacings(const Space &space, const Lists &graph) {
    constexpr int measured_neighbours = 5;
    std::vector<float> spacings(space.count);
    for (int city = 0; city < space.metric.size; ++city) {
        float total = 0, count = 0;
        for (const int other : graph[city].first(std::min(graph.width, measured_neighbours)))
            if (other >= 0) {
                total += float(space.metric(city, other));
                ++count;
            }
        spacings[city] = count > 0 ? total / count : 0;
    }
    return spacings;
}

// Returns penalties in units of distance, after subgradient steps of falling size. Each city steps
// in proportion to its own spacing, since densities differ widely.
//
// After the first and largest steps, few edges still have a chance to enter the tree. So the steps
// after the first `steps_on_all_edges` use only the edges that `likely_edges(penalties)` returns.
template <class LikelyEdges>
std::vector<float> ascend(const std::vector<Edge> &all_edges, const std::vector<float> &spacings,
                          int iterations, int steps_on_all_edges, LikelyEdges likely_edges,
                          Halt &halt) {
    // The first step has this size, in spacings for each edge that a city has too many or too few.
    constexpr float first_step = 0.7f;
    // Each step keeps this fraction of the direction of the step before, which damps oscillations.
    constexpr float momentum = 0.65f;
    std::vector<Edge> edges = all_edges;
    const int size = int(spacings.size());
    std::vector<float> penalty(size), velocity(size);
    std::vector<int> excess; // Each city has this many more edges in the tree than in a tour.
    SpanningTree tree(size, edges);
    double first_bound = 0, bound = 0;
    for (int iteration = 0; iteration < iterations && !halt.reached_now(); ++iteration) {
        if (iteration == steps_on_all_edges)
            edges = likely_edges(penalty);
        // The last bound is compared with the first, so it must be of the same graph.
        if (iteration + 1 == iterations)
            edges = all_edges;
        excess.assign(size, -2);
        bound = 0;
        for (const u32 index : tree.minimum(penalty)) {
            const auto [a, b, length] = edges[index];
            ++excess[a];
            ++excess[b];
            bound += length > fixed_length ? length : 0;
        }
        // A tree lacks one edge of a tour, which is taken to have the lowest penalties.
        bound += 2 * *std::min_element(penalty.begin(), penalty.end());
        for (int city = 0; city < size; ++city)
            bound += double(penalty[city]) * (spacings[city] > 0 ? excess[city] : 0);
        if (iteration == 0)
            first_bound = bound;
        const float remaining = 1 - float(iteration) / float(iterations);
        const float step = first_step * remaining * remaining;
        for (int city = 0; city < size; ++city) {
            velocity[city] = momentum * velocity[city] + (1 - momentum) * float(excess[city]);
            penalty[city] += step * spacings[city] * velocity[city];
        }
    }
    // On a lattice the best penalties are all 0, and any others would only hide its ties.
    return bound > first_bound ? penalty : std::vector<float>(size);
}

} // namespace gpu_tc
