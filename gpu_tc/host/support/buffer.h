// A `Buffer` is a vector whose `resize` leaves the new entries uninitialised. The threads that fill
// it then share the cost of its page faults.
#pragma once
#include <memory>
#include <new>
#include <vector>

namespace gpu_tc {

template <class T> struct UninitialisedAllocator : std::allocator<T> {
    template <class U> struct rebind {
        using other = UninitialisedAllocator<U>;
    };

    UninitialisedAllocator() = default;
    // MSVC's containers convert their allocator to that of another type.
    template <class U> UninitialisedAllocator(const UninitialisedAllocator<U> &) noexcept {}

    // With this alignment, a block of four candidates fills exactly one cache line.
    static constexpr std::align_val_t cache_line{64};

    T *allocate(std::size_t count) {
        return static_cast<T *>(::operator new(count * sizeof(T), cache_line));
    }
    void deallocate(T *memory, std::size_t) { ::operator delete(memory, cache_line); }

    template <class U> void construct(U *place) { ::new (static_cast<void *>(place)) U; }
};

template <class T> using Buffer = std::vector<T, UninitialisedAllocator<T>>;

} // namespace gpu_tc
