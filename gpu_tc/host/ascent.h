// Held and Karp's ascent: node penalties under which the spanning tree resembles a tour.
#pragma once
#include "spanning_tree.h"
#include "threads.h"

namespace gpu_tc {

// Each city steps in proportion to its own neighbourhood, since densities differ widely.
inline std::vector<float> local_scales(const Space &space, Lists graph) {
    std::vector<float> scales(space.metric.size);
    for (int city = 0; city < space.metric.size; ++city) {
        float total = 0, count = 0;
        for (const int other : graph[city].first(5))
            if (other >= 0) {
                total += float(space.metric(city, other));
                ++count;
            }
        scales[city] = count > 0 ? total / count : 0;
    }
    return scales;
}

// Subgradient steps of falling size. The result is in units of distance.
inline std::vector<float> ascend(const Space &space, Lists graph, const std::vector<Edge> &edges,
                                 int iterations, Halt &halt) {
    const int size = space.metric.size;
    const std::vector<float> scales = local_scales(space, graph);
    std::vector<float> penalty(size), velocity(size);
    std::vector<int> excess;
    SpanningTree tree(size, edges);
    for (int iteration = 0; iteration < iterations && !halt.reached_now(); ++iteration) {
        excess.assign(size, -2);
        for (const u32 index : tree.minimum(penalty)) {
            ++excess[edges[index].a];
            ++excess[edges[index].b];
        }
        const float remaining = 1 - float(iteration) / float(iterations);
        const float step = 0.7f * remaining * remaining, momentum = 0.65f;
        for (int city = 0; city < size; ++city) {
            velocity[city] = momentum * velocity[city] + (1 - momentum) * float(excess[city]);
            penalty[city] += step * scales[city] * velocity[city];
        }
    }
    return penalty;
}

} // namespace gpu_tc
