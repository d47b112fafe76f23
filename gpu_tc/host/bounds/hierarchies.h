// Nested groups of cities whose penalties should move together, which steps of single cities take
// very long to bring about.
#pragma once
#include "geometry/spanning_tree.h"

namespace gpu_tc {

struct Hierarchy {
    struct Group {
        float reach;     // the size of its steps, as a distance
        int parent = -1; // a later group
    };

    std::vector<Group> groups;
    std::vector<int> smallest; // group of each city
};

// The single cities, and their clusters by single linkage. A cluster that lacks an edge to the
// outside must shift by about the gap around it, while its own penalties differ by far less.
inline Hierarchy clusters_of(std::vector<Edge> tree, const std::vector<float> &spacings) {
    constexpr float reach_of_gap = 2;
    const int size = int(spacings.size());
    std::vector<Hierarchy::Group> groups;
    for (const float spacing : spacings)
        groups.push_back({spacing});
    std::stable_sort(tree.begin(), tree.end(),
                     [](const Edge &a, const Edge &b) { return a.length < b.length; });
    DisjointSets sets(size);
    std::vector<int> own(size);
    std::iota(own.begin(), own.end(), 0);
    std::vector<int> largest = own; // group of each set
    for (const auto [a, b, length] : tree) {
        for (const int end : {a, b}) {
            const int part = largest[sets.find(end)];
            groups[part].parent = int(groups.size());
            if (part >= size)
                groups[part].reach = reach_of_gap * (length - tree[part - size].length);
        }
        sets.unite(a, b);
        largest[sets.find(a)] = int(groups.size());
        groups.push_back({0});
    }
    return {std::move(groups), std::move(own)};
}

// All that hangs on each edge of the tree. Along a thin strip of cities, which a tour must pass
// twice, their shifts add up to the long slope that the penalties need.
inline Hierarchy branches_of(const std::vector<Edge> &tree, int size) {
    constexpr float reach_of_edge = 0.04f;
    // The tree is taken apart from its leaves, where the xor of a city's edges is the one left.
    std::vector<int> degree(size), edges_xor(size), above(size, -1);
    for (int index = 0; index < int(tree.size()); ++index)
        for (const int end : {tree[index].a, tree[index].b}) {
            ++degree[end];
            edges_xor[end] ^= index;
        }
    std::vector<Hierarchy::Group> groups;
    std::vector<int> smallest(size, -1);
    for (int first = 0; first < size; ++first)
        for (int city = first; city >= 0 && smallest[city] < 0 && degree[city] < 2;
             city = above[city]) {
            smallest[city] = int(groups.size());
            groups.push_back({0});
            if (degree[city] == 1) {
                const auto [a, b, length] = tree[edges_xor[city]];
                groups.back().reach = reach_of_edge * length;
                above[city] = a == city ? b : a;
                --degree[above[city]];
                edges_xor[above[city]] ^= edges_xor[city];
            }
        }
    for (int city = 0; city < size; ++city)
        if (above[city] >= 0)
            groups[smallest[city]].parent = smallest[above[city]];
    return {std::move(groups), std::move(smallest)};
}

} // namespace gpu_tc
