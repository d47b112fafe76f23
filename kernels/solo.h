// The CPU's team: one thread that loops. It defines what each collective operation means;
// `warp.h` must give the same answers with 32 lanes.
//
// Search code runs identically in every member of a team. The members share one copy of a job's
// objects, so they write to those only inside a collective. No call of a collective's function may
// read what another call of it writes. The functions of `first` and the three `best` collectives
// must write nothing that is shared, since no barrier follows them.
#pragma once
#include "job.h"

namespace gpu_tc {

template <class Halt> struct Solo {
    Halt *halt;

    // Whether to give up early. The tour stays valid.
    bool halted() const { return halt->reached(); }

    // One member acts for all.
    template <class Act> void once(Act act) const { act(); }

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

    // Returns the lowest index with the highest score above zero, or -1. `score(i, bar)` may skip
    // its work, and return 0, when it cannot exceed `bar`.
    template <class Score> int best(int count, Score score) const {
        int winner = -1;
        Cost bar = 0;
        for (int i = 0; i < count; ++i) {
            const Cost value = score(i, bar);
            winner = value > bar ? i : winner;
            bar = larger(bar, value);
        }
        return winner;
    }

    // Does the same for proposals that have a `gain`, but returns the winning proposal itself. If
    // none has a gain above zero, the result has a gain of 0.
    template <class Propose> auto best_proposal(int count, Propose propose) const {
        decltype(propose(0, 0)) winner{};
        for (int i = 0; i < count; ++i)
            if (const auto proposal = propose(i, winner.gain); proposal.gain > winner.gain)
                winner = proposal;
        return winner;
    }

    // This is like `best`, but only among the indices that pass a costly test, and it returns the
    // score too. One thread keeps all scores in `scores` and tests only the best that is left,
    // which is far cheaper than testing each new best on the way.
    template <class Score, class Test>
    Winner best_that(int count, Cost *scores, Score score, Test test) const {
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

    // Writes to `out` the values that `find(i, value)` says to keep, and returns their number. One
    // more entry may be overwritten, up to `count` in all.
    template <class Find> int collect(int count, int *out, Find find) const {
        int kept = 0;
        for (int i = 0, value; i < count; ++i) {
            const bool is_kept = find(i, value);
            out[kept] = value;
            kept += is_kept;
        }
        return kept;
    }

    // Grows a level of a tree, and returns its number of children. Each row has a `parent_of(row)`.
    // For each of the columns that the parent `admits` and each side, 0 or 1, its `make_child` says
    // whether there is a child. The children go to `out` in that order, and one more entry may be
    // overwritten. A parent that does not `reach` a column admits no later one.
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

    // Returns the last index of the ascending values at which the value is at most `limit`. The
    // first value must be so.
    int search(const int *values, int count, int limit) const {
        int found[1];
        last_at_most(values, count, {limit}, found);
        return found[0];
    }

    // Moves the entries from `from` up to `to` one place up, in both arrays.
    void shift_up(int *first, int *second, int from, int to) const {
        std::memmove(first + from + 1, first + from, sizeof(int) * u64(to - from));
        std::memmove(second + from + 1, second + from, sizeof(int) * u64(to - from));
    }
};

} // namespace gpu_tc
