// A job's turn. On a card a long job takes several, so that no launch is long; it resumes just
// where it paused, and so gives the same tour. No job reads what another writes in its batch.
#pragma once
#include "cycle.h"

namespace gpu_tc {

// A job's scratch memory.
struct Seat {
    char *near;   // for this turn only
    char *far;    // until the job ends
    char *parked; // keeps a `Paused` and the near part between turns
};

struct alignas(16) Paused {
    Cycles cycles;
    const char *near;
};

struct SeatBytes {
    i64 near, far, parked;
};

DEVICE SeatBytes seat_bytes(const Method &method, int size, int width) {
    Arena near, far;
    const Cycles measured(method, size, width, near, far);
    return {i64(near.used), i64(far.used), i64(sizeof(Paused) + near.used)};
}

DEVICE Outcome unfinished() { return {endless, 0, 0, 0}; }

DEVICE Brief brief_of(const Group &group, const Batch &batch, int index) {
    const Method &method = *batch.method;
    const Job &job = batch.jobs[index];
    const Layout &layout = group.layouts[job.region];
    const int *slots = batch.archives + i64(job.region) * method.archive_size;
    return {method, job, {group, layout}, {group, layout}, {slots, method.archive_size}};
}

template <class Team> DEVICE_CALL void tabulate(Team team, const Brief &brief) {
    const auto &[method, job, region, table, archive] = brief;
    const int first = job.source * Table::chunk;
    if (method.task == Task::freeze)
        table.freeze(team, region, {archive.slots, job.cycles ? archive.size : 0}, first);
    else if (method.task == Task::mark)
        table.mark(team, region, archive, first, Cost(smaller(job.temperature, 1e18f)));
    else
        table.list(team, region);
}

template <class Team> DEVICE void copy_words(Team team, char *to, const char *from, u64 bytes) {
    Arena::open_gaps(to, bytes);
    Arena::open_gaps(from, bytes);
    team.each(int(bytes / sizeof(int)), [=](int i) {
        reinterpret_cast<int *>(to)[i] = reinterpret_cast<const int *>(from)[i];
    });
}

template <class Team>
DEVICE Outcome take_turn(Team team, const Brief &brief, Seat seat, bool resumes, i64 most_effort) {
    if (brief.method.task != Task::cycle) {
        tabulate(team, brief);
        return {};
    }
    Arena near{seat.near}, far{seat.far};
    Cycles cycles(brief.method, brief.region.size, brief.region.width, near, far);
    Paused *const paused = reinterpret_cast<Paused *>(seat.parked);
    if (resumes) {
        copy_words(team, seat.near, seat.parked + sizeof(Paused), near.used);
        cycles = paused->cycles;
        cycles.relocate(paused->near, seat.near);
    } else {
        cycles.begin(team, brief);
    }
    if (cycles.work(team, brief, most_effort))
        return cycles.outcome;
    team.each(1, [&](int) { *paused = {cycles, seat.near}; });
    copy_words(team, seat.parked + sizeof(Paused), seat.near, near.used);
    return unfinished();
}

} // namespace gpu_tc
