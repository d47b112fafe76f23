// Tracks which sites are occupied, and what it would cost to change that.
#pragma once
#include "glass/sample.h"

namespace gpu_tc::glass {

class State {
  public:
    const Sample &sample;

    // The state works in place on both arrays. An occupation is 0 or 1, and a site's field is the
    // potential that the other sites cause there.
    State(const Sample &sample, int8_t *occupations, double *fields)
        : sample(sample), occupations(occupations), fields(fields) {}

    // Computes the fields from scratch, so that they do not depend on how this state was reached.
    void compute_fields() {
        std::fill_n(fields, sample.size, 0.0);
        for (int site = 0; site < sample.size; ++site)
            add_charge(site, occupations[site] - 0.5);
    }

    bool is_occupied(int site) const { return occupations[site]; }
    // Returns the number of electrons that the site gains by a flip, which is 1 or -1.
    int charge_of_flip(int site) const { return 1 - 2 * occupations[site]; }
    // Returns what an electron at the site adds to the energy.
    double level(int site) const { return sample.potentials[site] + fields[site]; }

    // Returns the change in energy of a hop between two sites, of which exactly one is occupied.
    double rise_of_hop(int a, int b) const {
        return charge_of_flip(a) * (level(a) - level(b)) - sample.coupling(a, b);
    }

    double rise_of_flips(std::span<const int> sites) const {
        double rise = 0;
        for (size_t i = 0; i < sites.size(); ++i) {
            double shifted = level(sites[i]);
            for (const int earlier : sites.first(i))
                shifted += charge_of_flip(earlier) * sample.coupling(sites[i], earlier);
            rise += charge_of_flip(sites[i]) * shifted;
        }
        return rise;
    }

    void flip(int site) {
        add_charge(site, charge_of_flip(site));
        occupations[site] ^= 1;
    }

    void hop(int a, int b) {
        const double charge = charge_of_flip(a);
        const double *to_a = sample.couplings_of(a), *to_b = sample.couplings_of(b);
        for (int site = 0; site < sample.size; ++site)
            fields[site] += charge * (to_a[site] - to_b[site]);
        occupations[a] ^= 1;
        occupations[b] ^= 1;
    }

  private:
    int8_t *occupations;
    double *fields;

    void add_charge(int source, double charge) {
        const double *couplings = sample.couplings_of(source);
        for (int site = 0; site < sample.size; ++site)
            fields[site] += charge * couplings[site];
    }
};

} // namespace gpu_tc::glass
