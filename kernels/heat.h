// This header heats a tour by a fixed number of accepted Metropolis moves.
//
// The paper's heating draws its moves from the table of excitations. *Local* heating draws them
// from a *patch*, which is a short list of candidate edges around a random city. The lanes make
// different trials at once. Only the first accepted trial counts, and the search goes on from the
// trial after it, so the result is the same as with one thread.
#pragma once
#include "moves.h"
#include "table.h"

namespace gpu_tc {

// Heating gives up after this many trials for each move that it was to make.
constexpr int trials_per_move = 100;

// A patch has this many edges, which is one for each lane.
constexpr int patch_size = 32;
// The centre of a patch is chosen among this many random ends.
constexpr int centre_sample = 128;

DEVICE int random_candidate(const Region &region, int city, Random random) {
    return region.candidates_of(city)[random.below(region.candidate_count(city))].city;
}

// Returns a random city as the centre of a patch. An edge has more to gain the more its cost
// exceeds that of its city's second candidate, or of the first if the city's other edge is fixed.
// So each sampled edge is drawn in proportion to the square of that excess.
template <class Team>
DEVICE int random_centre(Team team, const Region &region, const Tour &tour, Random random) {
    const auto end = [&](int i) { return tour.area.end_at(random[u64(i)].below(tour.area.size)); };
    const int chosen = team.best(centre_sample, [&](int i, Cost) -> Cost {
        if (tour.is_fixed(end(i)))
            return 0;
        const int rank = !tour.is_fixed(end(i) ^ 1);
        const Cost excess =
            tour.link(end(i)).cost - region.candidates_of(city_of(end(i)))[rank].cost;
        // Dividing an exponential variate by each weight and taking the least gives a weighted
        // draw. The small constant prevents a division by zero.
        const float variate = random[u64(i)].exponential() + 1e-4f;
        return 1 +
               Cost(smaller(float(larger<Cost>(excess, 0)) / sqrt(variate), largest_float_cost));
    });
    return city_of(end(larger(chosen, 0)));
}

// Fills the patch with the last edges of random walks along candidate edges, which all start at one
// random city. Returns the mean spacing of the cities in the patch.
template <class Team>
DEVICE float find_patch(Team team, const Method &method, const Region &region, const Tour &tour,
                        Excitation *patch, Random random) {
    const int centre = random_centre(team, region, tour, random[~0ull]);
    // Spacings are summed in fixed point, because only integers add up alike in any order.
    constexpr float fixed_point_scale = 1 << 20;
    constexpr float largest_spacing = 1e9f; // This cap keeps the sum from overflowing.
    const Cost total = team.sum(patch_size, [&](int i) {
        Excitation edge{centre, centre};
        for (int step = 0; step <= method.walk; ++step)
            edge = {edge.other,
                    random_candidate(region, edge.other, random[u64(step * patch_size + i)])};
        patch[i] = edge;
        return Cost(smaller(region.spacing(edge.city), largest_spacing) * fixed_point_scale);
    });
    return float(total) / (fixed_point_scale * patch_size);
}

// Returns a random move that makes the two cities adjacent, or `no_move`.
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

// Heats the tour, and adds the work to `outcome`. The temperature is in units of cost.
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
