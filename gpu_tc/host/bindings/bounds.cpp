// Lower bounds on the length of a tour, and the duals of the assignment problem.
#include "bindings/python.h"
#include "bounds/auction.h"
#include "bounds/held_karp.h"
#include "tours/tsp.h"

namespace gpu_tc {
namespace {

// Times their share of the time, after which bounds are cut off. A last proof that is a little
// late is worth waiting for.
constexpr double patience = 1.4;

std::vector<Cost> lower_bounds(const std::vector<const Tsp *> &problems, int threads,
                               Deadline &deadline, double share) {
    const double began = deadline.elapsed(), seconds = share * (deadline.limit - began);
    std::vector<double> cities_from(problems.size() + 1);
    for (size_t i = problems.size(); i-- > 0;)
        cities_from[i] = cities_from[i + 1] + problems[i]->space->count;
    return until(deadline, threads, [&](ThreadPool pool) {
        Halt sooner = at_the_latest(began + patience * seconds, deadline, pool.halt);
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
                                    Deadline &deadline, double share) {
        const double end = deadline.elapsed() + share * (deadline.limit - deadline.elapsed());
        return until(deadline, threads, [&](ThreadPool pool) {
            Halt sooner = at_the_latest(end, deadline, pool.halt);
            return subtract_duals(reinterpret_cast<Cost *>(weights.data()), int(weights.shape(0)),
                                  is_symmetric, {threads, sooner});
        });
    });
    // For the tests, which hold the proof against a dense spanning tree.
    module.def("one_tree_bound", [](const Space &space, In<double> given) {
        Penalties penalties;
        for (const double penalty : span_of(given))
            penalties.push_back(capped_penalty(penalty));
        return to_the_end(
            1, [&](ThreadPool pool) { return OneTrees(space).least(penalties, pool.halt).bound; });
    });
}

} // namespace gpu_tc
