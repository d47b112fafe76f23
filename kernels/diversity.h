// This header measures the archive's *entropy*, which says how much its states differ in their
// edges. If each edge is in a fraction p of the states, the entropy is the sum of p (1 - p).
#pragma once
#include "table.h"
#include "tour.h"

namespace gpu_tc {

// The entropy is estimated from at most this many states, which are the first of the archive.
constexpr int most_sampled_states = 16;

// Returns the entropy that the archive would lose if the job's state took the tour's new edges,
// multiplied by the number of sampled states.
template <class Team>
DEVICE_CALL float entropy_loss(Team team, const Region &region, const Tour &tour, Archive archive,
                               const Job &job) {
    const int sampled_states = smaller(archive.size, most_sampled_states);
    const Cost loss = tour.change_in(team, [&](int a, int b) {
        int others = 0;
        for (int k = 0; k < sampled_states; ++k)
            others += archive.slots[k] != job.source && region.has_edge(archive.slots[k], a, b);
        return others;
    });
    return 2 * float(loss) / float(sampled_states);
}

} // namespace gpu_tc
