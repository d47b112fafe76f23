// Runs a job for one time slice. On a GPU a long job takes several, so that no launch is long. It
// resumes just where it paused, and so gives the same tour. No job reads what another job of its
// batch writes.
#pragma once
#include "cycle.h"
#include "join_parts.h"

namespace gpu_tc {

// The three parts of a job's scratch memory.
struct Scratch {
    char *near;   // This part lasts for one time slice, and is shared memory if it fits there.
    char *far;    // This part lasts until the job ends.
    char *parked; // This part keeps a `PausedJob` and the near part between time slices.
};

struct alignas(32) PausedJob {
    Cycles cycles;
    const char *near;
    i64 near_bytes;
};

struct ScratchBytes {
    i64 near, far, parked;
};

DEVICE ScratchBytes scratch_bytes(const Method &method, int size, int width) {
    Arena near, far;
    if (method.kind == JobKind::join) {
        const PartJoiner measured(size, far);
        return {0, i64(far.used), 0};
    }
    if (method.kind != JobKind::cycle)
        return {0, 0, 0};
    const Cycles measured(method, size, width, near, far);
    return {i64(near.used), i64(far.used), i64(sizeof(PausedJob) + near.used)};
}

DEVICE Outcome unfinished() { return {endless, 0, 0, 0, 0}; }

DEVICE JobInput input_of(const Group &group, const Batch &batch, int index) {
    const Method &method = *batch.method;
    const Job &job = batch.jobs[index];
    const Layout &layout = group.layouts[job.region];
    const int *slots = batch.archives + i64(job.region) * method.archive_size;
    return {method, job, {group, layout}, {group, layout}, {slots, method.archive_size}};
}

template <class Team> DEVICE_CALL void tabulate(Team team, const JobInput &input) {
    const auto &[method, job, region, table, archive] = input;
    const int first = job.source * Table::chunk;
    if (method.kind == JobKind::freeze)
        table.freeze(team, region, {archive.slots, job.cycles ? archive.size : 0}, first);
    else if (method.kind == JobKind::mark)
        table.mark(team, region, archive, first, Cost(smaller(job.temperature, 1e18f)));
    else
        table.list(team, region);
}

// Returns the tour's length. The source needs only its order, and may be the target.
template <class Team> DEVICE_CALL Cost copy_tour(Team team, const Region &region, const Job &job) {
    const int *const from = region.order(job.source);
    int *const to = region.order(job.target);
    team.map(region.size, [=](int i) { return from[i]; }, [=](int i, int city) { to[i] = city; });
    return region.complete_slot(team, job.target);
}

template <class Team> DEVICE void copy_words(Team team, char *to, const char *from, i64 bytes) {
    Arena::open_gaps(to, u64(bytes));
    Arena::open_gaps(from, u64(bytes));
    team.each(int(u64(bytes) / sizeof(int)), [=](int i) {
        reinterpret_cast<int *>(to)[i] = reinterpret_cast<const int *>(from)[i];
    });
}

// Makes the state of a job that begins, or restores that of one that was paused.
template <class Team>
DEVICE_CALL void begin_or_resume(Team team, const JobInput &input, Cycles &cycles,
                                 const Scratch &scratch, bool resumes) {
    if (!resumes) {
        team.once([&] {
            Arena near{scratch.near}, far{scratch.far};
            cycles = {input.method, input.region.size, input.region.width, near, far};
        });
        return cycles.begin(team, input);
    }
    const PausedJob &paused = *reinterpret_cast<const PausedJob *>(scratch.parked);
    copy_words(team, scratch.near, scratch.parked + sizeof(PausedJob), paused.near_bytes);
    team.once([&] {
        cycles = paused.cycles;
        cycles.relocate(paused.near, scratch.near);
    });
}

template <class Team>
DEVICE_CALL void pause(Team team, const JobInput &input, const Cycles &cycles,
                       const Scratch &scratch) {
    const i64 bytes = scratch_bytes(input.method, input.region.size, input.region.width).near;
    team.once(
        [&] { *reinterpret_cast<PausedJob *>(scratch.parked) = {cycles, scratch.near, bytes}; });
    copy_words(team, scratch.parked + sizeof(PausedJob), scratch.near, bytes);
}

// `cycles` is only room for the job's state, which all members of the team share.
template <class Team>
DEVICE Outcome run_time_slice(Team team, const JobInput &input, Cycles &cycles,
                              const Scratch &scratch, bool resumes, i64 most_effort) {
    if (input.method.kind == JobKind::join) {
        Arena far{scratch.far};
        PartJoiner joiner(input.region.size, far);
        return {joiner.join(team, input.region, input.job), 0, 0, 0, 0};
    }
    if (input.method.kind == JobKind::copy)
        return {copy_tour(team, input.region, input.job), 0, 0, 0, 0};
    if (input.method.kind != JobKind::cycle) {
        tabulate(team, input);
        return {};
    }
    begin_or_resume(team, input, cycles, scratch, resumes);
    if (cycles.work(team, input, most_effort))
        return cycles.outcome;
    pause(team, input, cycles, scratch);
    return unfinished();
}

} // namespace gpu_tc
