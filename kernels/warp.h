// The GPU's team: the 32 lanes of a warp. `solo.h` says what each collective means.
//
// All lanes call each collective together, and all get its answer. A collective that writes
// begins with a barrier, so that no lane still reads the old values, and ends with one, so that
// every lane sees the new.
#pragma once
#include "target.h"

// The emulator defines this, to count the lanes that have work.
#ifndef NOTE_LANE
#define NOTE_LANE(has_work)
#endif

namespace gpu_tc {

struct Warp {
    static constexpr int width = 32;
    static constexpr u32 all = ~0u;

    int lane;

    DEVICE bool halted() const { return false; }

    template <class Act> DEVICE void each(int count, Act act) const {
        __syncwarp();
        ROLLED
        for (int base = 0; base < count; base += width)
            if (has_work(base, count))
                act(base + lane);
        __syncwarp();
    }

    template <class Term> DEVICE Cost sum(int count, Term term) const {
        Cost total = 0;
        each(count, [&](int i) { total += term(i); });
        for (int distance = width / 2; distance > 0; distance /= 2)
            total += __shfl_xor_sync(all, total, distance);
        return total;
    }

    template <class Test> DEVICE int first(int count, Test test) const {
        ROLLED
        for (int base = 0; base < count; base += width)
            if (const u32 passed = __ballot_sync(all, has_work(base, count) && test(base + lane)))
                return base + lowest_bit(passed);
        return -1;
    }

    template <class Score> DEVICE int best(int count, Score score) const {
        int winner = -1;
        Cost bar = 0;
        ROLLED
        for (int base = 0; base < count; base += width)
            if (has_work(base, count))
                if (const Cost value = score(base + lane, bar); value > bar) {
                    bar = value;
                    winner = base + lane;
                }
        if (!__ballot_sync(all, winner >= 0))
            return -1;
        for (int distance = width / 2; distance > 0; distance /= 2) {
            const Cost other_bar = __shfl_xor_sync(all, bar, distance);
            const int other = __shfl_xor_sync(all, winner, distance);
            if (other_bar > bar || (other_bar == bar && other < winner)) {
                bar = other_bar;
                winner = other;
            }
        }
        return winner;
    }

    template <class Score, class Test>
    DEVICE int best_that(int count, Score score, Test test) const {
        return best(count, [&](int i, Cost bar) {
            const Cost value = score(i);
            return value > bar && test(i) ? value : 0;
        });
    }

    template <int most, class Value>
    DEVICE void gather(int count, int (&values)[most], Value value) const {
        const int own = has_work(0, count) ? value(lane) : 0;
        for (int i = 0; i < most; ++i)
            values[i] = __shfl_sync(all, own, i);
    }

    template <class Test, class Take> DEVICE int select(int count, Test test, Take take) const {
        int taken = 0;
        __syncwarp();
        ROLLED
        for (int base = 0; base < count; base += width) {
            const bool passes = has_work(base, count) && test(base + lane);
            const u32 passed = __ballot_sync(all, passes);
            if (passes)
                take(base + lane, taken + count_below(passed));
            taken += count_bits(passed);
        }
        __syncwarp();
        return taken;
    }

    // Rows have few columns, and unequal numbers of them. So each lane first lists one row, and
    // then the children of those 32 rows are dealt out evenly.
    template <class Child, class Columns, class Make>
    DEVICE int branch(int rows, Child *out, Columns columns, Make make) const {
        int count = 0;
        __syncwarp();
        ROLLED
        for (int base = 0; base < rows; base += width) {
            const u32 own_columns = has_work(base, rows) ? columns(base + lane) : 0;
            const int own_end = running_total(2 * count_bits(own_columns));
            const int cells = __shfl_sync(all, own_end, width - 1);
            ROLLED
            for (int dealt = 0; dealt < cells; dealt += width) {
                const int cell = dealt + lane, owner = first_above(own_end, cell);
                u32 bits = __shfl_sync(all, own_columns, owner);
                const int offset = cell - __shfl_sync(all, own_end, owner) + 2 * count_bits(bits);
                Child child{};
                bool exists = false;
                if (has_work(dealt, cells)) {
                    for (int skipped = 0; skipped < offset / 2; ++skipped)
                        bits &= bits - 1;
                    exists = make(base + owner, lowest_bit(bits), offset % 2, child);
                }
                const u32 made = __ballot_sync(all, exists);
                if (exists)
                    out[count + count_below(made)] = child;
                count += count_bits(made);
            }
        }
        __syncwarp();
        return count;
    }

    DEVICE void insert(int *values, int count, int index, int value) const {
        ROLLED
        for (int done = 0; done <= count - index; done += width) {
            const int i = count - done - lane;
            const int moved = i > index ? values[i - 1] : value;
            __syncwarp();
            if (has_work(done, count - index + 1))
                values[i] = moved;
        }
        __syncwarp();
    }

  private:
    DEVICE bool has_work(int base, int count) const {
        NOTE_LANE(base + lane < count);
        return base + lane < count;
    }

    DEVICE int count_below(u32 lanes) const { return count_bits(lanes & ((1u << lane) - 1)); }

    // The sum of the values of this lane and those below it.
    DEVICE int running_total(int value) const {
        for (int distance = 1; distance < width; distance *= 2) {
            const int lower = __shfl_sync(all, value, (lane - distance) & (width - 1));
            value += lane >= distance ? lower : 0;
        }
        return value;
    }

    // The first lane whose `ascending` value exceeds this lane's `limit`, or the last lane.
    DEVICE int first_above(int ascending, int limit) const {
        int low = 0;
        for (int step = width / 2; step > 0; step /= 2)
            low += __shfl_sync(all, ascending, low + step - 1) <= limit ? step : 0;
        return low;
    }
};

} // namespace gpu_tc
