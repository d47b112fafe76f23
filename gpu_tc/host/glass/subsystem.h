// Small cycles in which a few clusters may flip, and the rest of a state is frozen.
//
// A flip costs one pass over the clusters, however large the sample is. Clusters interact in full,
// and may be charged: a cycle may pass through any charge, but only a neutral end is kept. All is
// in single precision, so the result is a proposal that the caller must check.
#pragma once
#include "glass/clusters.h"
#include "glass/floats.h"
#include "glass/state.h"
#include "random.h"
#include <array>
#include <bit>

namespace gpu_tc::glass {

class Subsystem {
  public:
    static constexpr int capacity = 256; // a power of two

    // Energies are counted in `unit`s, and those of electrons from the `fermi_level`.
    void freeze_all_but(const Clusters &clusters, const State &state, double fermi_level,
                        double unit) {
        size = clusters.count;
        padded = (size + 2 * lanes - 1) / (2 * lanes) * (2 * lanes);
        couplings.assign(size * padded, 0);
        lowest = {};
        lowest.directions.fill(1);
        locks.fill(locked);
        std::fill_n(locks.begin(), size, 0.f);
        charges.fill(0);

        const auto &[sites, owners, count] = clusters;
        site_charges.clear();
        for (int a = 0, i = 0; a < size; ++a) {
            std::array<double, capacity> sums; // with the earlier clusters, and within this one
            std::fill_n(sums.begin(), a + 1, 0.0);
            for (; i < int(sites.size()) && owners[i] == a; ++i) {
                const int charge = state.charge_of_flip(sites[i]);
                const double *to_site = state.sample.couplings_of(sites[i]);
                for (int j = 0; j < i; ++j)
                    sums[owners[j]] += charge * site_charges[j] * to_site[sites[j]];
                sums[a] += charge * (state.level(sites[i]) - fermi_level);
                site_charges.push_back(charge);
                charges[a] += charge;
            }
            lowest.costs[a] = bounded(sums[a] / unit + charging * charges[a] * charges[a]);
            for (int b = 0; b < a; ++b)
                couplings[a * padded + b] = couplings[b * padded + a] =
                    bounded(sums[b] / unit + 2 * charging * charges[a] * charges[b]);
        }
    }

    // Heats and quenches a copy of the lowest choice so far, which a lower one replaces.
    void cycle(float temperature, int most_flips, Random random) {
        now = lowest;
        flips = unlocked = 0;
        const int heating_flips = std::min(1 + random[0].below(most_flips), size);
        for (int step = 0; step < heating_flips; ++step)
            flip(thermal_choice(temperature, random[2 + step]));
        quench(std::min(shortest_lock + random[1].below(lock_spread), size / 2));
        unlock_all_but(0);
    }

    bool is_flipped(int cluster) const { return lowest.directions[cluster] < 0; }

  private:
    static constexpr int lanes = Floats::lanes;
    static constexpr double charging = 0.02; // times the squared charge keeps a cycle near neutral
    static constexpr int shortest_lock = 3, lock_spread = 4, patience = 12;
    static constexpr int longest_cycle = 4 * capacity;
    static constexpr float rounding = 1e-5f, locked = 1e30f;

    // Which clusters are flipped.
    struct Choice {
        std::array<float, capacity> costs;      // of having each flipped, given the others
        std::array<float, capacity> directions; // -1 if it is flipped, or else 1
        float energy;
        int charge;
    };

    int size = 0, padded = 0;
    std::vector<float> couplings;
    std::vector<double> site_charges;
    std::array<int, capacity> charges;
    Choice lowest, now;
    // A cluster is locked when it flips, so that the next steps cannot just undo that.
    std::array<float, capacity> locks;
    std::array<int, longest_cycle> flipped;
    int flips = 0, unlocked = 0;

    // Sums of such numbers stay finite, and far below a lock.
    static float bounded(double energy) { return float(std::clamp(energy, -1e12, 1e12)); }

    static Floats load(const float *values) { return Floats::load(values); }

    // Makes the cheapest flip again and again, even uphill, until that has long led no lower.
    void quench(int locked_flips) {
        float bottom = locked;
        for (int idle = 0; idle < patience && flips < longest_cycle; ++idle) {
            if (now.charge == 0 && now.energy < lowest.energy - rounding)
                lowest = now;
            else if (now.charge == 0 && now.energy < lowest.energy + rounding)
                return; // back at the start
            if (now.energy < bottom - rounding) {
                bottom = now.energy;
                idle = 0;
            }
            unlock_all_but(locked_flips);
            flip(cheapest([](Floats rises, int) { return rises; }));
        }
    }

    // A cluster with a probability in proportion to exp(-rise / temperature). This is Gumbel's way
    // to draw it, and no trial is rejected.
    int thermal_choice(float temperature, Random random) const {
        constexpr int offsets = 2048;
        static const auto gumbel = [] {
            std::array<float, offsets + capacity> table;
            for (size_t i = 0; i < table.size(); ++i)
                table[i] = logarithm(1 + u32(0x1p20f * std::abs(Random{}[i].exponential())));
            for (float &entry : table)
                entry -= logarithm(1 << 20);
            return table;
        }();
        const float *noise = &gumbel[random.below(offsets)];
        return cheapest([&](Floats rises, int a) {
            return rises + Floats::all(temperature) * load(noise + a);
        });
    }

    // Each rise carries its cluster's number in its last bits, so the minimum tells whose it is.
    template <class Disturb> int cheapest(Disturb disturb) const {
        const auto tagged_rises = [&](int a) {
            const Floats rises = load(&now.costs[a]) * load(&now.directions[a]) + load(&locks[a]);
            return disturb(rises, a).tagged(-capacity, a);
        };
        Floats least = Floats::all(2 * locked);
        for (int a = 0; a < padded; a += 2 * lanes)
            least = least.lower(tagged_rises(a).lower(tagged_rises(a + lanes)));
        return std::bit_cast<int>(least_of(least)) & (capacity - 1);
    }

    void flip(int cluster) {
        const float direction = now.directions[cluster];
        now.energy += direction * now.costs[cluster];
        now.charge += int(direction) * charges[cluster];
        now.directions[cluster] = -direction;
        locks[cluster] = locked;
        flipped[flips++] = cluster;
        const float *row = &couplings[cluster * padded];
        for (int a = 0, end = padded; a < end; a += lanes)
            (load(&now.costs[a]) + Floats::all(direction) * load(row + a)).store(&now.costs[a]);
    }

    void unlock_all_but(int latest) {
        while (flips - unlocked > latest)
            locks[flipped[unlocked++]] = 0;
    }
};

} // namespace gpu_tc::glass
