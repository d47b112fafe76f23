// An arena divides a job's scratch memory into arrays. An arena with no memory only adds up their
// sizes, so the same constructors can both measure the memory and lay it out.
#pragma once
#include "target.h"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif

namespace gpu_tc {

struct Arena {
    // Each array begins at a multiple of this many bytes, so that a city's two links lie in one
    // cache sector.
    static constexpr u64 alignment = 32;
    // At least this many bytes follow each array, so that the address sanitizer sees an overrun.
    static constexpr u64 least_gap = 16;

    char *memory = nullptr;
    u64 used = 0;

    template <class T> DEVICE T *take(i64 count) {
        char *start = memory ? memory + used : nullptr;
        const u64 bytes = sizeof(T) * u64(count);
        const u64 padded = (bytes + (least_gap + alignment - 1)) / alignment * alignment;
#ifdef __SANITIZE_ADDRESS__
        if (start) {
            ASAN_UNPOISON_MEMORY_REGION(start, bytes);
            ASAN_POISON_MEMORY_REGION(start + bytes, padded - bytes);
        }
#endif
        used += padded;
        return reinterpret_cast<T *>(start);
    }

    // Tells the address sanitizer to allow access to the gaps between arrays, so that this memory
    // can be copied whole or used again.
    DEVICE static void open_gaps([[maybe_unused]] const char *start, [[maybe_unused]] u64 bytes) {
#ifdef __SANITIZE_ADDRESS__
        ASAN_UNPOISON_MEMORY_REGION(start, bytes);
#endif
    }
};

} // namespace gpu_tc
