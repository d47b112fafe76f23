// The paper's table of excitations: the pairs of cities that a reversal or a shift makes adjacent
// while it excites some archive state by at most T, and cuts no edge that is frozen across them.
//
// All candidates are examined. To keep the work linear, a sample stands for the distant cities,
// which excite that little only while it is hot. Three launches make a table: `freeze` and `mark`
// have a job for each chunk of cities, and `list` has one for the region.
#pragma once
#include "random.h"
#include "region.h"

namespace gpu_tc {

// Heating may make these two cities adjacent.
struct Excitation {
    int city, other;
};

struct Archive {
    const int *slots;
    int size;
};

class Table {
  public:
    static constexpr int chunk = 32;
    static constexpr int far_sample = 24;

    DEVICE static i64 ints_for(int size, int width) {
        return 2 + i64(size) * (4 + width + far_sample);
    }

    Table() = default;

    DEVICE Table(const Group &group, const Layout &layout)
        : counts(group.tables + layout.first_table), frozen(counts + 2),
          marks(frozen + 2 * layout.size), entries(marks + 2 * layout.size) {}

    DEVICE bool is_empty() const { return counts[0] + counts[1] == 0; }

    DEVICE bool is_frozen(int a, int b) const {
        return frozen[2 * a] == b || frozen[2 * a + 1] == b;
    }

    // Each sampled pair stands for many.
    DEVICE Excitation draw(const Region &region, Random random) const {
        const float far_weight = float(region.size - 1) / float(far_count(region));
        const float near = float(counts[0]), all = near + far_weight * float(counts[1]);
        const bool is_far =
            counts[1] > 0 && float(random[2].below(1 << 24)) * all >= near * (1 << 24);
        const int entry =
            entries[is_far ? counts[0] + random.below(counts[1]) : random.below(counts[0])];
        return {entry / 32, partner(region, entry / 32, entry % 32, is_far)};
    }

    // Notes the edges that all states share. An archive of no states freezes none.
    template <class Team>
    DEVICE void freeze(Team team, const Region &region, Archive archive, int first) const {
        team.each(2 * smaller(chunk, region.size - first), [&](int i) {
            const int end = 2 * first + i;
            int other = archive.size ? region.neighbours(archive.slots[0])[end] : -1;
            for (int k = 1; k < archive.size && other >= 0; ++k)
                other = region.has_edge(archive.slots[k], end / 2, other) ? other : -1;
            frozen[end] = other;
        });
    }

    // Each city has two words of marks, with a bit for each near partner and for each far one.
    template <class Team>
    DEVICE void mark(Team team, const Region &region, Archive archive, int first,
                     Cost temperature) const {
        team.each(2 * smaller(chunk, region.size - first), [&](int i) {
            const int city = first + i / 2, is_far = i % 2;
            u32 bits = 0;
            for (int k = 0; k < (is_far ? far_count(region) : region.candidate_count(city)); ++k) {
                const int other = partner(region, city, k, is_far);
                // A directed tour is heated by another move, whose third edge is not known yet.
                const bool is_listed = region.directed()
                                           ? !is_far
                                           : !(is_far && is_candidate(region, city, other)) &&
                                                 excites(region, archive, city, other, temperature);
                bits |= u32(is_listed) << k;
            }
            marks[2 * first + i] = int(bits);
        });
    }

    template <class Team> DEVICE void list(Team team, const Region &region) const {
        for (int is_far = 0, listed = 0; is_far < 2; ++is_far) {
            const int count = team.select(
                32 * region.size, [&](int i) { return marks[i / 32 * 2 + is_far] >> i % 32 & 1; },
                [&](int i, int rank) { entries[listed + rank] = i; });
            team.once([&] { counts[is_far] = count; });
            listed += count;
        }
    }

  private:
    int *counts; // of the near entries and of the far ones
    int *frozen; // each city's two partners on frozen edges, or -1
    int *marks;
    int *entries; // 32 times a city, plus the number of its partner

    DEVICE static int far_count(const Region &region) {
        return smaller(far_sample, region.size - 1);
    }

    // The far ones are evenly spaced, from a random one on.
    DEVICE static int partner(const Region &region, int city, int number, bool is_far) {
        if (!is_far)
            return region.candidates_of(city)[number].city;
        const int others = region.size - 1, step = number * others / far_count(region);
        return (city + 1 + (Random{0}[u64(city)].below(others) + step) % others) % region.size;
    }

    DEVICE static bool is_candidate(const Region &region, int city, int other) {
        for (int k = 0; k < region.candidate_count(city); ++k)
            if (region.candidates_of(city)[k].city == other)
                return true;
        return false;
    }

    DEVICE bool may_cut(const Region &region, int a, int b) const {
        return !is_frozen(a, b) && !region.is_fixed(a, b);
    }

    // Whether, in some state, a move that makes a and b adjacent rises by at most `most`.
    DEVICE_CALL bool excites(const Region &region, Archive archive, int a, int b, Cost most) const {
        const Cost left = most - region.length(a, b);
        for (int k = 0; k < archive.size; ++k) {
            const int slot = archive.slots[k];
            if (region.has_edge(slot, a, b))
                continue;
            const int *at_a = region.neighbours(slot) + 2 * a, *at_b = at_a + 2 * (b - a);
            const bool may_lift = may_cut(region, a, at_a[0]) && may_cut(region, a, at_a[1]);
            for (int side = 0; side < 2; ++side) {
                if (!may_cut(region, b, at_b[side]))
                    continue;
                const Cost room = left + region.length(b, at_b[side]);
                if (may_cut(region, a, at_a[side]) &&
                    region.length(at_a[side], at_b[side]) - region.length(a, at_a[side]) <= room)
                    return true;
                if (may_lift && region.length(a, at_b[side]) + region.length(at_a[0], at_a[1]) -
                                        region.length(a, at_a[0]) - region.length(a, at_a[1]) <=
                                    room)
                    return true;
            }
        }
        return false;
    }
};

} // namespace gpu_tc
