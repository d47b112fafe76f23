// This file binds the host's work on tours: spaces, first tours, cuts and groups of regions.
// `_native.pyi` says what each function does.
#include "bindings/python.h"
#include "geometry/places.h"
#include "regions/cutting.h"
#include "regions/group.h"
#include "regions/tiling.h"
#include "tours/exact.h"
#include "tours/last_quench.h"
#include <nanobind/stl/optional.h>
#include <nanobind/stl/shared_ptr.h>

namespace gpu_tc {
namespace {

template <class T, class Array> std::vector<T> copy_of(const Array &array) {
    return {as<T>(array), as<T>(array) + array.nbytes() / sizeof(T)};
}

void bind_space(nb::module_ &module) {
    module.def("shifted_points", [](In<double> coordinates) {
        auto [points, extent] = shifted_points(span_of(coordinates), coordinates.shape(1));
        return std::pair(to_numpy(std::move(points), 3), extent);
    });
    module.def("find_places", [](In<double> points, In<int> pinned, int threads) {
        Places places = to_the_end(threads, [&](ThreadPool pool) {
            return find_places({as<Point>(points), points.size() / 3}, span_of(pinned), pool);
        });
        return std::pair(to_numpy(std::move(places.originals)),
                         to_numpy(std::move(places.place_of)));
    });
    nb::class_<Space>(module, "Space")
        .def("__init__",
             [](Space *self, int norm, int placed, In<double> points, In<int64_t> weights,
                In<int> fixed, Cost precision) {
                 // The matrix is not copied. The deleter holds its array, and so keeps it alive.
                 std::shared_ptr<const Cost> matrix(as<Cost>(weights), [weights](const Cost *) {});
                 new (self) Space(Norm(norm), placed, copy_of<Point>(points), std::move(matrix),
                                  copy_of<CityPair>(fixed), precision);
             })
        .def_ro("count", &Space::count)
        .def_prop_ro("norm", [](const Space &self) { return int(self.metric.norm); })
        .def_prop_ro("placed", [](const Space &self) { return self.metric.size; })
        .def_prop_ro("points", [](const Space &self) { return view_as<double>(self.points); })
        .def_prop_ro("weights",
                     [](const Space &self) {
                         return view_as<int64_t>(
                             std::span(self.weights.get(), size_t(self.rows()) * self.rows()));
                     })
        .def_prop_ro("fixed", [](const Space &self) { return view_as<int>(self.fixed); })
        .def_ro("precision", &Space::precision)
        .def("distances", [](const Space &self, In<int> from, In<int> to) {
            std::vector<Cost> distances(from.size());
            for (size_t i = 0; i < from.size(); ++i)
                distances[i] = self.metric(from.data()[i], to.data()[i]);
            return to_numpy(std::move(distances));
        });
}

// Returns each problem with the tour `improved(problem, halt)`. A problem that the deadline leaves
// no time for gives None.
template <class Improve>
auto each_improved(std::vector<Tsp> problems, int threads, Deadline &deadline, Improve improved) {
    return until(deadline, threads, [&](ThreadPool pool) {
        std::vector<std::optional<Tsp>> results(problems.size());
        pool.each(problems.size(), [&](size_t i, ThreadPool own) {
            if (!own.halt.reached_now())
                results[i] = problems[i].with_tour(improved(problems[i], own.halt));
        });
        return results;
    });
}

void bind_tsp(nb::module_ &module) {
    using SharedSpace = std::shared_ptr<const Space>;
    nb::class_<Tsp>(module, "Tsp")
        .def("__init__", [](Tsp *self, SharedSpace space,
                            In<int> tour) { new (self) Tsp(std::move(space), copy_of<int>(tour)); })
        .def_ro("space", &Tsp::space)
        .def_ro("length", &Tsp::length)
        .def_prop_ro("tour", [](const Tsp &self) { return view_as<int>(self.tour); })
        .def("edge_excess", &Tsp::edge_excess)
        .def("bridge_count", &Tsp::bridge_count)
        .def("__len__", [](const Tsp &self) { return self.tour.size(); })
        .def("merged",
             [](const Tsp &self, const Tsp &other) {
                 return to_the_end(1, [&](ThreadPool) {
                     return self.with_tour(merge_tours(*self.space, self.tour, other.tour));
                 });
             })
        .def("with_tour",
             [](const Tsp &self, In<int> tour) { return self.with_tour(copy_of<int>(tour)); });

    module.def("greedy_starts",
               [](const std::vector<SharedSpace> &spaces, int threads, Deadline &deadline) {
                   return until(deadline, threads, [&](ThreadPool pool) {
                       std::vector<std::optional<Tsp>> begun(spaces.size());
                       pool.each(spaces.size(), [&](size_t i, ThreadPool own) {
                           begun[i] = greedy_start(spaces[i], own);
                       });
                       return begun;
                   });
               });

    module.def("exact_tours", [](std::vector<Tsp> problems, int threads, Deadline &deadline) {
        return each_improved(std::move(problems), threads, deadline,
                             [](const Tsp &tsp, Halt &) { return exact_tour(*tsp.space); });
    });
    module.def("last_quenches", [](std::vector<Tsp> problems, int threads, Deadline &deadline) {
        return each_improved(
            std::move(problems), threads, deadline, [](const Tsp &tsp, Halt &halt) {
                return LastQuench(*tsp.space, *tsp.neighbours, tsp.tour, halt).result();
            });
    });

    nb::class_<Cut>(module, "Cut")
        .def_static("tiles", [](const Tsp &tsp, int regions,
                                u64 seed) { return Cut(tsp, tiles(tsp, regions, {seed})); })
        .def_static("seams",
                    [](const Tsp &tsp, int regions, u64 seed, int depth, int region_size) {
                        return Cut(tsp, seams(tsp, tiles(tsp, regions, {seed}), depth, region_size,
                                              Random{seed}[for_seams]));
                    })
        .def_static(
            "long_edges",
            [](const Tsp &tsp, int count) { return Cut(tsp, ends_of_longest_edges(tsp, count)); })
        .def_prop_ro("sizes", &Cut::sizes)
        .def("cities", [](const Cut &self, int index) { return to_numpy(self.cities(index)); })
        .def("region", &Cut::region, nb::call_guard<nb::gil_scoped_release>())
        .def("stitch", [](const Cut &self, const std::vector<In<int>> &arrays, int threads) {
            std::vector<std::span<const int>> tours;
            for (const In<int> &array : arrays)
                tours.push_back(span_of(array));
            return to_the_end(threads, [&](ThreadPool pool) { return self.stitch(tours, pool); });
        });
}

void bind_group(nb::module_ &module) {
    using namespace nb::literals;
    nb::class_<CandidateSettings>(module, "CandidateSettings")
        .def(nb::init<int, int, int, int, int, bool, int>(), "nearest"_a, "spread"_a = 0,
             "iterations"_a = 0, "alpha_nearest"_a = 0, "width"_a = 0, "keeps_penalties"_a = true,
             "steps_on_all_edges"_a = 8);

    const auto bytes_of = [](auto member) {
        return [member](const RegionGroup &self) { return view_as<uint8_t>(self.*member); };
    };
    nb::class_<RegionGroup>(module, "RegionGroup")
        .def("__init__",
             [](RegionGroup *self, std::vector<Tsp> regions,
                const std::vector<CandidateSettings> &selections, int threads, Deadline &deadline) {
                 until(deadline, threads, [&](ThreadPool pool) {
                     return new (self) RegionGroup(std::move(regions), selections, pool);
                 });
             })
        .def_ro("size", &RegionGroup::size)
        .def_ro("table_ints", &RegionGroup::table_ints)
        .def_prop_ro("layouts", bytes_of(&RegionGroup::layouts))
        .def_prop_ro("points", bytes_of(&RegionGroup::points))
        .def_prop_ro("float_points", bytes_of(&RegionGroup::float_points))
        .def_prop_ro("city_data", bytes_of(&RegionGroup::city_data))
        .def_prop_ro("candidates", bytes_of(&RegionGroup::candidates))
        .def_prop_ro("weights", bytes_of(&RegionGroup::weights))
        .def_ro("regions", &RegionGroup::regions)
        .def("greedy_rows",
             [](const RegionGroup &self, int count, In<uint64_t> seeds, float noise, int threads,
                Deadline &deadline) {
                 const auto make = [&](ThreadPool pool) {
                     return self.greedy_rows(count, as<u64>(seeds), noise, pool);
                 };
                 return to_numpy(until(deadline, threads, make), self.size);
             })
        .def("random_rows",
             [](const RegionGroup &self, int count, In<uint64_t> seeds, int threads) {
                 const auto make = [&](ThreadPool pool) {
                     return self.random_rows(count, as<u64>(seeds), pool);
                 };
                 return to_numpy(to_the_end(threads, make), self.size);
             })
        .def("transcribe",
             [](const RegionGroup &self, In<int> rows, int least, int threads, Deadline &deadline) {
                 return until(deadline, threads, [&](ThreadPool pool) {
                     return self.transcribe(rows.data(), int(rows.shape(0)), least, pool);
                 });
             });
}

} // namespace

void bind_tours(nb::module_ &module) {
    bind_space(module);
    bind_tsp(module);
    bind_group(module);
}

} // namespace gpu_tc
