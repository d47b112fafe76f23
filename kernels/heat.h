// Heating: a fixed number of accepted Metropolis moves, from the table or within a random patch.
// Lanes share out the trials; the first accepted one counts, and the next trial follows it.
#pragma once
#include "moves.h"
#include "table.h"

namespace gpu_tc {

// Heating gives up after this many trials for each move that it was to make.
constexpr int trials_per_move = 100;

// The excitations of a patch: one for each lane.
constexpr int patch_size = 32;
constexpr int centre_sample = 128;

DEVICE int random_candidate(const Region &region, int city, Random random) {
    return region.candidates_of(city)[random.below(region.candidate_count(city))].city;
}

// A city at the end of a random edge. An edge has more to gain the more it exceeds the city's
// second best, and among a sample it is drawn in proportion to the square of that misfit.
template <class Team>
DEVICE int random_centre(Team team, const Region &region, const Tour &tour, Random random) {
    const auto end = [&](int i) { return tour.area.end_at(random[u64(i)].below(tour.area.size)); };
    const int winner = team.best(centre_sample, [&](int i, Cost) -> Cost {
        if (tour.is_fixed(end(i)))
            return 0;
        const int rank = !tour.is_fixed(end(i) ^ 1);
        const Cost misfit =
            tour.link(end(i)).cost - region.candidates_of(city_of(end(i)))[rank].cost;
        // The least of exponential variates, each divided by its weight, is a weighted draw.
        const float variate = random[u64(i)].exponential() + 1e-4f;
        return 1 + Cost(smaller(float(larger<Cost>(misfit, 0)) / sqrt(variate), 1e18f));
    });
    return city_of(end(larger(winner, 0)));
}

// Lists candidate edges around a random city, each at the end of a random walk from there.
// Returns the spacing of the cities in this patch.
template <class Team>
DEVICE float find_patch(Team team, const Method &method, const Region &region, const Tour &tour,
                        Excitation *patch, Random random) {
    const int centre = random_centre(team, region, tour, random[~0ull]);
    constexpr float steps = 1 << 20; // of a spacing; only integers add up alike in any order
    const Cost total = team.sum(patch_size, [&](int i) {
        Excitation edge{centre, centre};
        for (int step = 0; step <= method.walk; ++step)
            edge = {edge.other,
                    random_candidate(region, edge.other, random[u64(step * patch_size + i)])};
        patch[i] = edge;
        return Cost(smaller(region.spacing(edge.city), 1e9f) * steps);
    });
    return float(total) / (steps * patch_size);
}

DEVICE_CALL Exchange propose(const Region &region, const Tour &tour, Excitation pair,
                             Random random) {
    if (region.directed()) {
        const auto free_end = [&](int city) { return 2 * city + tour.is_fixed(2 * city); };
        const int second = free_end(pair.other);
        const int third = random_candidate(region, city_of(tour.mate(second)), random[1]);
        return subchain_shift(tour, free_end(pair.city), second, free_end(third));
    }
    // Half of the trials reverse, and half shift.
    const int end = 2 * pair.city + int(random.key & 1), kind = int(random.key >> 1 & 3) % 3;
    return pair.city == pair.other ? no_move : elementary_move(tour, end, pair.other, kind);
}

// The temperature is a cost.
template <class Team>
DEVICE_CALL void heat(Team team, const Method &method, const Region &region, Tour &tour,
                      const Table &table, Excitation *patch, float temperature, Random random,
                      Outcome &outcome) {
    const bool is_local = method.walk > 0;
    if (is_local)
        temperature *=
            method.walk_heat * find_patch(team, method, region, tour, patch, random[~0ull]);
    const auto proposal = [&](Random draw) {
        Excitation pair = is_local ? patch[draw.below(patch_size)] : table.draw(region, draw);
        // Any two cities of a patch may be paired.
        if (is_local && !region.directed())
            pair.other = patch[draw[1].below(patch_size)].other;
        return propose(region, tour, pair, draw);
    };
    const auto must_stay = [&](int end) {
        return tour.is_fixed(end) ||
               (!is_local && table.is_frozen(city_of(end), city_of(tour.mate(end))));
    };
    const int trials = is_local || !table.is_empty() ? trials_per_move * method.heating_moves : 0;
    int trial = 0, made = 0;
    for (; made < method.heating_moves; ++made) {
        const int accepted = team.first(trials - trial, [&](int i) {
            const Random draw = random[u64(trial + i)];
            const Exchange move = proposal(draw);
            for (int k = 0; k < move.size; ++k)
                if (must_stay(move.head(k)))
                    return false;
            return move.size > 0 && draw[0].accepts(tour.price(region, move), temperature);
        });
        trial = accepted < 0 ? trials : trial + accepted + 1;
        if (accepted < 0)
            break;
        tour.make(team, region, proposal(random[u64(trial - 1)]));
    }
    team.once([&] {
        outcome.heating_moves += made;
        outcome.evaluations += trial;
    });
}

} // namespace gpu_tc
