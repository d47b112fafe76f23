// A vector that `resize` leaves unwritten, so that the threads which fill it share its page faults.
#pragma once
#include <memory>
#include <new>
#include <vector>

namespace gpu_tc {

template <class T> struct Unwritten : std::allocator<T> {
    template <class U> struct rebind {
        using other = Unwritten<U>;
    };

    Unwritten() = default;
    // MSVC's containers convert their allocator to that of another type.
    template <class U> Unwritten(const Unwritten<U> &) noexcept {}

    // A block of four candidates then fills exactly one cache line.
    static constexpr std::align_val_t cache_line{64};

    T *allocate(std::size_t count) {
        return static_cast<T *>(::operator new(count * sizeof(T), cache_line));
    }
    void deallocate(T *memory, std::size_t) { ::operator delete(memory, cache_line); }

    template <class U> void construct(U *place) { ::new (static_cast<void *>(place)) U; }
};

template <class T> using Buffer = std::vector<T, Unwritten<T>>;

} // namespace gpu_tc
