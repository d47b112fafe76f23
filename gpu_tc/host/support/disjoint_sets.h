// Union-find.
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

    // Whether the two were apart.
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
