// This file binds the Coulomb glass. Each state and its fields are a row, and change in place.
#include "bindings/python.h"
#include "glass/job.h"

namespace gpu_tc {
namespace {

// This holds the arrays of one sample, so that Python keeps them alive.
struct Glass {
    In<double> potentials, couplings;
    In<int> neighbours;
    double noise;

    glass::Sample sample() const {
        return {int(potentials.size()), int(neighbours.shape(1)), potentials.data(),
                couplings.data(),       neighbours.data(),        noise};
    }

    // Calls `work(state, row, halt)` for the first row, and for the others while there is time.
    // Returns how many it was called for.
    template <class Work>
    size_t each(Out<int8_t> states, Out<double> fields, Deadline &deadline, Work work) const {
        const glass::Sample sites = sample();
        return until(deadline, 1, [&](ThreadPool pool) {
            size_t row = 0;
            for (; row < states.shape(0) && (row == 0 || !pool.halt.reached_now()); ++row) {
                const size_t first = row * sites.size;
                glass::State state(sites, states.data() + first, fields.data() + first);
                work(state, row, pool.halt);
            }
            return row;
        });
    }

    // Computes each state's fields, and then calls `work(state, row)`, on the same rows as `each`.
    template <class Work>
    size_t each_new(Out<int8_t> states, Out<double> fields, Deadline &deadline, Work work) const {
        return each(states, fields, deadline, [&](glass::State &state, size_t row, Halt &) {
            state.compute_fields();
            work(state, row);
        });
    }

    void compute_fields(Out<int8_t> states, Out<double> fields) const {
        Deadline never(INFINITY);
        each_new(states, fields, never, [](glass::State &, size_t) {});
    }

    void heat(Out<int8_t> states, Out<double> fields, double temperature, uint64_t seed) const {
        Deadline never(INFINITY);
        each_new(states, fields, never, [&](glass::State &state, size_t row) {
            glass::heat(state, temperature, Random{seed}[row]);
        });
    }

    size_t quench(Out<int8_t> states, Out<double> fields, Deadline &deadline) const {
        return each_new(states, fields, deadline,
                        [](glass::State &state, size_t) { glass::quench(state); });
    }

    void cycle(Out<int8_t> states, Out<double> fields, In<int8_t> guides, double temperature,
               double typical_coupling, int links, uint64_t seed, Deadline &deadline) const {
        each(states, fields, deadline, [&](glass::State &state, size_t row, Halt &halt) {
            std::vector<const int8_t *> own(guides.shape(1));
            for (size_t i = 0; i < own.size(); ++i)
                own[i] = guides.data() + (row * own.size() + i) * guides.shape(2);
            glass::Job(state, {temperature, typical_coupling, links}, halt)
                .run(own, Random{seed}[row]);
        });
    }
};

} // namespace

void bind_glass(nb::module_ &module) {
    module.def("glass_neighbours", [](In<double> couplings) {
        const int size = int(couplings.shape(0)), width = std::min(glass::patch_sites, size) - 1;
        const auto find = [&](ThreadPool) {
            return glass::nearest_sites(couplings.data(), size, width);
        };
        return to_numpy(to_the_end(1, find), width);
    });
    nb::class_<Glass>(module, "Glass")
        .def(nb::init<In<double>, In<double>, In<int>, double>())
        .def("compute_fields", &Glass::compute_fields)
        .def("heat", &Glass::heat)
        .def("quench", &Glass::quench)
        .def("cycle", &Glass::cycle);
}

} // namespace gpu_tc
