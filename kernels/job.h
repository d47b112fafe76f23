// This header defines the data that a back end holds, and the records that it exchanges with the
// host. Python gets the layouts of the records from the extension.
//
// A *group* is a set of regions that are cycled together. A *tour slot*, or slot for short, is
// numbered storage for one tour of each region. A *job* works on one tour, and a *batch* is a set
// of jobs that may run at once.
//
// The search compares *costs*. An edge's cost is its length times the region's precision, plus the
// penalties of its two cities. Penalties add the same amount to every tour.
#pragma once
#include "metric.h"

namespace gpu_tc {

// A back end holds the following data for as long as it cycles a group.

// A layout describes one region, and says where its data begin in the group's arrays.
struct Layout {
    Norm norm;
    int size;           // The region has this many cities.
    int placed;         // This count leaves out the extra city that closes an open path.
    int width;          // No candidate list is longer than this, which is at most 31.
    i64 typical_edge;   // This is the median spacing of the cities, as a length.
    i64 precision;      // One unit of length is this many units of cost.
    int is_planar;      // If this is set, `planar_distance.h` can compute the distances.
    int lacks_geometry; // If this is set, the region is a matrix that is not like a map.
    i64 first_city, first_candidate, first_weight, first_table;
};

// This is a city's position in single precision and in units of cost, for quick lower bounds on the
// costs of edges. `penalty_bound` is the city's penalty less a margin for all rounding errors.
struct alignas(16) FloatPoint {
    float x, y, z, penalty_bound;
};

struct alignas(16) CityData {
    Cost penalty;
    int fixed[2];         // The city's fixed edges lead to these cities. An unused entry is -1.
    float spacing;        // The nearby cities are this many typical edges apart.
    int candidate_count;  // After this many candidates, the list has a cost of `endless`.
    float x_rest, y_rest; // The city's `FloatPoint` has lost this much to rounding.
};

// Candidate lists are padded to a multiple of this many entries, so that they can be read in
// blocks.
constexpr int candidate_block = 4;

// A city's candidates are the cities to which a search tries new edges. `cost` is that edge's cost.
struct alignas(16) Candidate {
    Cost cost;
    int city;
};

// A group points to the arrays of all its regions. A slot stores each tour twice: as the order of
// its cities, and as each city's two neighbours.
struct Group {
    const Layout *layouts;
    const Point *points;
    const FloatPoint *float_points;
    const CityData *city_data;
    const Candidate *candidates;
    const Cost *weights;
    int *orders, *neighbours; // These hold one slot after another.
    int *tables;              // These are the tables of excitations of `table.h`.
    i64 size;                 // The regions have this many cities in all.
};

// The following records pass between the host and the back end in each batch.

// A `cycle` job heats and quenches a tour. `freeze`, `mark` and `list` are the steps that build a
// table of excitations. `join` combines the parts of a split job, and `copy` copies a tour.
enum class JobKind : int { cycle, freeze, mark, list, join, copy };

// These are the paper's four stages of local search. Each includes those before it.
enum Stage : int { no_quench = -1, stage_a, stage_b, stage_c, stage_d };

// A method holds the settings that are the same for all jobs of a batch.
struct Method {
    JobKind kind;
    int archive_size;

    // If this is set, the job begins with a quench that searches from every edge.
    int quenches_first;

    // A guided cycle swaps up to `trail_edges` edges, if that lengthens the tour by at most
    // `allowance` times the spacing of the cities there. The cycle is kept if it gains more than
    // the entropy that the archive loses, times the temperature and `entropy_weight`.
    int trail_edges;
    float allowance, entropy_weight;

    // A Metropolis cycle heats the tour by `heating_moves` moves. If `walk` is 0, they come from
    // the table of excitations. Otherwise they lie within a random walk of `walk` steps from a
    // random city, and the job's temperature is multiplied by `walk_heat` and by the spacing there.
    int heating_moves, walk;
    float walk_heat;
    int keeps_longer; // If this is set, a cycle is kept even if it lengthens the tour.

    // The remaining settings control the quench.
    Stage stage;
    int subtour_limit;             // Stage (c) rejoins subtours of up to this many cities.
    int chain_edges, chain_trials; // A Lin-Kernighan chain may cut and try this many edges.
    float closing_bias;            // A chain pays this fraction of the way back to its start.
    int simplest_first;            // If set, each quench begins with stage (a) alone.
    int prove_stable;              // If set, a shorter tour gets passes until one finds nothing.
};

// A job cycles the tour in slot `source` of a region, and leaves the result in slot `target`.
//
// A job may be split into several `parts`. Each part leaves a log of its cycles in its `target`
// instead of a tour. A `join` job then builds the tour from the logs in the slots from `guide` on.
//
// In a job that builds a table, `source` is the number of a chunk of cities. A `freeze` job freezes
// edges only if `cycles` is not 0.
struct Job {
    u64 seed;
    float temperature; // The temperature is in units of length.
    int region, source, target;
    int guide;  // The guide is in this slot, or there is none if this is -1.
    int cycles; // The job makes this many Metropolis cycles.
    int part, parts;
    i64 most_effort; // The job ends early once its effort reaches this. 0 means no limit.
};

// An outcome reports the length of a job's result, and the work that the job did.
struct Outcome {
    i64 length; // The length is `endless` until the job has ended.
    i64 evaluations;
    i64 effort; // Effort is roughly proportional to time, but is the same on every device.
    int cycles, heating_moves;
};

struct Batch {
    const Method *method;
    const Job *jobs;
    const int *archives; // This lists the slots of the archive's states for each region.
};

} // namespace gpu_tc
