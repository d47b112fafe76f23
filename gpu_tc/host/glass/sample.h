// Describes the fixed sites of a Coulomb glass, and their interactions.
#pragma once
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

namespace gpu_tc::glass {

// Points into arrays that Python owns.
struct Sample {
    int size, width;
    const double *potentials;
    const double *couplings; // Each pair of sites has 1 / r here, and the diagonal is 0.
    const int *neighbours;   // Each site has `width` neighbours, with the nearest first.
    double noise;            // Smaller gains are rounding errors, and could make a quench endless.

    const double *couplings_of(int site) const { return couplings + size_t(site) * size; }
    double coupling(int a, int b) const { return couplings_of(a)[b]; }

    std::span<const int> nearest(int site, int most) const {
        return {neighbours + size_t(site) * width, size_t(std::min(most, width))};
    }

    // Returns the scale of energies around a site. It is the coupling to the third nearest site, so
    // that a single close neighbour does not set it.
    double local_coupling(int site) const { return coupling(site, nearest(site, 3).back()); }
};

// Returns the `width` most strongly coupled sites of each site. Ties go to the lowest index.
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
