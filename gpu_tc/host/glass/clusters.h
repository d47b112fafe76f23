// Holds disjoint clusters of sites. All sites of a cluster flip together.
#pragma once
#include <vector>

namespace gpu_tc::glass {

struct Clusters {
    std::vector<int> sites;  // The sites are listed cluster by cluster.
    std::vector<int> owners; // Each entry of `sites` belongs to this cluster.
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
