// Heats and quenches a whole state, by hops of single electrons.
#pragma once
#include "glass/state.h"
#include "random.h"
#include <tuple>
#include <utility>

namespace gpu_tc::glass {

constexpr int hop_reach = 26; // This many neighbours of a site count as near.

// Makes a few Metropolis hops to near sites.
inline void heat(State &state, double temperature, Random random) {
    // Heating tries for this many hops, and gives each up after this many trials.
    constexpr int most_hops = 15, trials_per_hop = 64;
    const Sample &sample = state.sample;
    for (int hop = 0; hop < std::min(most_hops, sample.size / 2); ++hop)
        for (int trial = 0; trial < trials_per_hop; ++trial) {
            const Random stream = random[hop][trial];
            const int site = stream.below(sample.size);
            const auto near = sample.nearest(site, hop_reach);
            const int other = near[stream[0].below(int(near.size()))];
            if (state.is_occupied(site) != state.is_occupied(other) &&
                state.rise_of_hop(site, other) <= temperature * stream[1].exponential()) {
                state.hop(site, other);
                break;
            }
        }
}

struct Hop {
    double rise;
    int from, to;

    bool operator<(const Hop &other) const {
        return std::tie(rise, from, to) < std::tie(other.rise, other.from, other.to);
    }
};

// Returns the `count` cheapest of all hops, in ascending order.
inline std::vector<Hop> lowest_hops(const State &state, size_t count) {
    const Sample &sample = state.sample;
    std::vector<std::pair<double, int>> vacancies;
    for (int site = 0; site < sample.size; ++site)
        if (!state.is_occupied(site))
            vacancies.emplace_back(state.level(site), site);
    std::sort(vacancies.begin(), vacancies.end());

    std::vector<Hop> heap;
    double threshold = INFINITY;
    const auto offer = [&](int from, int to) {
        const Hop hop{state.rise_of_hop(from, to), from, to};
        if (hop.rise >= threshold)
            return;
        heap.push_back(hop);
        std::push_heap(heap.begin(), heap.end());
        if (heap.size() > count) {
            std::pop_heap(heap.begin(), heap.end());
            heap.pop_back();
            threshold = heap.front().rise;
        }
    };
    for (int from = 0; from < sample.size; ++from) {
        if (!state.is_occupied(from))
            continue;
        const auto near = sample.nearest(from, hop_reach);
        const double weak = sample.coupling(from, near.back());
        for (const int to : near)
            if (!state.is_occupied(to) && sample.coupling(from, to) > weak)
                offer(from, to);
        // A far hop is cheap only if it ends at a low level.
        for (const auto &[level, to] : vacancies) {
            if (level - state.level(from) - weak >= threshold)
                break;
            if (sample.coupling(from, to) <= weak)
                offer(from, to);
        }
    }
    std::sort_heap(heap.begin(), heap.end());
    return heap;
}

// Makes hops to the nearest sites while they gain. That does most of a descent, at a fraction of
// the cost of looking at all hops.
inline void relax_nearby(State &state) {
    constexpr int reach = 8; // Hops go to this many nearest sites.
    const Sample &sample = state.sample;
    for (bool has_gained = true; std::exchange(has_gained, false);)
        for (int site = 0; site < sample.size; ++site) {
            Hop best{-sample.noise, site, site};
            for (const int other : sample.nearest(site, reach))
                if (state.is_occupied(site) != state.is_occupied(other))
                    best = std::min(best, {state.rise_of_hop(site, other), site, other});
            if (best.rise < -sample.noise) {
                state.hop(site, best.to);
                has_gained = true;
            }
        }
}

// Tries each hop, and each pair of hops, and makes those that gain. Returns whether any did.
inline bool make_gainful(State &state, std::span<const Hop> hops) {
    const auto is_possible = [&](const Hop &hop) {
        return state.is_occupied(hop.from) && !state.is_occupied(hop.to);
    };
    bool has_gained = false;
    const auto make_if_gainful = [&](std::initializer_list<int> sites) {
        if (state.rise_of_flips(sites) < -state.sample.noise) {
            for (const int site : sites)
                state.flip(site);
            has_gained = true;
        }
    };
    for (const Hop &hop : hops)
        if (is_possible(hop))
            make_if_gainful({hop.from, hop.to});
    for (size_t i = 0; i < hops.size(); ++i)
        for (const Hop &b : hops.first(i))
            if (const Hop &a = hops[i];
                a.from != b.from && a.to != b.to && is_possible(a) && is_possible(b))
                make_if_gainful({a.from, a.to, b.from, b.to});
    return has_gained;
}

// Descends until no hop lowers the energy, and no pair from the 32 lowest hops does.
inline void quench(State &state) {
    constexpr size_t paired_hops = 32;
    relax_nearby(state);
    while (make_gainful(state, lowest_hops(state, paired_hops))) {
    }
}

} // namespace gpu_tc::glass
