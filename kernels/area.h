// An *area* is the set of cities in which one part of a split job starts its cycles. The area of a
// job that is not split has all cities.
#pragma once
#include "job.h"
#include "random.h"

namespace gpu_tc {

// An area is a range of `size` ends (see `exchange.h`), which may wrap around. Points are numbered
// along a space-filling curve, so the cities of a range lie close together. The job's seed decides
// where the first part's area begins.
struct Area {
    int first, size, end_count;

    Area() = default;

    DEVICE Area(const Job &job, int cities) : end_count(2 * cities) {
        const auto border = [&](int part) { return int(i64(end_count) * part / job.parts); };
        first = Random{job.seed}[0].below(end_count);
        first = end_at(border(job.part));
        size = border(job.part + 1) - border(job.part);
    }

    // Offsets from `size` on give the ends outside the area.
    DEVICE int end_at(int offset) const {
        return first + offset - (first + offset < end_count ? 0 : end_count);
    }

    DEVICE bool holds(int end) const { return end - first + (end < first ? end_count : 0) < size; }
};

} // namespace gpu_tc
