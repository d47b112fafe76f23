// Hands out a job's scratch memory. With no memory behind it, it only measures.
#pragma once
#include "target.h"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif

namespace gpu_tc {

struct Arena {
    char *memory = nullptr;
    u64 used = 0;

    template <class T> DEVICE T *take(i64 count) {
        char *start = memory ? memory + used : nullptr;
        const u64 bytes = sizeof(T) * u64(count);
        // The gap after each array lets the address sanitizer see an overrun into the next. An
        // array begins at a multiple of 32 bytes, so that a city's two links share a cache sector.
        const u64 padded = (bytes + 47) / 32 * 32;
#ifdef __SANITIZE_ADDRESS__
        if (start) {
            ASAN_UNPOISON_MEMORY_REGION(start, bytes);
            ASAN_POISON_MEMORY_REGION(start + bytes, padded - bytes);
        }
#endif
        used += padded;
        return reinterpret_cast<T *>(start);
    }

    // Lets memory be copied whole or used for something else, with the gaps between its arrays.
    DEVICE static void open_gaps([[maybe_unused]] const char *start, [[maybe_unused]] u64 bytes) {
#ifdef __SANITIZE_ADDRESS__
        ASAN_UNPOISON_MEMORY_REGION(start, bytes);
#endif
    }
};

} // namespace gpu_tc
