// This is a union-find structure. Each set is represented by its lowest item.
#pragma once
#include <algorithm>
#include <numeric>
#include <vector>

namespace gpu_tc {

class DisjointSets {
  public:
    explicit DisjointSets(int count) : parent(count) { std::iota(parent.begin(), parent.end(), 0); }

    int find(int item) {
        while (parent[item] != item)
            item = parent[item] = parent[parent[item]];
        return item;
    }

    // Joins the sets of two items, and returns whether they were different sets.
    bool unite(int a, int b) {
        a = find(a);
        b = find(b);
        parent[std::max(a, b)] = std::min(a, b);
        return a != b;
    }

  private:
    std::vector<int> parent;
};

} // namespace gpu_tc
