// The quench: first-improvement local search from the queued ends, to the method's stage.
#pragma once
#include "chain.h"
#include "stage_a.h"
#include "stage_c.h"

namespace gpu_tc {

// It advances one search at a time, so that a job can pause between any two.
//
// After heating, searches start only at new edges, since the others were quenched before. With
// `method.prove_stable`, a raw tour or one that became shorter gets proving passes until one
// finds nothing.
class Quench {
  public:
    DEVICE Quench(int width, Arena &arena) : tree(width, arena) {}

    DEVICE bool is_over() const { return pass == Pass::none; }

    // Ends the quench early. The tour is valid, but may not be a local minimum.
    DEVICE void give_up() { pass = Pass::none; }

    template <class Team> DEVICE void begin(Team team, const Method &method, Tour &tour, bool raw) {
        is_raw = raw;
        pass = (raw && method.stage > stage_b) || method.simplest_first ? Pass::rough : Pass::full;
        if (raw)
            tour.enqueue_all(team);
    }

    template <class Team>
    DEVICE void advance(Team team, const Method &method, const Region &region, Tour &tour,
                        i64 &evaluations) {
        const bool only_new_edges = !is_raw && pass == Pass::full;
        const int end = tour.dequeue(team, [&](int waiter) {
            return (!only_new_edges || tour.is_new(waiter)) && !team.halted();
        });
        if (end < 0)
            return next_pass(team, method, tour);
        const Stage rough_stage = method.simplest_first ? stage_a : stage_b;
        const Stage stage = pass == Pass::rough ? smaller(method.stage, rough_stage) : method.stage;
        Exchange move{0, {}};
        if (stage == stage_a || (stage > stage_a && pass == Pass::proving))
            move = find_elementary(team, region, tour, end, pass == Pass::proving, evaluations);
        if (move.size == 0 && stage >= stage_b && !tour.is_fixed(end))
            move = find_chain(team, method, region, tour, tree, end, stage == stage_d, evaluations);
        if (move.size == 0 && stage >= stage_c)
            move = find_split(team, method, region, tour, end, evaluations);
        if (move.size > 0)
            tour.make(team, region, move);
    }

  private:
    // A pass searches from every end that is queued or becomes so.
    enum class Pass {
        none,
        rough,   // with cheap moves only: deep searches are slow until the worst edges are gone
        full,    // to the method's stage; the 3-exchanges cover the moves of stage (a)
        proving, // every stage's own search from every end, which the queue alone cannot promise
    };

    SearchTree tree;
    Pass pass = Pass::none;
    bool is_raw = false;    // whether the tour was never quenched before
    Cost change_before = 0; // the pass

    template <class Team> DEVICE void next_pass(Team team, const Method &method, Tour &tour) {
        const bool is_unproven =
            pass == Pass::full ? is_raw || tour.change < 0 : tour.change < change_before;
        pass = pass == Pass::rough                  ? Pass::full
               : method.prove_stable && is_unproven ? Pass::proving
                                                    : Pass::none;
        change_before = tour.change;
        if (pass == Pass::full && !is_raw)
            tour.enqueue_touched(team);
        else if (pass != Pass::none)
            tour.enqueue_all(team);
    }
};

} // namespace gpu_tc
