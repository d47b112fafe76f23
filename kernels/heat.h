// Heating: a fixed number of accepted Metropolis moves from a table of excitations.
// Lanes share out the trials; the first accepted one counts, and the next trial follows it.
#pragma once
#include "moves.h"
#include "random.h"

namespace gpu_tc {

// Heating gives up after this many trials for each move that it was to make.
constexpr int trials_per_move = 100;

// The entries of a region's table: one for each lane.
constexpr int region_size = 32;
constexpr int centre_sample = 128;

struct Table {
    const Excitation *entries;
    int size;
    float temperature; // in units of cost
    bool is_region;    // whether any two of its cities may be paired
};

DEVICE int random_candidate(const Window &window, int city, Random random) {
    return window.candidates_of(city)[random.below(window.candidate_count(city))].city;
}

// A city at the end of a random edge. Long edges have more to gain, and are drawn more often:
// among a sample, in proportion to the square of their length.
template <class Team>
DEVICE int random_centre(Team team, const Window &window, const Tour &tour, Random random) {
    const auto end = [&](int i) { return random[u64(i)].below(2 * window.size); };
    const int winner = team.best(centre_sample, [&](int i, Cost) -> Cost {
        if (tour.is_fixed(end(i)))
            return 0;
        const float length = float(window.distance(city_of(end(i)), city_of(tour.mate(end(i)))));
        // The least of exponential variates, each divided by its weight, is a weighted draw.
        const float variate = random[u64(i)].exponential() + 1e-4f;
        return Cost(smaller(length / sqrt(variate), 1e18f));
    });
    return city_of(end(larger(winner, 0)));
}

// Tabulates candidate edges around a random city, each at the end of a random walk from there.
// Their mean length scales the temperature, so that dense and sparse regions are heated alike.
template <class Team>
DEVICE Table tabulate_region(Team team, const Job &job, const Window &window, const Tour &tour,
                             Excitation *entries, Random random) {
    const int centre = random_centre(team, window, tour, random[~0ull]), walk = int(job.walk);
    const Cost total = team.sum(region_size, [&](int i) {
        Excitation edge{centre, centre};
        for (int step = 0; step <= walk; ++step)
            edge = {edge.other,
                    random_candidate(window, edge.other, random[u64(step * region_size + i)])};
        entries[i] = edge;
        return edge.city == edge.other ? 0 : window.distance(edge.city, edge.other);
    });
    return {entries, region_size, float(job.temperature) * float(total) / region_size, true};
}

DEVICE_CALL Exchange propose(const Window &window, const Tour &tour, Table table, Random random) {
    Excitation pair = table.entries[random.below(table.size)];
    if (window.directed()) {
        const auto free_end = [&](int city) { return 2 * city + tour.is_fixed(2 * city); };
        const int second = free_end(pair.other);
        const int third = random_candidate(window, city_of(tour.mate(second)), random[1]);
        return subchain_shift(tour, free_end(pair.city), second, free_end(third));
    }
    if (table.is_region)
        pair.other = table.entries[random[1].below(table.size)].other;
    // Half of the trials reverse, and half shift.
    const int end = 2 * pair.city + int(random.key & 1), kind = int(random.key >> 1 & 3) % 3;
    return pair.city == pair.other ? Exchange{0, {}} : elementary_move(tour, end, pair.other, kind);
}

// Heats a random region if the job has a `walk`, and otherwise from the job's own table.
template <class Team>
DEVICE_CALL void heat(Team team, const Job &job, const Window &window, Tour &tour,
                      const Excitation *excitations, Excitation *region, Random random,
                      Outcome &outcome) {
    const Table table = job.walk > 0
                            ? tabulate_region(team, job, window, tour, region, random[~0ull])
                            : Table{excitations + job.first_excitation, int(job.excitation_count),
                                    float(job.temperature) * float(job.precision), false};
    const int trials = table.size ? trials_per_move * int(job.heating_moves) : 0;
    int trial = 0;
    for (int made = 0; made < job.heating_moves; ++made) {
        const int accepted = team.first(trials - trial, [&](int i) {
            const Random draw = random[u64(trial + i)];
            const Exchange move = propose(window, tour, table, draw);
            for (int k = 0; k < move.size; ++k)
                if (tour.is_fixed(move.head[k]) || tour.is_frozen(move.head[k]))
                    return false;
            return move.size > 0 && draw[0].accepts(tour.price(window, move), table.temperature);
        });
        trial = accepted < 0 ? trials : trial + accepted + 1;
        if (accepted < 0)
            break;
        tour.make(team, window, propose(window, tour, table, random[u64(trial - 1)]));
        ++outcome.heating_moves;
    }
    outcome.evaluations += trial;
}

} // namespace gpu_tc
