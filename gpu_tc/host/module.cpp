// The private extension `gpu_tc._native`. Its callers check all input; `_native.pyi` describes it.
#include "candidates.h"
#include "construction.h"
#include "python.h"
#include "run_jobs.h"
#include "sweep.h"
#include <nanobind/stl/pair.h>

namespace gpu_tc {
namespace {

// A `Space` that keeps its arrays alive, with the threads and the time that its methods may use.
struct HeldSpace : Space {
    In<double> points;
    In<int64_t> weights;
    In<int> partners;
    int threads;
    Deadline &deadline;

    HeldSpace(int norm, int size, int count, In<double> points, In<int64_t> weights,
              In<int> partners, Cost precision, int threads, Deadline &deadline)
        : Space{{Norm(norm), size, as<Point>(points), as<Cost>(weights)},
                count,
                partners.size() ? as<CityPair>(partners) : nullptr,
                precision},
          points(points), weights(weights), partners(partners), threads(threads),
          deadline(deadline) {}

    // Calls `task(index, halt)`, in threads if the work on this many tours repays starting them.
    template <class Task> void share_out(size_t tasks, size_t tours, Task task) const {
        const int useful = int(std::min<size_t>(threads, 1 + tours * count / 20000));
        until(deadline, [&](Halt &halt) { in_parallel(int(tasks), useful, halt, task); });
    }

