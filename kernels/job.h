// What a back end holds, and what it is asked to do. Python reads these layouts from the extension.
#pragma once
#include "metric.h"

namespace gpu_tc {

// What a back end holds for as long as it cycles a group of regions.

// Where one region's data lie in the group's arrays.
struct Layout {
    Norm norm;
    int size;         // its cities
    int placed;       // those that have distances: all but the one that closes an open path
    int width;        // the longest candidate list; at most 31
    i64 typical_edge; // the median spacing of its cities
    i64 precision;    // costs are distance * precision + both cities' penalties
    i64 is_planar;    // If so, the float_points and city_data serve `planar_distance.h`.
    i64 first_city, first_candidate, first_weight, first_table;
};

// A city in single precision, in units of cost. Its surcharge is the penalty less a margin for
// every rounding error.
struct alignas(16) FloatPoint {
    float x, y, z, surcharge;
};

struct alignas(16) CityData {
    Cost penalty;
    int fixed[2];         // its partners on edges that must stay, or -1
    float spacing;        // of the cities around it, as a multiple of the region's typical edge
    int candidate_count;  // its list then ends with a cost of `endless`
    float x_rest, y_rest; // Single precision has lost this much of the coordinates.
};

// A list fills whole blocks of this many entries.
constexpr int candidate_block = 4;

struct alignas(16) Candidate {
    Cost cost;
    int city;
};

// A *slot* holds one tour of each region: its cities in order, and each city's two neighbours.
struct Group {
    const Layout *layouts;
    const Point *points;
    const FloatPoint *float_points;
    const CityData *city_data;
    const Candidate *candidates;
    const Cost *weights;
    int *orders, *neighbours; // slot after slot
    int *tables;              // of excitations; see table.h
    i64 size;                 // the cities of all regions
};

// What crosses in each batch.

enum class JobKind : int { cycle, freeze, mark, list, join, copy };

// The paper's four kinds of metastability. Each includes those before it.
enum Stage : int { no_quench = -1, stage_a, stage_b, stage_c, stage_d };

// The same for all jobs of a batch.
struct Method {
    JobKind kind;
    int archive_size;

    // Whether the tour is first quenched from all its edges.
    int quenches_first;

    // Guided cycles swap up to `trail_edges` edges, for a rise of at most `allowance` times the
    // spacing of the cities there. One is kept if it gains more than the entropy that the archive
    // loses, times the temperature and `entropy_weight`.
    int trail_edges;
    float allowance, entropy_weight;

    // Metropolis cycles. With a `walk`, each heats the cities that many steps around a random one,
    // at `walk_heat` times the job's temperature; otherwise it draws from the table.
    int heating_moves, walk;
    float walk_heat;
    int keeps_longer; // whether a cycle's end is kept even if it is longer than its start

    // Quenching.
    Stage stage;
    int subtour_limit;             // stage (c) rejoins no subtour of more cities
    int chain_edges, chain_trials; // limits of a Lin-Kernighan chain
    float closing_bias;            // how strongly a chain is drawn back to where it must close
    int simplest_first;            // whether every quench begins with a pass of stage (a) alone
    int prove_stable;              // whether a shorter tour gets passes until one finds nothing
};

// Cycles the tour in slot `source` of a region, and leaves the result in slot `target`.
// A job that is one of several `parts` leaves a log of its cycles there instead. A `JobKind::join`
// then makes the tour from the logs in the slots from `guide` on.
//
// For the kinds that make a table, `source` is the number of a chunk of it, and `JobKind::freeze`
// freezes edges only if `cycles` is not 0.
struct Job {
    u64 seed;
    float temperature; // a length
    int region, source, target;
    int guide;  // a slot, or -1
    int cycles; // of Metropolis heating
    int part, parts;
    i64 most_effort; // Unless this is 0, the job ends once it has made as much.
};

struct Outcome {
    i64 length; // `endless` until the job has ended
    i64 evaluations;
    i64 effort; // This is roughly proportional to the time taken, and the same on every device.
    int cycles, heating_moves;
};

struct Batch {
    const Method *method;
    const Job *jobs;
    const int *archives; // for each region, the slots of its archive's states
};

} // namespace gpu_tc
