// What a back end is given: flat arrays of jobs. `gpu_tc/_backends/batch.py` mirrors these layouts.
#pragma once
#include "metric.h"

namespace gpu_tc {

// The paper's four kinds of metastability. Each includes those before it.
enum Stage : int { no_quench = -1, stage_a, stage_b, stage_c, stage_d };

// A window's tour is a list of stops: a local city number, above two bits about the edge
// that leads to the next stop.
enum StopBits : int { fixed_edge = 1, frozen_edge = 2, stop_shift = 2 };

// One window, and the cycles to run on it. All fields are 64 bits wide, so there is no padding.
struct Job {
    // The instance, within the read-only arrays.
    i64 norm, instance_size, first_point, first_weight, first_neighbour, neighbour_count;
    i64 precision; // costs are distance * precision + both cities' penalties

    // The window, within the batch's arrays. `first_guide` is -1 if it has no guide.
    i64 first_city, size, first_guide, first_excitation, excitation_count;
    u64 seed;

    // The start tour is first quenched from its edges of at least this length; -1 for none.
    i64 quench_from;

    // Guided cycles swap up to `trail_edges` edges, for at most this rise in length.
    i64 trail_edges, allowance;

    // Metropolis cycles. With a `walk`, each heats the cities that many steps around a random one,
    // and the temperature is a multiple of their mean candidate edge; otherwise it is a length.
    i64 cycles, heating_moves, walk;
    double temperature;
    i64 keeps_longer; // whether a cycle's end is kept even if it is longer than its start

    // Quenching.
    i64 stage;
    i64 subtour_limit;               // stage (c) rejoins no subtour of more cities
    i64 step_exchanges, step_trials; // limits of a Lin-Kernighan step
    i64 chain_edges, chain_trials;   // and of a whole chain
    i64 simplest_first;              // whether every quench begins with a pass of stage (a) alone
    i64 prove_stable;                // whether a shorter tour gets passes until one finds nothing
};

struct Outcome {
    i64 change; // in length
    i64 cycles, heating_moves, evaluations;
};

// An entry of the table of excitations: heating may make these two cities adjacent.
struct Excitation {
    int city, other;
};

// The arrays that stay the same for a whole run.
struct Instances {
    const Point *points;
    const Cost *penalties;
    const Cost *weights;
    const int *neighbours; // cheapest first; -1 fills a short list
    const Cost *neighbour_costs;
};

struct Batch {
    const Job *jobs;
    const int *cities; // of each window, ascending; the index is the local city number
    const int *stops;
    const Excitation *excitations;
    const int *guides; // each city's two neighbours on the guide; -1 if outside or fixed
    int *new_stops;
    Outcome *outcomes;
};

} // namespace gpu_tc
