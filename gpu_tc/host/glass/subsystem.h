// Runs small cycles in which a few clusters may flip, while the rest of a state is frozen.
//
// A flip costs one pass over the clusters, however large the sample is. Clusters interact in full,
// and may be charged. A cycle may pass through any charge, but only a neutral result is kept. The
// arithmetic is in single precision, so the caller must check the result.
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
    // A subsystem has at most this many clusters. It must be a power of two.
    static constexpr int capacity = 256;

    // Sets up the subsystem for these clusters. Energies are in multiples of `unit`, and an
    // electron's is measured from the `fermi_level`.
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
            // These sum the cluster's interactions with each earlier one, and within itself.
            std::array<double, capacity> sums;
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

    // Heats and quenches a copy of the lowest choice so far, and keeps the result if it is lower.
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
    // The squared charge costs this much energy, which keeps a cycle near neutral.
    static constexpr double charging = 0.02;
    // In a quench, a flipped cluster stays locked for `shortest_lock` flips, plus a random number
    // below `lock_spread`.
    static constexpr int shortest_lock = 3, lock_spread = 4;
    // A quench ends after this many flips without a new lowest energy.
    static constexpr int patience = 12;
    // A cycle makes at most this many flips.
    static constexpr int longest_cycle = 4 * capacity;
    // Energies that differ by less than this count as equal.
    static constexpr float rounding = 1e-5f;
    // A lock adds this to the cost of a flip, so that the flip is never the cheapest.
    static constexpr float locked = 1e30f;

    // Says which clusters are flipped.
    struct Choice {
        // Having each cluster flipped costs this much, given the others.
        std::array<float, capacity> costs;
        // An entry is -1 if its cluster is flipped, and otherwise 1.
        std::array<float, capacity> directions;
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

    // Clamps an energy, so that sums of energies stay finite and far below a lock.
    static float bounded(double energy) { return float(std::clamp(energy, -1e12, 1e12)); }

    static Floats load(const float *values) { return Floats::load(values); }

    // Makes the cheapest flip again and again, even uphill, until that stops finding lower
    // energies.
    void quench(int locked_flips) {
        float bottom = locked;
        for (int idle = 0; idle < patience && flips < longest_cycle; ++idle) {
            if (now.charge == 0 && now.energy < lowest.energy - rounding)
                lowest = now;
            else if (now.charge == 0 && now.energy < lowest.energy + rounding)
                return; // The cycle has returned to its start.
            if (now.energy < bottom - rounding) {
                bottom = now.energy;
                idle = 0;
            }
            unlock_all_but(locked_flips);
            flip(cheapest([](Floats rises, int) { return rises; }));
        }
    }

    // Draws a cluster with a probability in proportion to exp(-rise / temperature). It adds Gumbel
    // noise to the rises and takes the least, so no trial is rejected.
    int thermal_choice(float temperature, Random random) const {
        // The noise is read from a fixed table, starting at one of this many random offsets.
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

    // Returns the cluster whose disturbed rise is least. Each rise carries its cluster's number in
    // its last bits, so one minimum gives both.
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
