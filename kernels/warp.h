// This header defines the GPU's team, which is the 32 lanes of a warp. `solo.h` says what each
// collective means.
//
// All lanes call each collective together, and all get its answer. A collective that writes begins
// with a barrier, so that no lane is still reading the old values. It also ends with one, so that
// every lane sees the new values.
#pragma once
#include "target.h"

namespace gpu_tc {

struct Warp {
    static constexpr int width = 32;
    static constexpr u32 all = ~0u;

    int lane;

    // A warp cannot see the deadline. The host stops a job by launching no further time slice.
    DEVICE bool halted() const { return false; }

    template <class Act> DEVICE void once(Act act) const {
        __syncwarp();
        if (lane == 0)
            act();
        __syncwarp();
    }

    template <class Act> DEVICE void each(int count, Act act) const {
        __syncwarp();
        ROLLED
        for (int base = 0; base < count; base += width)
            if (has_work(base, count))
                act(base + lane);
        __syncwarp();
    }

    template <class Read, class Write> DEVICE void map(int count, Read read, Write write) const {
        constexpr int depth = 4; // Each lane has this many reads under way at once.
        __syncwarp();
        ROLLED
        for (int base = 0; base < count; base += depth * width) {
            decltype(read(0)) values[depth];
            for (int k = 0; k < depth; ++k)
                values[k] = read(smaller(base + k * width + lane, count - 1));
            for (int k = 0; k < depth; ++k)
                if (has_work(base + k * width, count))
                    write(base + k * width + lane, values[k]);
        }
        __syncwarp();
    }

    template <class Term> DEVICE Cost sum(int count, Term term) const {
        Cost total = 0;
        each(count, [&](int i) { total += term(i); });
        for (int distance = width / 2; distance > 0; distance /= 2)
            total += __shfl_xor_sync(all, total, distance);
        return total;
    }

    template <class Term, class Take>
    DEVICE void running_sums(int count, Term term, Take take) const {
        Cost total = 0;
        __syncwarp();
        ROLLED
        for (int base = 0; base < count; base += width) {
            const Cost own = has_work(base, count) ? term(base + lane) : 0;
            Cost so_far = own;
            for (int distance = 1; distance < width; distance *= 2) {
                const Cost lower = __shfl_sync(all, so_far, (lane - distance) & (width - 1));
                so_far += lane >= distance ? lower : 0;
            }
            if (base + lane < count)
                take(base + lane, total + so_far - own);
            total += __shfl_sync(all, so_far, width - 1);
        }
        __syncwarp();
    }

    template <class Test> DEVICE int first(int count, Test test) const {
        ROLLED
        for (int base = 0; base < count; base += width)
            if (const u32 passed = __ballot_sync(all, has_work(base, count) && test(base + lane)))
                return base + lowest_bit(passed);
        return -1;
    }

    template <class Score> DEVICE int best(int count, Score score) const {
        return best_with_score(count, score).index;
    }

    template <class Propose> DEVICE auto best_proposal(int count, Propose propose) const {
        decltype(propose(0, 0)) best_so_far{};
        ROLLED
        for (int base = 0; base < count; base += width) {
            const auto own =
                has_work(base, count) ? propose(base + lane, best_so_far.gain) : best_so_far;
            if (const int best_lane = raise(best_so_far.gain, own.gain); best_lane >= 0)
                best_so_far = from_lane(own, best_lane);
        }
        return best_so_far;
    }

    template <class Score, class Test>
    DEVICE BestIndex best_that(int count, Cost *, Score score, Test test) const {
        return best_with_score(count, [&](int i, Cost to_beat) {
            const Cost value = score(i);
            return value > to_beat && test(i) ? value : 0;
        });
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

    template <class Find> DEVICE int collect(int count, int *out, Find find) const {
        int value = 0;
        return select(
            count, [&](int i) { return find(i, value); },
            [&](int, int rank) { out[rank] = value; });
    }

    // Each lane takes one column of one row, with both of its sides.
    template <class Child, class ParentOf>
    DEVICE int branch(int rows, int columns, Child *out, ParentOf parent_of) const {
        // Multiplying by this and shifting divides a small number by `columns`.
        const int reciprocal = 0xffff / columns + 1;
        int count = 0;
        __syncwarp();
        ROLLED
        for (int base = 0; base < rows * columns; base += width) {
            const int row = (base + lane) * reciprocal >> 16, column = base + lane - row * columns;
            Child left, right;
            bool has_left = false, has_right = false;
            if (has_work(base, rows * columns))
                if (const auto parent = parent_of(row); parent.admits(column)) {
                    has_left = parent.make_child(column, 0, left);
                    has_right = parent.make_child(column, 1, right);
                }
            const u32 lefts = __ballot_sync(all, has_left), rights = __ballot_sync(all, has_right);
            Child *const own = out + count + count_below(lefts) + count_below(rights);
            if (has_left)
                own[0] = left;
            if (has_right)
                own[has_left] = right;
            count += count_bits(lefts) + count_bits(rights);
        }
        __syncwarp();
        return count;
    }

    DEVICE int search(const int *values, int count, int limit) const {
        const int above = first(count, [&](int i) { return values[i] > limit; });
        return (above < 0 ? count : above) - 1;
    }

    DEVICE void shift_up(int *first, int *second, int from, int to) const {
        ROLLED
        for (int done = 0; done < to - from; done += width) {
            const int i = larger(to - 1 - done - lane, from);
            const int first_value = first[i], second_value = second[i];
            __syncwarp();
            if (has_work(done, to - from)) {
                first[i + 1] = first_value;
                second[i + 1] = second_value;
            }
        }
        __syncwarp();
    }

  private:
    DEVICE bool has_work(int base, int count) const { return base + lane < count; }

    // Returns how many of the lanes in this mask come before the calling lane.
    DEVICE int count_below(u32 lanes) const { return count_bits(lanes & ((1u << lane) - 1)); }

    // Raises `to_beat` to the highest of the lanes' values, and returns the lowest lane that has
    // it, or -1 if no value is higher. Few values are, so this is faster than a full reduction.
    DEVICE int raise(Cost &to_beat, Cost value) const {
        int best_lane = -1;
        while (const u32 above = __ballot_sync(all, value > to_beat)) {
            best_lane = lowest_bit(above);
            to_beat = __shfl_sync(all, value, best_lane);
        }
        return best_lane;
    }

    template <class Score> DEVICE BestIndex best_with_score(int count, Score score) const {
        BestIndex best_so_far{0, -1};
        ROLLED
        for (int base = 0; base < count; base += width) {
            const Cost value = has_work(base, count) ? score(base + lane, best_so_far.score) : 0;
            if (const int best_lane = raise(best_so_far.score, value); best_lane >= 0)
                best_so_far.index = base + best_lane;
        }
        return best_so_far;
    }

    // Returns the value that lane `source` holds. A shuffle carries one word at a time.
    template <class Value> DEVICE static Value from_lane(Value value, int source) {
        int words[sizeof(Value) / sizeof(int)];
        memcpy(words, &value, sizeof(Value));
        for (int &word : words)
            word = __shfl_sync(all, word, source);
        memcpy(&value, words, sizeof(Value));
        return value;
    }
};

} // namespace gpu_tc
