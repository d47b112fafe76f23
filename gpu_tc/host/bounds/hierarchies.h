// Finds nested groups of cities whose penalties should move together. Steps of single cities would
// take very long to move a whole group.
#pragma once
#include "geometry/spanning_tree.h"

namespace gpu_tc {

struct Hierarchy {
    struct Group {
        float step_size; // This distance scales the group's steps.
        int parent = -1; // The parent always comes later in the list of groups.
    };

    std::vector<Group> groups;
    std::vector<int> smallest; // Each city lies in this group, and in all its ancestors.
};

// Returns the single cities and their single-linkage clusters. A cluster that lacks an edge to the
// outside must shift by about the gap around it, while its own penalties differ by far less.
inline Hierarchy clusters_of(std::vector<Edge> tree, const std::vector<float> &spacings) {
    // A cluster's step size is this multiple of the gap around it.
    constexpr float step_per_gap = 2;
    const int size = int(spacings.size());
    std::vector<Hierarchy::Group> groups;
    for (const float spacing : spacings)
        groups.push_back({spacing});
    std::stable_sort(tree.begin(), tree.end(),
                     [](const Edge &a, const Edge &b) { return a.length < b.length; });
    DisjointSets sets(size);
    std::vector<int> own(size);
    std::iota(own.begin(), own.end(), 0);
    std::vector<int> largest = own; // For each set's root, this is the largest group so far.
    for (const auto [a, b, length] : tree) {
        for (const int end : {a, b}) {
            const int part = largest[sets.find(end)];
            groups[part].parent = int(groups.size());
            if (part >= size)
                groups[part].step_size = step_per_gap * (length - tree[part - size].length);
        }
        sets.unite(a, b);
        largest[sets.find(a)] = int(groups.size());
        groups.push_back({0});
    }
    return {std::move(groups), std::move(own)};
}

// Returns a group for each edge of the tree, with all cities that hang on that edge. A tour must
// pass a thin strip of cities twice, and the shifts of these groups add up to the long slope that
// the penalties need there.
inline Hierarchy branches_of(const std::vector<Edge> &tree, int size) {
    // A branch's step size is this fraction of the length of its edge.
    constexpr float step_per_length = 0.04f;
    // The tree is taken apart from its leaves. Each city keeps the xor of its edges' indices, which
    // at a leaf is the index of its last edge.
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
                groups.back().step_size = step_per_length * length;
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
