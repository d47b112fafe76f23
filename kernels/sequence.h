// The order of the cities: a plain array with its inverse, under a short list of *pieces*.
//
// A move only cuts the array into more pieces and notes where each now lies, at a cost that does
// not depend on the region's size. Most moves are taken back before the array is ever rewritten.
#pragma once
#include "arena.h"
#include "exchange.h"

namespace gpu_tc {

// The places from `low` on, `length` of them, which may wrap around.
struct Subtour {
    int low, length, end_count;
    bool is_whole_pieces = false; // whether no piece lies partly outside it

    DEVICE bool holds(int place) const {
        return (place < low ? place + end_count : place) - low < length;
    }
    DEVICE int place(int offset) const {
        return low + offset - (low + offset < end_count ? 0 : end_count);
    }
};

class Sequence {
  public:
    i64 rewrites = 0; // of the whole array

    // Up to `longest_chain` edges may be cut after a `tidy`, and `longest_trail` after a `keep` or
    // a `revert`.
    DEVICE Sequence(int city_count, int longest_chain, int longest_trail, Arena &near, Arena &far)
        : size(city_count), piece_limit(smaller(32 + size / 32, 128)),
          capacity(smaller(larger(piece_limit + longest_chain, 1 + longest_trail), size) + 1),
          starts(near.take<int>(capacity)), places(near.take<int>(capacity)),
          moved(near.take<int>(capacity)), marked(far.take<int>(2 * capacity)),
          indices(far.take<int>(size)), entries(far.take<int>(size)), spare(far.take<int>(size)),
          kept(far.take<int>(size)) {}

    // The tour enters each city by its even end.
    template <class Team> DEVICE void load(Team team, const int *order) {
        team.each(size, [to = entries, order](int i) { to[i] = 2 * order[i]; });
        index_entries(team);
    }

    // Only straight after `load`, `keep` or `revert`.
    template <class Team> DEVICE void store(Team team, int *order) const {
        team.each(size, [from = entries, order](int i) { order[i] = city_of(from[i]); });
    }

    // After the arrays that came from the `near` arena have been copied elsewhere.
    DEVICE void relocate(const char *from, char *to) {
        const auto follow = [&](int *&array) {
            array = reinterpret_cast<int *>(to + (reinterpret_cast<char *>(array) - from));
        };
        follow(starts);
        follow(places);
        follow(moved);
    }

    DEVICE int place(int end) const {
        const int index = index_of(end), piece = piece_of(index);
        return shifted(places[piece], index - starts[piece]);
    }

    // Tries `piece` first, and leaves it at the one that holds the place.
    DEVICE int end_at(int place, int &piece) const {
        for (;; piece = piece + 1 < pieces ? piece + 1 : 0) {
            const int offset = places[piece] & 1 ? places[piece] - place : place - places[piece];
            if (u32(offset) < u32(starts[piece + 1] - starts[piece]))
                return entries[(starts[piece] + offset) / 2] ^ (offset & 1);
        }
    }

    DEVICE bool lies_in(int piece, int city) const {
        return u32(indices[city] - starts[piece]) < u32(starts[piece + 1] - starts[piece]);
    }

    DEVICE bool stays_closed(const Exchange &move) const {
        // Most moves have three edges, which need no plan.
        if (move.size == 3 && !move.double_bridge)
            return Reconnection::is_one_tour(place(move.head[0]), place(move.head[1]),
                                             place(move.head[2]), 2 * size);
        int head_places[max_exchanges];
        for (int i = 0; i < move.size; ++i)
            head_places[i] = place(move.head[i]);
        return Reconnection(move, head_places, 2 * size).is_one_tour();
    }

    // The move must leave one tour.
    template <class Team> DEVICE void apply(Team team, const Exchange &move) {
        int head_places[max_exchanges];
        team.gather(move.size, head_places, [&](int i) { return place(move.head[i]); });
        const Reconnection plan(move, head_places, 2 * size);
        for (int i = 0; i < move.size; ++i)
            cut(team, move.head[i]);
        int *const from = places, *const to = moved;
        const int *so_far = from;
        int target = plan.cut(0);
        for (int side = plan.joined(0); side != 2 * move.size - 1;
             side = plan.joined(Reconnection::across(side))) {
            const int low = plan.cut((side - 1) / 2), length = plan.cut((side + 1) / 2) - low;
            const int flip = side & 1 ? 0 : -1, origin = flip ? target + length : target;
            team.each(pieces, [=](int piece) {
                const int offset = from[piece] - low;
                to[piece] = u32(offset) < u32(length) ? origin + (offset ^ flip) : so_far[piece];
            });
            target += length;
            so_far = to;
        }
        places = to;
        moved = from;
    }

