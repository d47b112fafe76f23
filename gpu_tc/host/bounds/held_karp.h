// Computes Held and Karp's lower bound. The subgradient ascent runs on a sparse graph. Now and then
// a *proof* finds the least 1-tree over all edges, which gives a true bound and adds the edges that
// the graph lacked.
#pragma once
#include "bounds/assignment.h"
#include "bounds/sparse_graph.h"
#include "bounds/steps.h"

namespace gpu_tc {

class HeldKarp {
  public:
    // The space must have three cities or more. The ascent plans to end within `seconds`, which may
    // be infinite, but only the pool's halt cuts it off.
    HeldKarp(const Space &space, const Cities &tour, int steps, double seconds, ThreadPool pool)
        : space(space), tour(tour), tour_length(space.length(tour)), seconds(seconds), pool(pool),
          trees(space), penalties(space.count), planned_steps(steps) {
        if (is_directed()) {
            const AssignmentDuals duals(space, pool.halt);
            best = duals.bound();
            penalties = duals.penalties();
        }
        const OneTree first = prove(penalties);
        if (!is_settled(first) && elapsed() + 2 * reserve() < seconds)
            ascend(first);
    }

    Cost bound() const { return best; }

    // Returns the penalties that gave the bound, in units of distance.
    std::vector<float> best_penalties() const {
        std::vector<float> result(space.count);
        for (size_t city = 0; city < proving_penalties.size(); ++city)
            result[city] = float(proving_penalties[city]) / penalty_steps;
        return result;
    }

  private:
    using Clock = std::chrono::steady_clock;

    // The first step is this fraction of each group's step size. Later steps shrink to 0.
    static constexpr float first_rate = 0.5f;
    // At least this many steps lie between two proofs.
    static constexpr int shortest_period = 25;
    // An ascent plans at least this many proofs, so that new edges come in while steps are large.
    static constexpr int fewest_proofs = 8;
    // If a proof falls short of the graph's estimate by at most this fraction, the graph has the
    // edges that matter, and proofs become rarer.
    static constexpr double harmless_shortfall = 1e-3;

    const Clock::time_point start = Clock::now();
    const Space &space;
    const Cities &tour;
    const Cost tour_length;
    const double seconds;
    ThreadPool pool;
    OneTrees trees;
    Penalties penalties, proving_penalties;
    const int planned_steps;
    Cost best = 0;
    double proof_seconds = 0; // The slowest proof so far took this long.

    bool is_directed() const { return space.metric.norm == Norm::directed; }
    double elapsed() const { return std::chrono::duration<double>(Clock::now() - start).count(); }
    // Returns the seconds to keep for the last proof.
    double reserve() const { return 2 * proof_seconds; }

    // Returns whether the ascent should end, because the bound is tight or a halt has come.
    bool is_settled(const OneTree &tree) {
        return tree.is_tour || best >= tour_length || pool.halt.reached_now();
    }

    OneTree prove(const Penalties &trial) {
        const double began = elapsed();
        OneTree tree = trees.least(trial, pool.halt);
        if (tree.bound > best) {
            best = tree.bound;
            proving_penalties = trial;
        }
        proof_seconds = std::max(proof_seconds, elapsed() - began);
        return tree;
    }

    // Returns the steps for the tree's clusters and branches. In a directed problem, a cluster's
    // entrances and exits step separately, since it may be costly to enter and cheap to leave.
    std::vector<Steps> steps_along(const OneTree &tree, const SparseGraph &graph) const {
        std::vector<Edge> edges;
        for (const auto [a, b] : tree.edges)
            if (b != trees.special)
                edges.push_back({a, b, space.is_fixed(a, b) ? 0 : float(space.metric(a, b))});
        std::vector<Steps> steps;
        for (int side = 0, sides = 1 + is_directed(); side < sides; ++side)
            steps.emplace_back(clusters_of(edges, graph.spacings()), side, sides);
        steps.emplace_back(branches_of(edges, space.count), 0, 1);
        return steps;
    }

    void ascend(const OneTree &first) {
        SparseGraph graph(space, tour, trees, pool);
        if (pool.halt.reached_now())
            return;
        graph.add(first);
        std::vector<Steps> steps = steps_along(first, graph);
        std::vector<int> excess;
        Penalties promising; // These penalties have had the best estimate since the last proof.
        double best_estimate = -INFINITY, progress = 0;
        const double began = elapsed();
        for (int step = 1, due = shortest_period, period = due; !pool.halt.reached_now(); ++step) {
            if (const double estimate = graph.estimate(penalties, excess);
                estimate > best_estimate) {
                best_estimate = estimate;
                promising = penalties;
            }
            const double spent = elapsed() - began, span = seconds - reserve() - began;
            progress =
                std::max({progress, double(step) / planned_steps, spent < span ? spent / span : 1});
            if (step == due || progress >= 1) {
                const OneTree tree = prove(promising);
                if (is_settled(tree) || progress >= 1)
                    return;
                graph.add(tree);
                const bool is_confirmed =
                    double(tree.bound) >= (1 - harmless_shortfall) * best_estimate;
                const int longest = std::max(shortest_period, int(step / progress) / fewest_proofs);
                period = is_confirmed ? std::min(2 * period, longest) : shortest_period;
                due += period;
                best_estimate = -INFINITY;
            }
            const float left = float(1 - progress);
            for (Steps &each : steps)
                each.take(excess, first_rate * left * left * left, penalties);
        }
    }
};

// Returns a length that no tour of the space is below. After a halt it may be as low as 0.
inline Cost held_karp_bound(const Space &space, const Cities &tour, double seconds,
                            ThreadPool pool) {
    if (space.count < 3)
        return space.count < 2 ? 0 : 2 * safe_distance(space.metric, 0, 1);
    // A small problem gets a base number of steps, and some more for each city.
    constexpr int base_steps = 1000, steps_per_city = 5;
    // Large problems gain next to nothing after a few hundred steps, so the steps times the cities
    // are limited to `most_work`, as long as the steps stay within this range.
    constexpr int most_work = 30'000'000, fewest_steps = 200, most_steps = 2000;
    const int steps = std::min(base_steps + steps_per_city * space.count,
                               std::clamp(most_work / space.count, fewest_steps, most_steps));
    return pool.halt.reached_now() ? 0 : HeldKarp(space, tour, steps, seconds, pool).bound();
}

} // namespace gpu_tc
