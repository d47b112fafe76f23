// The quench: first-improvement local search from the queued ends, to the job's stage.
#pragma once
#include "stage_a.h"
#include "stage_c.h"
#include "stage_d.h"

namespace gpu_tc {

// A pass searches from every end that is queued or becomes so.
enum class Pass {
    rough,   // with cheap moves only: deep searches are slow until the worst edges are gone
    full,    // to the job's stage; the 3-exchanges cover the moves of stage (a)
    proving, // every stage's own search from every end, which the queue alone cannot promise
};

template <class Team>
DEVICE void run_pass(Team team, const Job &job, const Window &window, Tour &tour, SearchTree &tree,
                     Pass pass, bool only_new_edges, i64 &evaluations) {
    const i64 rough_stage = job.simplest_first ? stage_a : stage_b;
    const i64 stage = pass == Pass::rough ? smaller(job.stage, rough_stage) : job.stage;
    const auto wanted = [&](int end) {
        return (!only_new_edges || tour.is_new(end)) && !team.halted();
    };
    for (int end; (end = tour.dequeue(team, wanted)) >= 0;) {
        Exchange move{0, {}};
        if (stage == stage_a || (stage > stage_a && pass == Pass::proving))
            move = find_elementary(team, window, tour, end, evaluations);
        if (move.size == 0 && stage >= stage_b && !tour.is_fixed(end))
            move = find_chain(team, job, window, tour, tree, end, stage == stage_d, evaluations);
        if (move.size == 0 && stage >= stage_c)
            move = find_split(team, window, tour, end, int(job.subtour_limit), evaluations);
        if (move.size > 0)
            tour.make(team, window, move);
    }
}

// After heating, searches start only at new edges, since the others were quenched before.
// With `job.prove_stable`, a raw tour or one that became shorter gets proving passes until one
// finds nothing.
template <class Team>
DEVICE void quench(Team team, const Job &job, const Window &window, Tour &tour, SearchTree &tree,
                   bool is_raw, i64 &evaluations) {
    const bool starts_rough = is_raw ? job.quench_from == 0 : job.simplest_first;
    for (Pass pass = starts_rough ? Pass::rough : Pass::full;;) {
        const Cost before = tour.change;
        run_pass(team, job, window, tour, tree, pass, !is_raw && pass == Pass::full, evaluations);
        const bool is_unproven =
            pass == Pass::full ? is_raw || tour.change < 0 : tour.change < before;
        if (pass != Pass::rough && !(job.prove_stable && is_unproven))
            return;
        pass = pass == Pass::rough ? Pass::full : Pass::proving;
        if (pass == Pass::full && !is_raw)
            tour.enqueue_touched(team);
        else
            tour.enqueue_from(team, window, 0);
    }
}

} // namespace gpu_tc
