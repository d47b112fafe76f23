// Held and Karp's bound. The ascent runs on a sparse graph. Now and then a 1-tree over all edges
// proves what it has reached, and brings in the edges that the graph lacked.
#pragma once
#include "bounds/assignment.h"
#include "bounds/sparse_graph.h"
#include "bounds/steps.h"

namespace gpu_tc {

class HeldKarp {
  public:
    // The space has three cities or more. The ascent is fitted to end within `seconds`, which may
    // be infinite; only the pool's halt cuts it off.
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

    static constexpr float first_rate = 0.5f;
    static constexpr int shortest_period = 25; // steps between proofs
    static constexpr int fewest_proofs = 8;    // so that steps are still large when edges come in
    static constexpr double harmless_shortfall = 1e-3; // of a proof from its estimate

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
    double proof_seconds = 0; // of the slowest

    bool is_directed() const { return space.metric.norm == Norm::directed; }
    double elapsed() const { return std::chrono::duration<double>(Clock::now() - start).count(); }
    double reserve() const { return 2 * proof_seconds; } // for the last proof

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

    // A cluster's entrances and exits step apart, since it may be dear to enter and cheap to leave.
    std::vector<Steps> steps_along(const OneTree &tree, const SparseGraph &graph) const {
        std::vector<Edge> edges;
        for (const auto [a, b] : tree.edges)
            if (b != trees.hub)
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
        Penalties promising; // the best since the last proof
        double promise = -INFINITY, progress = 0;
        const double began = elapsed();
        for (int step = 1, due = shortest_period, period = due; !pool.halt.reached_now(); ++step) {
            if (const double estimate = graph.estimate(penalties, excess); estimate > promise) {
                promise = estimate;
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
                const bool is_rich = double(tree.bound) >= (1 - harmless_shortfall) * promise;
                const int longest = std::max(shortest_period, int(step / progress) / fewest_proofs);
                period = is_rich ? std::min(2 * period, longest) : shortest_period;
                due += period;
                promise = -INFINITY;
            }
            const float left = float(1 - progress);
            for (Steps &each : steps)
                each.take(excess, first_rate * left * left * left, penalties);
        }
    }
};

// No tour of the space is shorter. After a halt it may be as low as 0.
inline Cost held_karp_bound(const Space &space, const Cities &tour, double seconds,
                            ThreadPool pool) {
    if (space.count < 3)
        return space.count < 2 ? 0 : 2 * safe_distance(space.metric, 0, 1);
    // Large problems gain next to nothing after a few hundred steps.
    const int steps =
        std::min(1000 + 5 * space.count, std::clamp(30'000'000 / space.count, 200, 2000));
    return pool.halt.reached_now() ? 0 : HeldKarp(space, tour, steps, seconds, pool).bound();
}

} // namespace gpu_tc
