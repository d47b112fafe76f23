// Chooses each city's candidate neighbours and its penalty, which do not depend on any tour.
#pragma once
#include "candidates/alpha.h"
#include "candidates/no_geometry.h"
#include "geometry/neighbours.h"
#include <mutex>

namespace gpu_tc {

// How carefully candidates are chosen.
struct Selection {
    int nearest, spread; // the graph that they come from; see `NeighbourSearch`
    int iterations;      // of the ascent; with none, the graph's lists are taken as they are
    int alpha_nearest, width;
    bool keeps_penalties;

    bool operator==(const Selection &) const = default;
};

struct Choice {
    Lists neighbours;
    std::vector<float> spacings, penalties;
};

// `nearest` may hold lists of nearest neighbours that were found before.
inline std::shared_ptr<const Choice> choose_candidates(const Space &space, const Cities &tour,
                                                       const Lists *nearest,
                                                       const Selection &selection,
                                                       ThreadPool pool) {
    const bool has_them = nearest && nearest->width >= selection.nearest && !selection.spread;
    Lists chosen = has_them ? nearest->narrowed(selection.nearest)
                            : find_neighbours(space, selection.nearest, selection.spread, pool);
    std::vector<float> spacings = local_spacings(space, chosen), penalties(space.count);
    const bool ascends = selection.iterations > 0 && !pool.halt.reached_now();
    if (ascends && selection.keeps_penalties && lacks_geometry(space, chosen)) {
        // The bound's ascent takes this many steps for each of the quick one.
        constexpr int steps_per_iteration = 5;
        const int steps = steps_per_iteration * selection.iterations;
        penalties = HeldKarp(space, tour, steps, INFINITY, pool).best_penalties();
        chosen = nearest_under(space, penalties, chosen.width, pool);
        chosen = alpha_nearest(space, chosen, edges_of(space, chosen, pool), penalties,
                               selection.width, selection.width);
    } else if (ascends) {
        std::vector<Edge> edges = edges_of(space, chosen, pool);
        const auto likely = [&](const auto &so_far) {
            return likely_edges(space.count, edges, so_far);
        };
        penalties = ascend(edges, spacings, selection.iterations, likely, pool.halt);
        chosen = alpha_nearest(space, chosen, std::move(edges), penalties, selection.alpha_nearest,
                               selection.width);
    }
    if (!selection.keeps_penalties)
        std::fill(penalties.begin(), penalties.end(), 0);
    return std::make_shared<const Choice>(
        Choice{std::move(chosen), std::move(spacings), std::move(penalties)});
}

// Remembers the choices for one problem, so that a problem of one region does not repeat its
// ascent in every sweep. Several threads may use it at once.
class ChoiceCache {
  public:
    std::shared_ptr<const Choice> find(const Space &space, const Cities &tour, const Lists &nearest,
                                       const Selection &selection, ThreadPool pool) {
        {
            const std::lock_guard lock(mutex);
            for (const auto &[earlier, choice] : known)
                if (earlier == selection)
                    return choice;
        }
        auto choice = choose_candidates(space, tour, &nearest, selection, pool);
        // A choice that was cut short is a poor one, and one without an ascent is cheap to repeat.
        if (selection.iterations > 0 && !pool.halt.reached_now()) {
            const std::lock_guard lock(mutex);
            known.emplace_back(selection, choice);
        }
        return choice;
    }

  private:
    std::mutex mutex;
    std::vector<std::pair<Selection, std::shared_ptr<const Choice>>> known;
};

} // namespace gpu_tc
