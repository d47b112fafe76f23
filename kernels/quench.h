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
    Quench() = default;

    DEVICE Quench(int width, Arena &arena)
        : tree(width, arena), pass(Pass::none), quenches_first(false), change_before(0) {}

    DEVICE bool is_over() const { return pass == Pass::none; }

    // Ends the quench early. The tour is valid, but may not be a local minimum.
    template <class Team> DEVICE void give_up(Team team) {
        team.once([&] { pass = Pass::none; });
    }

    template <class Team> DEVICE void begin(Team team, const Method &method, Tour &tour, bool raw) {
        const bool is_rough = (raw && method.stage > stage_b) || method.simplest_first;
        team.once([&] {
            quenches_first = raw;
            pass = is_rough ? Pass::rough : Pass::full;
        });
        if (raw)
            tour.enqueue_all(team);
    }

    // Makes one search, and returns the number of its evaluations. After heating, none starts at
    // an end that `is_settled`.
    template <class Team, class Test>
    DEVICE int advance(Team team, const Method &method, const Region &region, Tour &tour,
                       Test is_settled) {
        const bool only_new_edges = !quenches_first && pass == Pass::full;
        const int end = tour.dequeue(team, [&](int waiter) {
            return (!only_new_edges || (tour.is_new(waiter) && !is_settled(waiter))) &&
                   !team.halted();
        });
        if (end < 0) {
            next_pass(team, method, tour);
            return 0;
        }
        const Stage rough_stage = method.simplest_first ? stage_a : stage_b;
        const Stage stage = pass == Pass::rough ? smaller(method.stage, rough_stage) : method.stage;
        int evaluations = 0;
        const auto succeeds = [&](Search search) {
            evaluations += search.evaluations;
            return search.has_shortened;
        };
        if (stage == stage_a || (stage > stage_a && pass == Pass::proving))
            if (succeeds(try_elementary(team, region, tour, end, pass == Pass::proving)))
                return evaluations;
        if (stage >= stage_b && !tour.is_fixed(end))
            if (succeeds(try_chain(team, method, region, tour, tree, end, stage == stage_d)))
                return evaluations;
        if (stage >= stage_c)
            evaluations += try_split(team, method, region, tour, end).evaluations;
        return evaluations;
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
    Pass pass;
    bool quenches_first; // If so, the tour was never quenched before.
    Cost change_before;  // The tour had changed by this much when the pass began.

    template <class Team> DEVICE void next_pass(Team team, const Method &method, Tour &tour) {
        team.once([&] {
            const bool is_unproven = pass == Pass::full ? quenches_first || tour.change < 0
                                                        : tour.change < change_before;
            pass = pass == Pass::rough                  ? Pass::full
                   : method.prove_stable && is_unproven ? Pass::proving
                                                        : Pass::none;
            change_before = tour.change;
        });
        if (pass == Pass::full && !quenches_first)
            tour.enqueue_touched(team);
        else if (pass != Pass::none)
            tour.enqueue_all(team);
    }
};

} // namespace gpu_tc
