// This header has the bindings' helpers, which pass NumPy arrays and run work without the GIL.
#pragma once
#include "support/threads.h"
#include <cmath>
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>
#include <span>
#include <thread>

namespace gpu_tc {

namespace nb = nanobind;

template <class T> using In = nb::ndarray<const T, nb::c_contig, nb::device::cpu>;
template <class T> using Out = nb::ndarray<T, nb::c_contig, nb::device::cpu>;

// Returns a NumPy array that owns the values. It has rows of `width`, or is flat if that is 0.
template <class T> nb::ndarray<nb::numpy, T> to_numpy(std::vector<T> values, size_t width = 0) {
    auto *held = new std::vector<T>(std::move(values));
    const nb::capsule owner(held,
                            [](void *p) noexcept { delete static_cast<std::vector<T> *>(p); });
    if (width == 0)
        return {held->data(), {held->size()}, owner};
    return {held->data(), {held->size() / width, width}, owner};
}

template <class T, class Array> const T *as(const Array &array) {
    return reinterpret_cast<const T *>(array.data());
}

template <class T> std::span<const T> span_of(const In<T> &array) {
    return {array.data(), array.size()};
}

// Returns a read-only view of memory that the bound object owns, with elements of the type `As`.
template <class As, class Values> nb::ndarray<nb::numpy, const As> view_as(const Values &values) {
    return {reinterpret_cast<const As *>(values.data()),
            {values.size() * sizeof(values[0]) / sizeof(As)}};
}

// A deadline is reached `limit` seconds after it was made, or as soon as it is cancelled.
struct Deadline {
    double start = seconds_now();
    double limit;
    std::atomic<bool> cancelled = false;

    explicit Deadline(double seconds) : limit(seconds) {}

    double elapsed() const { return seconds_now() - start; }
    bool reached() const { return cancelled || elapsed() >= limit; }
};

// Runs `work(pool)` without the GIL, and halts the pool at the deadline. Python's signal handlers
// still run now and then, and an exception from one also halts the pool and is then raised.
template <class Work> auto until(Deadline &deadline, int threads, Work work) {
    constexpr double seconds_between_signal_checks = 0.05;
    const std::thread::id caller = std::this_thread::get_id();
    const double start = deadline.elapsed();
    double last_check = start;
    std::atomic<bool> raised = false;
    Halt halt([&] {
        if (std::this_thread::get_id() == caller && !raised &&
            deadline.elapsed() > last_check + seconds_between_signal_checks) {
            last_check = deadline.elapsed();
            const nb::gil_scoped_acquire gil;
            raised = PyErr_CheckSignals() != 0;
        }
        return raised || deadline.reached();
    });
    auto result = [&] {
        const nb::gil_scoped_release released;
        return work(ThreadPool{threads, halt});
    }();
    if (virtual_clock.is_on)
        virtual_clock.native_seconds += deadline.elapsed() - start;
    if (raised)
        throw nb::python_error();
    return result;
}

// Returns a halt that is reached with `halt`, or once the deadline's clock has passed `seconds`.
inline Halt at_the_latest(double seconds, const Deadline &deadline, Halt halt) {
    return Halt(
        [=, &deadline]() mutable { return halt.reached_now() || deadline.elapsed() > seconds; });
}

// Runs `work(pool)` without the GIL and with no deadline.
template <class Work> auto to_the_end(int threads, Work work) {
    Deadline never(INFINITY);
    return until(never, threads, work);
}

void bind_tours(nb::module_ &module);
void bind_jobs(nb::module_ &module);
void bind_bounds(nb::module_ &module);
void bind_graphs(nb::module_ &module);
void bind_glass(nb::module_ &module);

} // namespace gpu_tc
