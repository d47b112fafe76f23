// This file defines the extension behind `gpu_tc._native`, which `_native.pyi` describes. The
// extension trusts its input, so its callers must check it.
#include "bindings/python.h"
#include <nanobind/stl/optional.h>

NB_MODULE(_gpu_tc, module) {
    using namespace gpu_tc;
    // A program may still hold our objects at exit, and that needs no warning.
    nb::set_leak_warnings(false);

    nb::class_<Deadline>(module, "Deadline")
        .def(nb::init<double>())
        .def_rw("limit", &Deadline::limit)
        .def_prop_ro("elapsed", &Deadline::elapsed)
        .def_prop_ro("reached", &Deadline::reached)
        .def_prop_ro("cancelled", [](const Deadline &self) { return self.cancelled.load(); })
        .def("cancel", [](Deadline &self) { self.cancelled = true; });

    module.def("set_virtual_time", [](std::optional<double> seconds) {
        virtual_clock = {seconds.has_value()};
        virtual_clock.set(seconds.value_or(0));
    });
    module.def("virtual_time",
               [] { return std::pair(virtual_clock.now(), virtual_clock.native_seconds); });

    bind_tours(module);
    bind_jobs(module);
    bind_bounds(module);
    bind_graphs(module);
    bind_glass(module);
}
