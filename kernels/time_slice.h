// This header runs a job of any kind for one *time slice*, which is a given amount of effort.
//
// On a GPU a long job takes several time slices, so that no launch lasts long. The job resumes
// exactly where it paused, so its tour does not depend on the slices. No job reads what another job
// of its batch writes.
#pragma once
#include "cycle.h"
#include "join_parts.h"

namespace gpu_tc {

// A job has three kinds of scratch memory.
struct Scratch {
    char *fast;  // Fast memory lasts for one time slice, and is in shared memory if it fits.
    char *bulk;  // Bulk memory holds the large arrays, and lasts until the job ends.
    char *saved; // Saved memory keeps a `PausedJob` and the fast memory between time slices.
};

struct alignas(32) PausedJob {
    Cycles cycles;
    const char *fast;
    i64 fast_bytes;
};

struct ScratchBytes {
    i64 fast, bulk, saved;
};

// Returns how much scratch memory a job needs, for this many cities and this width of their lists.
DEVICE ScratchBytes scratch_bytes(const Method &method, int size, int width) {
    Arena fast, bulk;
    if (method.kind == JobKind::join) {
        const PartJoiner measured(size, bulk);
        return {0, i64(bulk.used), 0};
    }
    if (method.kind != JobKind::cycle)
        return {0, 0, 0};
    const Cycles measured(method, size, width, fast, bulk);
    return {i64(fast.used), i64(bulk.used), i64(sizeof(PausedJob) + fast.used)};
}

DEVICE Outcome unfinished() { return {endless, 0, 0, 0, 0}; }

DEVICE JobInput input_of(const Group &group, const Batch &batch, int index) {
    const Method &method = *batch.method;
    const Job &job = batch.jobs[index];
    const Layout &layout = group.layouts[job.region];
    const int *slots = batch.archives + i64(job.region) * method.archive_size;
    return {method, job, {group, layout}, {group, layout}, {slots, method.archive_size}};
}

// Runs one of the three steps that build a table of excitations.
template <class Team> DEVICE_CALL void tabulate(Team team, const JobInput &input) {
    const auto &[method, job, region, table, archive] = input;
    const int first = job.source * Table::chunk;
    if (method.kind == JobKind::freeze)
        table.freeze(team, region, {archive.slots, job.cycles ? archive.size : 0}, first);
    else if (method.kind == JobKind::mark)
        table.mark(team, region, archive, first,
                   Cost(smaller(job.temperature, largest_float_cost)));
    else
        table.list(team, region);
}

// Copies a tour, fills in its neighbours, and returns its length. The source slot needs only its
// order, and may be the same as the target.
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

// Sets up the state of a new job, or restores the state of a paused one.
template <class Team>
DEVICE_CALL void begin_or_resume(Team team, const JobInput &input, Cycles &cycles,
                                 const Scratch &scratch, bool resumes) {
    if (!resumes) {
        team.once([&] {
            Arena fast{scratch.fast}, bulk{scratch.bulk};
            cycles = {input.method, input.region.size, input.region.width, fast, bulk};
        });
        return cycles.begin(team, input);
    }
    const PausedJob &paused = *reinterpret_cast<const PausedJob *>(scratch.saved);
    copy_words(team, scratch.fast, scratch.saved + sizeof(PausedJob), paused.fast_bytes);
    team.once([&] {
        cycles = paused.cycles;
        cycles.relocate(paused.fast, scratch.fast);
    });
}

template <class Team>
DEVICE_CALL void pause(Team team, const JobInput &input, const Cycles &cycles,
                       const Scratch &scratch) {
    const i64 bytes = scratch_bytes(input.method, input.region.size, input.region.width).fast;
    team.once(
        [&] { *reinterpret_cast<PausedJob *>(scratch.saved) = {cycles, scratch.fast, bytes}; });
    copy_words(team, scratch.saved + sizeof(PausedJob), scratch.fast, bytes);
}

// Runs one time slice, and returns the job's outcome or `unfinished()`. The caller provides
// `cycles` as room for the job's state, which all members of the team share.
template <class Team>
DEVICE Outcome run_time_slice(Team team, const JobInput &input, Cycles &cycles,
                              const Scratch &scratch, bool resumes, i64 most_effort) {
    if (input.method.kind == JobKind::join) {
        Arena bulk{scratch.bulk};
        PartJoiner joiner(input.region.size, bulk);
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
