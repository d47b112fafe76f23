// The archive's entropy: how much its states differ in their edges.
#pragma once
#include "table.h"
#include "tour.h"

namespace gpu_tc {

// In a larger archive, the first few states stand for all.
constexpr int most_witnesses = 16;

// What the archive would lose if the job's state took the tour's new edges. The entropy is the
// quadratic one: with each edge in a share p of the states, the sum of p (1 - p), here times the
// number of witnesses.
template <class Team>
DEVICE_CALL float entropy_loss(Team team, const Region &region, const Tour &tour, Archive archive,
                               const Job &job) {
    const int witnesses = smaller(archive.size, most_witnesses);
    const Cost loss = tour.change_in(team, [&](int a, int b) {
        int others = 0;
        for (int k = 0; k < witnesses; ++k)
            others += archive.slots[k] != job.source && region.has_edge(archive.slots[k], a, b);
        return others;
    });
    return 2 * float(loss) / float(witnesses);
}

} // namespace gpu_tc
