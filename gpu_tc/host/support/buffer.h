// A vector that `resize` leaves unwritten, so that the threads which fill it share its page faults.
#pragma once
#include <memory>
#include <vector>

namespace gpu_tc {

template <class T> struct Unwritten : std::allocator<T> {
    template <class U> struct rebind {
        using other = Unwritten<U>;
    };
    template <class U> void construct(U *place) { ::new (static_cast<void *>(place)) U; }
};

template <class T> using Buffer = std::vector<T, Unwritten<T>>;

} // namespace gpu_tc
