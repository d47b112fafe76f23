// This header defines the *quench*: a local search that shortens the tour until it is stable at the
// method's stage. It searches from each queued end, and makes a gaining move as soon as it has one.
#pragma once
#include "chain.h"
#include "stage_a.h"
#include "stage_c.h"

namespace gpu_tc {

// A quench advances by one search at a time, so that a job can pause between any two.
//
// After heating, searches start only at new edges, since the others were quenched before. A *raw*
// tour has never been quenched, so searches start at all its edges. With `method.prove_stable`, a
// tour that was raw or has become shorter then gets passes over all ends until one finds nothing.
class Quench {
  public:
    Quench() = default;

    DEVICE Quench(int width, Arena &arena)
        : tree(width, arena), pass(Pass::none), is_raw(false), change_before(0) {}

    DEVICE bool is_over() const { return pass == Pass::none; }

    // Ends the quench early. The tour is valid, but may not be a local minimum.
    template <class Team> DEVICE void stop_early(Team team) {
        team.once([&] { pass = Pass::none; });
    }

    template <class Team> DEVICE void begin(Team team, const Method &method, Tour &tour, bool raw) {
        const bool is_rough = (raw && method.stage > stage_b) || method.simplest_first;
        team.once([&] {
            is_raw = raw;
            pass = is_rough ? Pass::rough : Pass::full;
        });
        if (raw)
            tour.enqueue_all(team);
    }

    // Makes one search, and returns how many moves it evaluated. After heating, it skips the ends
    // for which `can_skip` is true.
    template <class Team, class Test>
    DEVICE int advance(Team team, const Method &method, const Region &region, Tour &tour,
                       Test can_skip) {
        const bool only_new_edges = !is_raw && pass == Pass::full;
        const int end = tour.dequeue(team, [&](int queued) {
            return (!only_new_edges || (tour.is_new(queued) && !can_skip(queued))) &&
                   !team.halted();
        });
        if (end < 0) {
            next_pass(team, method, tour);
            return 0;
        }
        const Stage rough_stage = method.simplest_first ? stage_a : stage_b;
        const Stage stage = pass == Pass::rough ? smaller(method.stage, rough_stage) : method.stage;
        int evaluations = 0;
        const auto succeeds = [&](SearchResult search) {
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
        // This pass makes only cheap moves, since deep searches are slow while bad edges remain.
        rough,
        // This pass searches to the method's stage. Exchanges of three edges cover stage (a).
        full,
        // This pass runs each stage's search from every end, since the queue can miss a move.
        proving,
    };

    SearchTree tree;
    Pass pass;
    bool is_raw;
    Cost change_before; // The tour had changed by this much when the pass began.

    template <class Team> DEVICE void next_pass(Team team, const Method &method, Tour &tour) {
        team.once([&] {
            const bool is_unproven =
                pass == Pass::full ? is_raw || tour.change < 0 : tour.change < change_before;
            pass = pass == Pass::rough                  ? Pass::full
                   : method.prove_stable && is_unproven ? Pass::proving
                                                        : Pass::none;
            change_before = tour.change;
        });
        if (pass == Pass::full && !is_raw)
            tour.enqueue_touched(team);
        else if (pass != Pass::none)
            tour.enqueue_all(team);
    }
};

} // namespace gpu_tc
