// The CPU's team: one thread that loops. It defines what each collective operation means;
// `warp.h` must give the same answers with 32 lanes.
//
// Search code runs identically in every member of a team, and writes to memory only inside a
// collective. No call of a collective's function may read what another call of it writes. Those
// of `first`, `best` and `gather` must write no shared memory, since no barrier follows.
#pragma once
#include "target.h"
#include <cstring>

namespace gpu_tc {

template <class Halt> struct Solo {
    Halt *halt;

    // Whether to give up early. The tour stays valid.
    bool halted() const { return halt->reached(); }

    template <class Act> void each(int count, Act act) const {
        for (int i = 0; i < count; ++i)
            act(i);
    }

    template <class Term> Cost sum(int count, Term term) const {
        Cost total = 0;
        for (int i = 0; i < count; ++i)
            total += term(i);
        return total;
    }

    // The lowest index that passes the test, or -1.
    template <class Test> int first(int count, Test test) const {
        for (int i = 0; i < count; ++i)
            if (test(i))
                return i;
        return -1;
    }

    // The lowest index with the highest score above zero, or -1. `score(i, bar)` may skip its
    // work, and return 0, when it cannot exceed `bar`.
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

    // The same among the indices that pass a costly test. One thread tests only the best that is
    // left, which is far cheaper than testing each new best on the way.
    template <class Score, class Test> int best_that(int count, Score score, Test test) const {
        for (int failed = -1;;) {
            const Cost most = failed < 0 ? endless : score(failed);
            const int found = best(count, [&](int i, Cost) {
                const Cost value = score(i);
                return value + (i <= failed) <= most ? value : 0;
            });
            if (found < 0 || test(found))
                return found;
            failed = found;
        }
    }

    // Gives every member `values[i] = value(i)`, for up to `most` indices.
    template <int most, class Value>
    void gather(int count, int (&values)[most], Value value) const {
        for (int i = 0; i < count; ++i)
            values[i] = value(i);
    }

    // Calls `take(i, rank)` for each index that passes the test. Returns how many did.
    template <class Test, class Take> int select(int count, Test test, Take take) const {
        int taken = 0;
        for (int i = 0; i < count; ++i)
            if (test(i))
                take(i, taken++);
        return taken;
    }

    // Grows a level of a tree. For each row, each bit of `columns(row)` and each side, 0 or 1,
    // `make(row, column, side, child)` says whether there is a child. The children go to `out` in
    // that order, and one more entry may be overwritten.
    template <class Child, class Columns, class Make>
    int branch(int rows, Child *out, Columns columns, Make make) const {
        int count = 0;
        for (int row = 0; row < rows; ++row)
            for (u32 bits = columns(row); bits; bits &= bits - 1) {
                count += make(row, lowest_bit(bits), 0, out[count]);
                count += make(row, lowest_bit(bits), 1, out[count]);
            }
        return count;
    }

    void insert(int *values, int count, int index, int value) const {
        std::memmove(values + index + 1, values + index, sizeof(int) * u64(count - index));
        values[index] = value;
    }
};

} // namespace gpu_tc