    // Lets a piece end at this end's edge.
    template <class Team> DEVICE_CALL void cut(Team team, int end) {
        const int index = (index_of(end) + 1) & ~1;
        const int piece = piece_of(index), offset = index - starts[piece];
        if (offset == 0 || index == 2 * size)
            return;
        team.insert(places, pieces, piece + 1, shifted(places[piece], offset));
        team.insert(starts, ++pieces, piece + 1, index);
    }

    // Lays the pieces out as `mate` now joins them, one subtour after another, and returns the
    // smallest. Every edge that changed must have been `cut`.
    template <class Team, class Mate> DEVICE Subtour retrace(Team team, Mate mate) {
        // Piece p has the tips 2p and 2p + 1.
        int *const next_tip = marked;
        team.each(2 * pieces, [&](int tip) {
            const int from = tip & 1 ? starts[tip / 2 + 1] - 1 : starts[tip / 2];
            const int to = index_of(mate(entries[from / 2] ^ (from & 1)));
            next_tip[tip] = 2 * piece_of(to) + (to & 1);
        });
        team.each(pieces, [&](int piece) { moved[piece] = -1; });
        // One lane follows the tips, and the sum hands its answer to all.
        const Cost smallest = team.sum(1, [&](int) {
            Cost best = endless;
            for (int piece = 0, place = 0; piece < pieces; ++piece) {
                const int low = place;
                for (int tip = 2 * piece; moved[tip / 2] < 0; tip = next_tip[tip ^ 1]) {
                    const int length = starts[tip / 2 + 1] - starts[tip / 2];
                    moved[tip / 2] = tip & 1 ? place + length - 1 : place;
                    place += length;
                }
                if (place > low)
                    best = smaller(best, Cost(place - low) << 32 | low);
            }
            return best;
        });
        swap(places, moved);
        return {int(u32(smallest)), int(smallest >> 32), 2 * size, true};
    }

    // Between `mark` and `back_to_mark` there may be only `apply`.
    template <class Team> DEVICE void mark(Team team) {
        marked_pieces = pieces;
        copy(team, marked, starts, pieces + 1);
        copy(team, marked + capacity, places, pieces);
    }

    template <class Team> DEVICE void back_to_mark(Team team) {
        pieces = marked_pieces;
        copy(team, starts, marked, pieces + 1);
        copy(team, places, marked + capacity, pieces);
    }

    // Makes room for the next chain.
    template <class Team> DEVICE void tidy(Team team) {
        if (pieces > piece_limit)
            rewrite(team);
    }

    template <class Team> DEVICE void keep(Team team) {
        rewrite(team);
        rewritten = false;
    }

    // Returns to the order of the last `keep`.
    template <class Team> DEVICE void revert(Team team) {
        if (rewritten) {
            swap(entries, kept);
            index_entries(team);
        } else {
            make_whole(team);
        }
        rewritten = false;
    }

  private:
    int size, piece_limit, capacity;
    int pieces = 1, marked_pieces = 1;
    bool rewritten = false;
    // Piece p holds the array's ends from starts[p] on. The first lies at places[p], and the
    // piece runs backwards if that is odd.
    int *starts, *places, *moved, *marked;
    int *indices; // of each city's end 0 in the array of ends
    int *entries, *spare, *kept;

    DEVICE int index_of(int end) const { return indices[city_of(end)] ^ (end & 1); }
    DEVICE static int shifted(int place, int by) { return place + by * (1 - 2 * (place & 1)); }

    DEVICE int piece_of(int index) const { return last_at_most(starts, pieces, index); }

    template <class Team> DEVICE_CALL void rewrite(Team team) {
        for (int piece = 0; piece < pieces; ++piece) {
            const int *from = entries + starts[piece] / 2;
            int *to = spare + places[piece] / 2;
            const int length = (starts[piece + 1] - starts[piece]) / 2;
            if (places[piece] & 1)
                team.each(length, [=](int i) { to[-i] = from[i] ^ 1; });
            else
                copy(team, to, from, length);
        }
        swap(entries, spare);
        if (!rewritten)
            swap(spare, kept);
        rewritten = true;
        ++rewrites;
        index_entries(team);
    }

    template <class Team> DEVICE void index_entries(Team team) {
        team.each(size, [from = entries, to = indices](int i) {
            to[city_of(from[i])] = 2 * i + (from[i] & 1);
        });
        make_whole(team);
    }

    template <class Team> DEVICE void make_whole(Team team) {
        pieces = 1;
        team.each(2, [&](int i) { starts[i] = places[i] = i * 2 * size; });
    }

    template <class Team> DEVICE static void copy(Team team, int *to, const int *from, int count) {
        team.each(count, [=](int i) { to[i] = from[i]; });
    }

    DEVICE static void swap(int *&a, int *&b) {
        int *const old = a;
        a = b;
        b = old;
    }
};

} // namespace gpu_tc
