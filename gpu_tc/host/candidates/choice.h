// This header chooses each city's candidates and its penalty. A city's *candidates* are the cities
// to which a search tries new edges.
#pragma once
#include "candidates/alpha.h"
#include "candidates/no_geometry.h"
#include "geometry/neighbours.h"
#include <mutex>

namespace gpu_tc {

// These settings say how carefully candidates are chosen.
struct CandidateSettings {
    // Candidates come from a graph that joins each city to this many nearest neighbours, and to up
    // to `spread` more in other directions.
    int nearest, spread;
    // The ascent takes this many steps. If this is 0, the graph's lists are the candidates.
    int iterations;
    // After an ascent a list has up to `width` cities, of which this many are the alpha-nearest.
    int alpha_nearest, width;
    // If this is false, the penalties only choose the candidates, and the search gets none.
    bool keeps_penalties;
    // After this many steps, the ascent saves time by keeping only each city's likeliest edges.
    int steps_on_all_edges;

    bool operator==(const CandidateSettings &) const = default;
};

struct ChosenCandidates {
    Lists neighbours;
    std::vector<float> spacings, penalties;
    bool lacks_geometry; // This is set if they were chosen as `no_geometry.h` describes.
};

// Returns the candidates, spacings and penalties of all cities. `nearest` is null, or holds lists
// of nearest neighbours that were found before.
inline std::shared_ptr<const ChosenCandidates>
choose_candidates(const Space &space, const Cities &tour, const Lists *nearest,
                  const CandidateSettings &selection, ThreadPool pool) {
    const Lists *known = nearest && nearest->width >= selection.nearest ? nearest : nullptr;
    Lists chosen = find_neighbours(space, selection.nearest, selection.spread, pool, known);
    std::vector<float> spacings = local_spacings(space, chosen), penalties(space.count);
    const bool ascends = selection.iterations > 0 && !pool.halt.reached_now();
    const bool is_thorough = ascends && selection.keeps_penalties && lacks_geometry(space, chosen);
    if (is_thorough) {
        // The lower bound's ascent takes this many steps for each step of the quick ascent.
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
        penalties = ascend(edges, spacings, selection.iterations, selection.steps_on_all_edges,
                           likely, pool.halt);
        chosen = alpha_nearest(space, chosen, std::move(edges), penalties, selection.alpha_nearest,
                               selection.width);
    }
    if (!selection.keeps_penalties)
        std::fill(penalties.begin(), penalties.end(), 0);
    return std::make_shared<const ChosenCandidates>(ChosenCandidates{
        std::move(chosen), std::move(spacings), std::move(penalties), is_thorough});
}

// This remembers the candidates of one problem, so that a problem of one region does not repeat its
// ascent in every sweep. Several threads may use it at once.
class CandidateCache {
  public:
    std::shared_ptr<const ChosenCandidates> find(const Space &space, const Cities &tour,
                                                 const Lists &nearest,
                                                 const CandidateSettings &selection,
                                                 ThreadPool pool) {
        {
            const std::lock_guard lock(mutex);
            for (const auto &[earlier, candidates] : known)
                if (earlier == selection)
                    return candidates;
        }
        auto candidates = choose_candidates(space, tour, &nearest, selection, pool);
        // An ascent that was cut short gives poor lists, and lists without one are cheap to repeat.
        if (selection.iterations > 0 && !pool.halt.reached_now()) {
            const std::lock_guard lock(mutex);
            known.emplace_back(selection, candidates);
        }
        return candidates;
    }

  private:
    std::mutex mutex;
    std::vector<std::pair<CandidateSettings, std::shared_ptr<const ChosenCandidates>>> known;
};

} // namespace gpu_tc
