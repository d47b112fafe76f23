// This file holds the simulated annealing of a Coulomb glass that glass.py races against. It is
// tuned for speed, so that the race is fair.
//
// A *hop* moves a charge to an empty site, and a site's *level* is the energy of a charge there.
// Levels are kept in single precision and updated by vector instructions. No trial takes a
// logarithm, since the Metropolis thresholds come from a table. Hops that are far too costly are
// not even tried.
#include "random.h"
#include <algorithm>
#include <ctime>
#include <vector>

namespace {

using gpu_tc::Random;

struct Bond {
    int a, b;
    float coupling;
};

class Annealer {
  public:
    Annealer(int size, const float *potentials, const float *couplings, int reach,
             const int *nearest, const signed char *occupations, Random random)
        : size(size), potentials(potentials), couplings(couplings), random(random), levels(size),
          charges(size) {
        for (int a = 0; a < size; ++a) {
            charges[a] = occupations[a] - 0.5f;
            for (int k = 0; k < reach; ++k)
                if (const int b = nearest[a * reach + k]; a < b)
                    bonds.push_back({a, b, row(a)[b]});
        }
        for (size_t i = 0; i < offsets + bonds.size(); ++i)
            thresholds.push_back(draw().exponential());
        lowest = charges;
    }

    // Clears the rounding errors that the hops have gathered.
    void refresh() {
        std::copy_n(potentials, size, levels.begin());
        for (int a = 0; a < size; ++a) {
            const float charge = charges[a], *to_a = row(a);
            for (int site = 0; site < size; ++site)
                levels[site] += charge * to_a[site];
        }
        energy = 0;
        for (int a = 0; a < size; ++a)
            energy += 0.5 * charges[a] * (levels[a] + potentials[a]);
    }

    // Lists the near hops that cost less than `highest_rise`, and the *soft* sites, whose levels
    // are close to the Fermi level.
    void list_moves(float highest_rise) {
        live_bonds.clear();
        for (const Bond &bond : bonds)
            if (rise_of(bond) < highest_rise && charges[bond.a] != charges[bond.b])
                live_bonds.push_back(bond);
        // These become the highest occupied level and the lowest empty one.
        float top = -INFINITY, bottom = INFINITY;
        for (int a = 0; a < size; ++a) {
            top = std::max(top, levels[a] - (0.5f - charges[a]) * huge);
            bottom = std::min(bottom, levels[a] + (0.5f + charges[a]) * huge);
        }
        soft_sites.clear();
        for (int a = 0; a < size; ++a)
            if (charges[a] > 0 ? levels[a] > top - highest_rise / 2
                               : levels[a] < bottom + highest_rise / 2)
                soft_sites.push_back(a);
    }

    // Tries each listed near hop, and `far_hops` hops of any length for each soft site.
    void sweep(float temperature, float far_hops) {
        const float *threshold = &thresholds[draw().below(offsets)];
        for (const Bond &bond : live_bonds)
            try_hop(bond, temperature * *threshold++);
        const int soft = int(soft_sites.size());
        for (int trial = 0; trial < far_hops * soft; ++trial) {
            const auto bits = draw().key;
            const int a = soft_sites[(bits & 0xffff) * soft >> 16];
            const int b = soft_sites[(bits >> 16 & 0xffff) * soft >> 16];
            try_hop({a, b, row(a)[b]}, temperature * thresholds[(bits >> 32) % offsets]);
        }
        if (energy < lowest_energy) {
            lowest_energy = energy;
            lowest = charges;
        }
    }

    void write_lowest(signed char *occupations) const {
        for (int a = 0; a < size; ++a)
            occupations[a] = lowest[a] > 0;
    }

  private:
    // A sweep starts reading the table of thresholds at one of this many random offsets.
    static constexpr int offsets = 1 << 14;
    // Adding this energy rules a site or a hop out, without a branch.
    static constexpr float huge = 1e9f;

    int size;
    const float *potentials, *couplings;
    Random random;
    unsigned long long draws = 0;
    std::vector<float> levels, charges, lowest, thresholds;
    std::vector<Bond> bonds, live_bonds;
    std::vector<int> soft_sites;
    double energy = 0, lowest_energy = INFINITY;

    Random draw() { return random[draws++]; }
    const float *row(int site) const { return couplings + size_t(site) * size; }

    // Returns the rise in energy of the hop. It is huge if both sites are full or both are empty,
    // which spares a branch that could not be predicted.
    float rise_of(const Bond &bond) const {
        const float direction = charges[bond.a] - charges[bond.b];
        return direction * (levels[bond.b] - levels[bond.a]) - bond.coupling +
               (1 - direction * direction) * huge;
    }

    void try_hop(const Bond &bond, float threshold) {
        const float rise = rise_of(bond);
        if (rise >= threshold)
            return;
        const bool leaves_a = charges[bond.a] > 0;
        const float *from = row(leaves_a ? bond.a : bond.b), *to = row(leaves_a ? bond.b : bond.a);
        for (int site = 0; site < size; ++site)
            levels[site] += to[site] - from[site];
        std::swap(charges[bond.a], charges[bond.b]);
        energy += rise;
    }
};

} // namespace

// Cools geometrically from `hot` to `cold` in `seconds` of CPU time, and leaves the lowest state
// that it saw in `occupations`. `highest_rise` is in units of the temperature.
extern "C" void anneal(int size, const float *potentials, const float *couplings, int reach,
                       const int *nearest, signed char *occupations, double seconds, double hot,
                       double cold, double highest_rise, double far_hops, int sweeps_per_list,
                       unsigned long long seed) {
    // The levels are computed afresh, and the clock is read, once in this many sweeps.
    constexpr int sweeps_per_refresh = 4000, sweeps_per_reading = 100;
    const std::clock_t start = std::clock();
    Annealer annealer(size, potentials, couplings, reach, nearest, occupations, Random{seed});
    double temperature = hot;
    for (long long sweep = 0; temperature > cold; ++sweep) {
        if (sweep % sweeps_per_refresh == 0)
            annealer.refresh();
        if (sweep % sweeps_per_list == 0)
            annealer.list_moves(float(highest_rise * temperature));
        annealer.sweep(float(temperature), float(far_hops));
        if (sweep % sweeps_per_reading == 0) {
            const double done = double(std::clock() - start) / CLOCKS_PER_SEC / seconds;
            temperature = hot * std::pow(cold / hot, done);
        }
    }
    annealer.write_lowest(occupations);
}
