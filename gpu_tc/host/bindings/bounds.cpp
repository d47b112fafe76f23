// This file binds the lower bounds on a tour's length, and the duals of the assignment problem.
#include "bindings/python.h"
#include "bounds/auction.h"
#include "bounds/held_karp.h"
#include "tours/tsp.h"

namespace gpu_tc {
namespace {

// The bounds are cut off after this multiple of their planned time. It is above 1, since a last
// proof that is a little late is worth waiting for.
constexpr double cutoff_factor = 1.4;

// Returns a bound for each problem. Together they plan to take this fraction of the time left,
// which they divide by their numbers of cities.
std::vector<Cost> lower_bounds(const std::vector<const Tsp *> &problems, int threads,
                               Deadline &deadline, double fraction) {
    const double began = deadline.elapsed(), seconds = fraction * (deadline.limit - began);
    std::vector<double> cities_from(problems.size() + 1);
    for (size_t i = problems.size(); i-- > 0;)
        cities_from[i] = cities_from[i + 1] + problems[i]->space->count;
    return until(deadline, threads, [&](ThreadPool pool) {
        Halt sooner = at_the_latest(began + cutoff_factor * seconds, deadline, pool.halt);
        std::vector<Cost> bounds(problems.size());
        ThreadPool{threads, sooner}.each(problems.size(), [&](size_t i, ThreadPool own) {
            const double part = threads * (problems[i]->space->count / cities_from[i]);
            const double left = began + seconds - deadline.elapsed();
            bounds[i] = held_karp_bound(*problems[i]->space, problems[i]->tour,
                                        std::min(part, 1.0) * left, own);
        });
        return bounds;
    });
}

} // namespace

void bind_bounds(nb::module_ &module) {
    module.def("lower_bounds", lower_bounds);
    module.def("subtract_duals", [](Out<int64_t> weights, bool is_symmetric, int threads,
                                    Deadline &deadline, double fraction) {
        const double end = deadline.elapsed() + fraction * (deadline.limit - deadline.elapsed());
        return until(deadline, threads, [&](ThreadPool pool) {
            Halt sooner = at_the_latest(end, deadline, pool.halt);
            return subtract_duals(reinterpret_cast<Cost *>(weights.data()), int(weights.shape(0)),
                                  is_symmetric, {threads, sooner});
        });
    });
    // Only the tests call this, to compare the bound with that of a dense spanning tree.
    module.def("one_tree_bound", [](const Space &space, In<double> given) {
        Penalties penalties;
        for (const double penalty : span_of(given))
            penalties.push_back(capped_penalty(penalty));
        return to_the_end(
            1, [&](ThreadPool pool) { return OneTrees(space).least(penalties, pool.halt).bound; });
    });
}

} // namespace gpu_tc