    // The tours `make(index, halt)` in their normal form, and their lengths.
    template <class Make> auto tours_from(size_t tours, Make make) const {
        Cities rows(tours * count);
        std::vector<Cost> lengths(tours);
        share_out(tours, tours, [&](int index, Halt &halt) {
            Cities tour = make(index, halt);
            normalise(tour);
            lengths[index] = length(tour);
            std::ranges::copy(tour, rows.begin() + i64(index) * count);
        });
        return std::pair(to_numpy(std::move(rows), count), to_numpy(std::move(lengths)));
    }
};

void bind_preparation(nb::class_<HeldSpace> &space) {
    space.def("distances", [](const HeldSpace &self, In<int> from, In<int> to) {
        std::vector<Cost> distances(from.size());
        for (size_t i = 0; i < from.size(); ++i)
            distances[i] = self.metric(from.data()[i], to.data()[i]);
        return to_numpy(std::move(distances));
    });
    space.def("neighbours", [](const HeldSpace &self, int nearest, int spread) {
        Cities lists;
        until(self.deadline, [&](Halt &halt) {
            lists = find_neighbours(self, nearest, spread, self.threads, halt);
        });
        return to_numpy(std::move(lists), nearest + spread);
    });
    space.def("candidates", [](const HeldSpace &self, In<int> graph, int iterations, int count,
                               int width) {
        Candidates chosen;
        until(self.deadline, [&](Halt &halt) {
            chosen = choose_candidates(self, rows_of(graph), iterations, count, width, halt);
        });
        return std::pair(to_numpy(std::move(chosen.lists), width),
                         to_numpy(std::move(chosen.penalties)));
    });
    space.def("sort_by_cost", [](const HeldSpace &self, Out<int> lists, In<int64_t> penalties) {
        return to_numpy(sort_by_cost(self, lists.data(), int(lists.shape(1)), as<Cost>(penalties)));
    });
}

void bind_tours(nb::class_<HeldSpace> &space) {
    space.def("measured", [](const HeldSpace &self, In<int> tours) {
        return self.tours_from(tours.shape(0), [&](int i, Halt &) {
            return Cities(rows_of(tours)[i].begin(), rows_of(tours)[i].end());
        });
    });
    space.def("random_tours", [](const HeldSpace &self, int count, u64 seed) {
        return self.tours_from(count,
                               [&](int i, Halt &) { return random_tour(self, Random{seed}[i]); });
    });
    space.def("greedy_tours", [](const HeldSpace &self, int count, u64 seed, In<int> candidates,
                                 In<int64_t> penalties, float noise) {
        return self.tours_from(count, [&](int i, Halt &halt) {
            return greedy_tour(self, rows_of(candidates), as<Cost>(penalties), noise,
                               Random{seed}[i], halt);
        });
    });
    // In groups, so that threads can share it. Their number depends on the tours alone.
    space.def("transcribe", [](const HeldSpace &self, In<int> tours) {
        const int count = int(tours.shape(0)),
                  groups = count < 8 ? 1 : 2 * int(std::sqrt(count) / 3 + 0.5);
        std::vector<Cities> merged(groups);
        self.share_out(groups, count, [&](int group, Halt &halt) {
            merged[group].assign(rows_of(tours)[group].begin(), rows_of(tours)[group].end());
            for (int i = group + groups; i < count && !(i > 1 && halt.reached_now()); i += groups)
                merged[group] = merge_tours(self, merged[group], rows_of(tours)[i]);
        });
        return self.tours_from(1, [&](int, Halt &halt) {
            for (int group = 1; group < groups && !halt.reached_now(); ++group)
                merged[0] = merge_tours(self, merged[0], merged[group]);
            return merged[0];
        });
    });
    space.def("cut", [](const HeldSpace &self, In<int> tours, In<int> guides, int tiles, u64 seed) {
        Sweep sweep(self, int(tours.shape(0)), tiles, guides.size() > 0);
        self.share_out(tours.shape(0), tours.shape(0), [&](int i, Halt &) {
            const auto guide = guides.size() ? rows_of(guides)[i] : std::span<const int>();
            sweep.cut(i, rows_of(tours)[i], guide, Random{seed}[i]);
        });
        return sweep;
    });
    space.def("stitch", [](const HeldSpace &self, In<int> tours, const Sweep &sweep,
                           In<int> new_stops, In<int> candidates) {
        return self.tours_from(tours.shape(0), [&](int i, Halt &) {
            return sweep.stitch(i, rows_of(tours)[i], new_stops.data(), rows_of(candidates));
        });
    });
}

void bind_sweep(nb::module_ &module) {
    const auto view = [](std::vector<int> Sweep::*member) {
        return [member](Sweep &self) {
            return nb::ndarray<nb::numpy, int>((self.*member).data(), {(self.*member).size()});
        };
    };
    nb::class_<Sweep>(module, "Sweep")
        .def_prop_ro("sizes", view(&Sweep::sizes))
        .def_prop_ro("cities", view(&Sweep::cities))
        .def_prop_ro("stops", view(&Sweep::stops))
        .def_prop_ro("guides", view(&Sweep::guides));
}

void bind_kernels(nb::module_ &module) {
    module.attr("JOB_BYTES") = sizeof(Job);
    module.def("scratch_bytes", [](In<uint8_t> jobs) {
        std::pair<u64, u64> most;
        for (size_t i = 0; i < jobs.size() / sizeof(Job); ++i) {
            const auto [near, far] = scratch_bytes(as<Job>(jobs)[i]);
            most = {std::max(most.first, near), std::max(most.second, far)};
        }
        return most;
    });
    module.def("run_jobs", [](In<double> points, In<int64_t> penalties, In<int64_t> weights,
                              In<int> neighbours, In<int64_t> neighbour_costs, In<uint8_t> jobs,
                              In<int> cities, In<int> stops, In<int> excitations, In<int> guides,
                              Out<int> new_stops, Out<uint8_t> outcomes, int threads,
                              Deadline &deadline) {
        const Instances instances{as<Point>(points), as<Cost>(penalties), as<Cost>(weights),
                                  neighbours.data(), as<Cost>(neighbour_costs)};
        const Batch batch{as<Job>(jobs),
                          cities.data(),
                          stops.data(),
                          as<Excitation>(excitations),
                          guides.data(),
                          new_stops.data(),
                          reinterpret_cast<Outcome *>(outcomes.data())};
        until(deadline, [&](Halt &halt) {
            run_jobs(instances, batch, int(jobs.size() / sizeof(Job)), threads, halt);
        });
    });
}

} // namespace
} // namespace gpu_tc

NB_MODULE(_native, module) {
    using namespace gpu_tc;
    // Objects that a program still holds at exit are no fault worth a message.
    nb::set_leak_warnings(false);

    nb::class_<Deadline>(module, "Deadline")
        .def(nb::init<double>())
        .def_rw("limit", &Deadline::limit)
        .def_prop_ro("elapsed", &Deadline::elapsed)
        .def_prop_ro("reached", &Deadline::reached)
        .def_prop_ro("cancelled", [](const Deadline &self) { return self.cancelled.load(); })
        .def("cancel", [](Deadline &self) { self.cancelled = true; });

    module.def("spatial_order", [](In<double> points, Deadline &deadline) {
        Cities cities(points.shape(0));
        std::iota(cities.begin(), cities.end(), 0);
        until(deadline,
              [&](Halt &halt) { cities = KdTree(as<Point>(points), cities, halt).order(); });
        return to_numpy(std::move(cities));
    });

    nb::class_<HeldSpace> space(module, "Space");
    space.def(nb::init<int, int, int, In<double>, In<int64_t>, In<int>, Cost, int, Deadline &>(),
              nb::keep_alive<1, 10>());
    bind_preparation(space);
    bind_tours(space);
    bind_sweep(module);
    bind_kernels(module);
}
