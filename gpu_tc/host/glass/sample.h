// The fixed sites of a Coulomb glass, and their interactions.
#pragma once
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

namespace gpu_tc::glass {

// A view of arrays that Python owns.
struct Sample {
    int size, width;
    const double *potentials;
    const double *couplings; // 1 / r for each pair of sites, and 0 on the diagonal
    const int *neighbours;   // `width` for each site, the nearest first
    double noise;            // smaller gains are rounding errors, and could go on for ever

    const double *couplings_of(int site) const { return couplings + size_t(site) * size; }
    double coupling(int a, int b) const { return couplings_of(a)[b]; }

    std::span<const int> nearest(int site, int most) const {
        return {neighbours + size_t(site) * width, size_t(std::min(most, width))};
    }

    // The scale of energies around a site. A single close neighbour does not set it.
    double local_coupling(int site) const { return coupling(site, nearest(site, 3).back()); }
};

// The `width` most strongly coupled sites of each site. Ties go to the lowest index.
inline std::vector<int> nearest_sites(const double *couplings, int size, int width) {
    std::vector<int> nearest, others;
    std::vector<double> strengths;
    for (int site = 0; site < size; ++site) {
        const double *row = couplings + size_t(site) * size;
        strengths.assign(row, row + size);
        std::nth_element(strengths.begin(), strengths.end() - width, strengths.end());
        others.clear();
        for (int other = 0; other < size; ++other)
            if (other != site && row[other] >= strengths[size - width])
                others.push_back(other);
        std::stable_sort(others.begin(), others.end(),
                         [&](int a, int b) { return row[a] > row[b]; });
        nearest.insert(nearest.end(), others.begin(), others.begin() + width);
    }
    return nearest;
}

} // namespace gpu_tc::glass
