// This header builds the paper's table of *excitations*, from which heating draws its moves.
//
// A pair of cities is in the table if a reversal or a shift makes them adjacent, lengthens some
// archive state by at most the temperature, and cuts no *frozen* edge. An edge is frozen if all
// states have it.
//
// Each city is paired with all its candidates, which are its *near* partners. A sample of *distant*
// partners stands for all other cities, which keeps the work linear. They matter only at high
// temperatures. Three batches build a table: `freeze` and `mark` have a job for each chunk of
// cities, and `list` has one job for the region.
#pragma once
#include "random.h"
#include "region.h"

namespace gpu_tc {

// Heating may make these two cities adjacent.
struct Excitation {
    int city, other;
};

// The states of a region's archive are in these slots.
struct Archive {
    const int *slots;
    int size;
};

class Table {
  public:
    // One `freeze` or `mark` job handles this many cities.
    static constexpr int chunk = 32;
    // Each city has at most this many distant partners.
    static constexpr int distant_sample = 24;

    // Returns the size of a region's table, in integers.
    DEVICE static i64 ints_for(int size, int width) {
        return 2 + i64(size) * (4 + width + distant_sample);
    }

    Table() = default;

    DEVICE Table(const Group &group, const Layout &layout)
        : counts(group.tables + layout.first_table), frozen(counts + 2),
          marks(frozen + 2 * layout.size), entries(marks + 2 * layout.size) {}

    DEVICE bool is_empty() const { return counts[0] + counts[1] == 0; }

    DEVICE bool is_frozen(int a, int b) const {
        return frozen[2 * a] == b || frozen[2 * a + 1] == b;
    }

    // Returns a random excitation. A distant pair is drawn more often, since it stands for many.
    DEVICE Excitation draw(const Region &region, Random random) const {
        const float distant_weight = float(region.size - 1) / float(distant_count(region));
        const float near_weight = float(counts[0]),
                    total_weight = near_weight + distant_weight * float(counts[1]);
        constexpr int resolution = 1 << 24; // A float holds every integer up to this exactly.
        const bool is_distant =
            counts[1] > 0 &&
            float(random[2].below(resolution)) * total_weight >= near_weight * resolution;
        const int entry =
            entries[is_distant ? counts[0] + random.below(counts[1]) : random.below(counts[0])];
        return {entry / word_bits,
                partner(region, entry / word_bits, entry % word_bits, is_distant)};
    }

    // Freezes the edges that all states share, for the chunk of cities from `first` on. An archive
    // with no states freezes none.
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

    // Marks the excitations of the chunk of cities from `first` on. Each city has two words of
    // marks, with a bit for each near partner in one and for each distant partner in the other.
    template <class Team>
    DEVICE void mark(Team team, const Region &region, Archive archive, int first,
                     Cost temperature) const {
        team.each(2 * smaller(chunk, region.size - first), [&](int i) {
            const int city = first + i / 2, is_distant = i % 2;
            u32 bits = 0;
            for (int k = 0; k < (is_distant ? distant_count(region) : region.candidate_count(city));
                 ++k) {
                const int other = partner(region, city, k, is_distant);
                // A directed tour is heated by another move, whose third edge is not known yet.
                const bool is_listed = region.directed()
                                           ? !is_distant
                                           : !(is_distant && is_candidate(region, city, other)) &&
                                                 excites(region, archive, city, other, temperature);
                bits |= u32(is_listed) << k;
            }
            marks[2 * first + i] = int(bits);
        });
    }

    // Turns the marks into a list of entries, with the near pairs first.
    template <class Team> DEVICE void list(Team team, const Region &region) const {
        for (int is_distant = 0, listed = 0; is_distant < 2; ++is_distant) {
            const int count = team.select(
                word_bits * region.size,
                [&](int i) { return marks[i / word_bits * 2 + is_distant] >> i % word_bits & 1; },
                [&](int i, int rank) { entries[listed + rank] = i; });
            team.once([&] { counts[is_distant] = count; });
            listed += count;
        }
    }

  private:
    static constexpr int word_bits = 32;

    int *counts; // These are the numbers of near entries and of distant ones.
    int *frozen; // Each city's frozen edges lead to these two cities. An unused entry is -1.
    int *marks;
    int *entries; // An entry is `word_bits` times a city, plus the number of its partner.

    DEVICE static int distant_count(const Region &region) {
        return smaller(distant_sample, region.size - 1);
    }

    // Returns the city's partner with this number. The distant partners are spread evenly over the
    // city numbers, from a random start.
    DEVICE static int partner(const Region &region, int city, int number, bool is_distant) {
        if (!is_distant)
            return region.candidates_of(city)[number].city;
        const int others = region.size - 1, step = number * others / distant_count(region);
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

    // Returns whether a move that makes a and b adjacent lengthens some state by at most `most`.
    DEVICE_CALL bool excites(const Region &region, Archive archive, int a, int b, Cost most) const {
        const Cost left = most - region.length(a, b);
        for (int k = 0; k < archive.size; ++k) {
            const int slot = archive.slots[k];
            if (region.has_edge(slot, a, b))
                continue;
            const int *at_a = region.neighbours(slot) + 2 * a, *at_b = at_a + 2 * (b - a);
            const bool may_shift = may_cut(region, a, at_a[0]) && may_cut(region, a, at_a[1]);
            for (int side = 0; side < 2; ++side) {
                if (!may_cut(region, b, at_b[side]))
                    continue;
                const Cost room = left + region.length(b, at_b[side]);
                if (may_cut(region, a, at_a[side]) &&
                    region.length(at_a[side], at_b[side]) - region.length(a, at_a[side]) <= room)
                    return true;
                if (may_shift && region.length(a, at_b[side]) + region.length(at_a[0], at_a[1]) -
                                         region.length(a, at_a[0]) - region.length(a, at_a[1]) <=
                                     room)
                    return true;
            }
        }
        return false;
    }
};

} // namespace gpu_tc
