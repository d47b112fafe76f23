// This header defines the CPU's team, which is one thread that loops.
//
// A *team* is the set of threads that run one job, and a *collective* is an operation that its
// members call together. The loops here define what each collective means, and `warp.h` must give
// the same answers with 32 lanes.
//
// All members run the same search code on one copy of the job's objects, so three rules apply:
// - They write to those objects only inside a collective.
// - The function that a collective calls for each index must not read what it writes for another.
// - The functions given to `first` and to the three `best` collectives must not write to those
//   objects, since no barrier follows them.
#pragma once
#include "job.h"

namespace gpu_tc {

template <class Halt> struct Solo {
    Halt *halt;

    // Returns whether the job should end early. Its tour stays valid if it does.
    bool halted() const { return halt->reached(); }

    // Calls `act()` in just one member of the team.
    template <class Act> void once(Act act) const { act(); }

    // Calls `act(i)` for each index below `count`.
    template <class Act> void each(int count, Act act) const {
        for (int i = 0; i < count; ++i)
            act(i);
    }

    // Calls `write(i, read(i))` for each index. A warp has several reads under way at once.
    template <class Read, class Write> void map(int count, Read read, Write write) const {
        for (int i = 0; i < count; ++i)
            write(i, read(i));
    }

    template <class Term> Cost sum(int count, Term term) const {
        Cost total = 0;
        for (int i = 0; i < count; ++i)
            total += term(i);
        return total;
    }

    // Calls `take(i, total)` for each index, with the sum of the terms before it.
    template <class Term, class Take> void running_sums(int count, Term term, Take take) const {
        Cost total = 0;
        for (int i = 0; i < count; ++i) {
            take(i, total);
            total += term(i);
        }
    }

    // Returns the lowest index that passes the test, or -1.
    template <class Test> int first(int count, Test test) const {
        for (int i = 0; i < count; ++i)
            if (test(i))
                return i;
        return -1;
    }

    // Returns the lowest index with the highest score above zero, or -1. `score(i, to_beat)` may
    // skip its work and return 0 if it cannot exceed `to_beat`.
    template <class Score> int best(int count, Score score) const {
        int best_so_far = -1;
        Cost to_beat = 0;
        for (int i = 0; i < count; ++i) {
            const Cost value = score(i, to_beat);
            best_so_far = value > to_beat ? i : best_so_far;
            to_beat = larger(to_beat, value);
        }
        return best_so_far;
    }

    // Returns the first proposal with the highest `gain`. If no gain is above zero, the result has
    // a gain of 0. `propose` takes the same arguments as the `score` of `best`.
    template <class Propose> auto best_proposal(int count, Propose propose) const {
        decltype(propose(0, 0)) best_so_far{};
        for (int i = 0; i < count; ++i)
            if (const auto proposal = propose(i, best_so_far.gain);
                proposal.gain > best_so_far.gain)
                best_so_far = proposal;
        return best_so_far;
    }

    // Returns the best index that passes a costly test, and its score. A single thread stores all
    // scores in `scores` and tests them from the best down, which takes far fewer tests than
    // checking each new best on the way.
    template <class Score, class Test>
    BestIndex best_that(int count, Cost *scores, Score score, Test test) const {
        int found = best(count, [&](int i, Cost) { return scores[i] = score(i); });
        while (found >= 0 && !test(found)) {
            scores[found] = 0;
            found = best(count, [&](int i, Cost) { return scores[i]; });
        }
        return {found < 0 ? 0 : scores[found], found};
    }

    // Calls `take(i, rank)` for each index that passes the test. Returns how many did.
    template <class Test, class Take> int select(int count, Test test, Take take) const {
        int taken = 0;
        for (int i = 0; i < count; ++i)
            if (test(i))
                take(i, taken++);
        return taken;
    }

    // Calls `find(i, value)` for each index, and appends the value to `out` if that returns true.
    // Returns the number of values. The entry after them may be overwritten, if it is below
    // `count`.
    template <class Find> int collect(int count, int *out, Find find) const {
        int kept = 0;
        for (int i = 0, value; i < count; ++i) {
            const bool is_kept = find(i, value);
            out[kept] = value;
            kept += is_kept;
        }
        return kept;
    }

    // Grows one level of a search tree, and returns the number of children.
    //
    // Each row is a parent, given by `parent_of(row)`, and each column is one of its candidates. A
    // column that the parent `admits` can give two children, for the sides 0 and 1, and
    // `make_child` says whether each exists. The children go to `out` by row, column and side, and
    // the entry after them may be overwritten. If `reaches` is false for a column, the parent
    // admits no later one.
    template <class Child, class ParentOf>
    int branch(int rows, int /* columns */, Child *out, ParentOf parent_of) const {
        int count = 0;
        for (int row = 0; row < rows; ++row) {
            const auto parent = parent_of(row);
            u32 admitted = 0;
            // Several columns are tested at a time, so that no load or branch waits for another.
            for (int column = 0; column == 0 || parent.reaches(column - 1);)
                for (int i = 0; i < candidate_block; ++i, ++column)
                    admitted |= u32(parent.admits(column)) << column;
            for (; admitted; admitted &= admitted - 1) {
                count += parent.make_child(lowest_bit(admitted), 0, out[count]);
                count += parent.make_child(lowest_bit(admitted), 1, out[count]);
            }
        }
        return count;
    }

    // Returns the last index of the ascending `values` whose value is at most `limit`. The first
    // value must not exceed the limit.
    int search(const int *values, int count, int limit) const {
        int found[1];
        last_at_most(values, count, {limit}, found);
        return found[0];
    }

    // Moves the entries in the range [from, to) up by one index, in both arrays.
    void shift_up(int *first, int *second, int from, int to) const {
        std::memmove(first + from + 1, first + from, sizeof(int) * u64(to - from));
        std::memmove(second + from + 1, second + from, sizeof(int) * u64(to - from));
    }
};

} // namespace gpu_tc
