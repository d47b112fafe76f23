// The cities that one part of a split job looks after. A job that is not split has them all.
#pragma once
#include "job.h"
#include "random.h"

namespace gpu_tc {

// An area is a range of ends, which may wrap around. Points are numbered along a curve, so its
// cities lie together. The job's seed decides where the first area begins.
struct Area {
    int first, size, all;

    Area() = default;

    DEVICE Area(const Job &job, int cities) : all(2 * cities) {
        const auto border = [&](int part) { return int(i64(all) * part / job.parts); };
        first = Random{job.seed}[0].below(all);
        first = end_at(border(job.part));
        size = border(job.part + 1) - border(job.part);
    }

    // Offsets from `size` on give the ends outside the area.
    DEVICE int end_at(int offset) const {
        return first + offset - (first + offset < all ? 0 : all);
    }

    DEVICE bool holds(int end) const { return end - first + (end < first ? all : 0) < size; }
};

} // namespace gpu_tc
