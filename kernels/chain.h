// Stages (b) and (d): a Lin-Kernighan chain of sequential exchanges. Stage (b) is its first step
// alone.
#pragma once
#include "search_tree.h"

namespace gpu_tc {

// Cuts the edge at `end` and extends the tour step by step, until a step shortens it or the
// trials are used up. Returns that last step for the caller to make; without one, the tour is
// as it was.
template <class Team>
DEVICE_CALL Exchange find_chain(Team team, const Method &method, const Region &region, Tour &tour,
                                SearchTree &tree, int end, bool deep, i64 &evaluations) {
    const int anchor = tour.mate(end);
    int trials = method.chain_trials;
    for (Cost gain = tour.link(end).cost;;) {
        const bool go_on =
            deep && tour.chain_length() + 2 * SearchTree::levels <= method.chain_edges;
        const SearchTree::Step step =
            tree.search(team, region, tour, anchor, gain, go_on, method.homing);
        evaluations += step.trials;
        trials -= step.trials;
        if (step.shortens)
            return step.move;
        if (step.move.size == 0 || trials <= 0)
            break;
        if (tour.chain_length() == 0)
            tour.sequence.mark(team);
        tour.extend(team, step.move);
        gain = step.gain;
    }
    if (tour.chain_length() > 0)
        tour.abandon(team);
    return {0, {}};
}

} // namespace gpu_tc
