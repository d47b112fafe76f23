// This file binds the searches for a matching and for a tour in a graph with missing edges.
#include "bindings/python.h"
#include "graphs/hamiltonian_cycle.h"
#include "graphs/matching.h"
#include "tours/tsp.h"
#include <nanobind/stl/optional.h>

namespace gpu_tc {

void bind_graphs(nb::module_ &module) {
    module.def("largest_matching", [](In<bool> is_arc, Deadline &deadline) {
        Matching matching = until(deadline, 1, [&](ThreadPool pool) {
            return Matching(is_arc.data(), int(is_arc.shape(0)), pool.halt);
        });
        return matching.is_largest ? std::optional(to_numpy(std::move(matching.column_of)))
                                   : std::nullopt;
    });
    module.def("hamiltonian_cycle", [](const Tsp &near_miss, u64 seed, i64 most_work,
                                       Deadline &deadline, double seconds) {
        const double end = deadline.elapsed() + seconds;
        return until(deadline, 1, [&](ThreadPool pool) {
            Halt sooner = at_the_latest(end, deadline, pool.halt);
            CycleSearch search(*near_miss.space, near_miss.tour, sooner);
            const CycleSearch::Result result = search.run(most_work, {seed}, sooner);
            std::optional<Tsp> found;
            if (result == CycleSearch::Result::found)
                found = near_miss.with_tour(search.tour());
            return std::pair(std::move(found), result == CycleSearch::Result::impossible);
        });
    });
}

} // namespace gpu_tc
