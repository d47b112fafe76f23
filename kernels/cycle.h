// One job: heating-quenching cycles on one window. Jobs share nothing that they write.
#pragma once
#include "guide.h"
#include "heat.h"
#include "quench.h"

namespace gpu_tc {

// A job's scratch. `near` holds the few small arrays that every move reads, and is shared memory
// where that fits.
struct Workspace {
    Window window;
    Tour tour;
    SearchTree tree;
    Guide guide;
    Excitation *region;

    DEVICE Workspace(const Job &job, Arena &near, Arena &far)
        : window(job, far), tour(job, near, far), tree(job, window, far), guide(job, far),
          region(near.take<Excitation>(region_size)) {}
};

// In turn, as the job asks: a quench of the start tour, a cycle for each stretch of the
// difference to the guide, and cycles of Metropolis heating.
template <class Team>
DEVICE void run_job(Team team, const Instances &instances, const Batch &batch, int index,
                    Arena near, Arena far) {
    const Job &job = batch.jobs[index];
    Workspace work(job, near, far);
    auto &[window, tour, tree, guide, region] = work;
    const Random random{job.seed};
    window.load(team, job, instances, batch);
    tour.load(team, window, batch.stops + job.first_city);
    guide.load(team, window, tour, batch.guides + larger<i64>(job.first_guide, 0), random[0]);

    Outcome outcome{};
    bool is_raw = job.quench_from >= 0;
    for (i64 heatings = 0; !team.halted(); is_raw = false) {
        Cost highest_change = 0; // a move along a plateau is kept
        if (is_raw) {
            tour.enqueue_from(team, window, job.quench_from * job.precision);
        } else if (!guide.exhausted()) {
            // Taking the guide's edges for no gain would only make the archive uniform.
            highest_change = -1;
            if (!guide.heat(team, job, window, tour, outcome)) {
                tour.revert(team);
                continue;
            }
        } else if (heatings++ < job.cycles) {
            highest_change = job.keeps_longer ? endless : 0;
            heat(team, job, window, tour, batch.excitations, region, random[u64(heatings)],
                 outcome);
        } else {
            break;
        }
        outcome.cycles += !is_raw;
        quench(team, job, window, tour, tree, is_raw, outcome.evaluations);
        if (tour.change <= highest_change && tour.differs(team)) {
            outcome.change += tour.change / job.precision;
            tour.keep(team);
        } else {
            tour.revert(team);
        }
    }
    tour.store(team, batch.new_stops + job.first_city);
    team.each(1, [&](int) { batch.outcomes[index] = outcome; });
}

} // namespace gpu_tc
