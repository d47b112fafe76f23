// Stage (d) builds a Lin-Kernighan chain of the exchanges that `search_tree.h` finds. Stage (b) is
// the first step of such a chain alone.
#pragma once
#include "search_tree.h"

namespace gpu_tc {

// Cuts the edge at `end` and extends the chain step by step, until a step shortens the tour or the
// method's limits are reached. If no step shortens the tour, it is left as it was.
template <class Team>
DEVICE_CALL SearchResult try_chain(Team team, const Method &method, const Region &region,
                                   Tour &tour, const SearchTree &tree, int end, bool is_deep) {
    const int anchor = tour.mate(end);
    int trials = 0;
    for (Cost gain = tour.link(end).cost;;) {
        const bool goes_on =
            is_deep && tour.chain_length() + 2 * SearchTree::levels <= method.chain_edges;
        const SearchTree::Step step =
            tree.search(team, region, tour, anchor, gain, goes_on, method.closing_bias);
        trials += step.trials;
        if (step.shortens) {
            tour.make(team, region, step.move);
            return {trials, true};
        }
        if (step.move.size == 0 || trials >= method.chain_trials)
            break;
        if (tour.chain_length() == 0)
            tour.sequence.mark(team);
        tour.extend(team, step.move);
        gain = step.gain;
    }
    if (tour.chain_length() > 0)
        tour.abandon(team);
    return {trials, false};
}

} // namespace gpu_tc
