// Disjoint sets of sites, each of which flips as one.
#pragma once
#include <vector>

namespace gpu_tc::glass {

struct Clusters {
    std::vector<int> sites;  // cluster by cluster
    std::vector<int> owners; // the cluster of each of those
    int count = 0;

    void clear() {
        sites.clear();
        owners.clear();
        count = 0;
    }

    void begin_with(int site) {
        ++count;
        extend_last(site);
    }

    void extend_last(int site) {
        sites.push_back(site);
        owners.push_back(count - 1);
    }
};

} // namespace gpu_tc::glass
