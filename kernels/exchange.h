// A move: cut up to four edges, and join their ends anew.
//
// City c has the two *ends* 2c and 2c + 1, and an edge joins two ends, each the other's *mate*.
// Walking along the tour meets all 2n ends, in by one and out by the other; an end's *place* is
// its index on that walk. Even places lead into a city and odd places out of it.
#pragma once
#include "target.h"

namespace gpu_tc {

constexpr int max_exchanges = 4;

DEVICE int city_of(int end) { return end >> 1; }

// Out go the edges (head[i], mate of head[i]). In come (mate of head[i], head[next(i)]).
struct Exchange {
    int size; // 0 stands for no move
    int head[max_exchanges];
    bool double_bridge = false; // two 2-exchanges rather than one sequence

    DEVICE int next(int i) const { return double_bridge ? i ^ 1 : i + 1 < size ? i + 1 : 0; }
};

// How an exchange reconnects the subchains. Cuts are numbered along the tour; cut j has the
// *sides* 2j before it and 2j + 1 after it, so subchain j runs from side 2j + 1 to 2j + 2.
class Reconnection {
  public:
    // `place[i]` is that of head[i].
    DEVICE Reconnection(const Exchange &move, const int *place, int end_count) : size(move.size) {
        for (int i = 0; i < size; ++i) {
            const int after = place[i] + (place[i] & 1);
            cuts[i] = after == end_count ? 0 : after;
        }
        u32 sides = 0, ranks = 0;
        for (int i = 0; i < size; ++i) {
            u32 rank = 0;
            for (int j = 0; j < size; ++j)
                rank += cuts[j] < cuts[i];
            ranks |= 1u << rank;
            cut_of_rank |= u32(i) << 4 * rank;
            sides |= (2 * rank + (~u32(place[i]) & 1)) << 4 * i;
        }
        distinct = ranks + 1 == 1u << size;
        for (int i = 0; i < size; ++i) {
            const u32 tail = (sides >> 4 * i & 15) ^ 1, head = sides >> 4 * move.next(i) & 15;
            joins |= head << 4 * tail | tail << 4 * head;
        }
    }

    // The first place after the cut of this rank.
    DEVICE int cut(int rank) const { return cuts[cut_of_rank >> 4 * rank & 15]; }

    // The side that a new edge leads to.
    DEVICE int joined(int side) const { return int(joins >> 4 * side & 15); }

    // The side at the other end of a subchain.
    DEVICE static int across(int side) { return ((side - 1) ^ 1) + 1; }

    DEVICE bool is_one_tour() const {
        if (!distinct)
            return false;
        int subchains = 1;
        for (int side = joined(0); side != 2 * size - 1; side = joined(across(side)))
            ++subchains;
        return subchains == size;
    }

    // The same for a sequence of three heads at these places. Read in the direction in which the
    // first head leaves its city, the answer depends on which of the others do so too, and on
    // which of them comes first. One tour results from the shapes 0, 1, 2 and 7.
    DEVICE static bool is_one_tour(int a, int b, int c, int end_count) {
        const auto cuts_from_first = [&](int place) {
            const int apart = (place + (place & 1)) - (a + (a & 1)),
                      onward = a & 1 ? apart : -apart;
            return onward < 0 ? onward + end_count : onward == end_count ? 0 : onward;
        };
        const int second = cuts_from_first(b), third = cuts_from_first(c);
        const int shape = 4 * (second < third) + 2 * ((a ^ b) & 1) + ((a ^ c) & 1);
        return second && third && second != third && (0b10000111 >> shape & 1);
    }

  private:
    int size;
    int cuts[max_exchanges] = {};
    bool distinct;
    // Tables of four bits an entry, which stay in registers.
    u32 cut_of_rank = 0, joins = 0;
};

} // namespace gpu_tc
