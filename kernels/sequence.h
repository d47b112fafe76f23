// The order of the cities: a plain array with its inverse, under a short list of *pieces*.
//
// A move only cuts the array into more pieces and notes where each now lies, at a cost that does
// not depend on the region's size. Most moves are taken back before the array is ever rewritten.
#pragma once
#include "arena.h"
#include "exchange.h"

namespace gpu_tc {

// A subtour has the places from `low` on, `length` of them, which may wrap around.
struct Subtour {
    int low, length, end_count;
    bool is_whole_pieces; // If so, no piece lies partly outside it.

    DEVICE bool holds(int place) const {
        return (place < low ? place + end_count : place) - low < length;
    }
    DEVICE int place(int offset) const {
        return low + offset - (low + offset < end_count ? 0 : end_count);
    }
};

class Sequence {
  public:
    i64 rewrites; // This counts how often the whole array was rewritten.

    Sequence() = default;

    // Up to `longest_chain` edges may be cut after a `tidy`, and `longest_trail` after a `keep` or
    // a `revert`.
    DEVICE Sequence(int city_count, int longest_chain, int longest_trail, Arena &near, Arena &far)
        : rewrites(0), size(city_count), piece_limit(smaller(32 + size / 32, 128)),
          capacity(smaller(larger(piece_limit + longest_chain, 1 + longest_trail), size) + 1),
          pieces(1), marked_pieces(1), is_rewritten(false), smallest{},
          starts(near.take<int>(capacity)), places(near.take<int>(capacity)),
          marked(far.take<int>(2 * capacity)), indices(far.take<int>(size)),
          entries(far.take<int>(size)), spare(far.take<int>(size)), kept(far.take<int>(size)) {}

    // The tour enters each city by its even end.
    template <class Team> DEVICE void load(Team team, const int *order) {
        team.map(
            size, [order](int i) { return order[i]; },
            [to = entries](int i, int city) { to[i] = 2 * city; });
        index_entries(team);
    }

    // This may be called only straight after `load`, `keep` or `revert`.
    template <class Team> DEVICE void store(Team team, int *order) const {
        team.map(
            size, [from = entries](int i) { return from[i]; },
            [order](int i, int end) { order[i] = city_of(end); });
    }

    // Follows the arrays from the `near` arena to where they have been copied.
    DEVICE void relocate(const char *from, char *to) {
        starts = reinterpret_cast<int *>(to + (reinterpret_cast<char *>(starts) - from));
        places = reinterpret_cast<int *>(to + (reinterpret_cast<char *>(places) - from));
    }

    // Finds the places of several ends at once, which is quicker than one after another.
    template <int count>
    DEVICE void find_places(const int (&ends)[count], int (&found)[count]) const {
        int index[count], piece[count];
        for (int k = 0; k < count; ++k)
            index[k] = index_of(ends[k]);
        last_at_most(starts, pieces, index, piece);
        for (int k = 0; k < count; ++k)
            found[k] = shifted(places[piece[k]], index[k] - starts[piece[k]]);
    }

    DEVICE int place(int end) const {
        int found[1];
        find_places({end}, found);
        return found[0];
    }

    // Returns the end at this place. It tries `piece` first, and leaves it at the right one.
    DEVICE int end_at(int place, int &piece) const {
        for (;; piece = piece + 1 < pieces ? piece + 1 : 0) {
            const int offset = places[piece] & 1 ? places[piece] - place : place - places[piece];
            if (u32(offset) < u32(starts[piece + 1] - starts[piece]))
                return entries[(starts[piece] + offset) / 2] ^ (offset & 1);
        }
    }

    // Returns room for a number for each city, which is free until the order next changes.
    DEVICE int *spare_room() const { return spare; }

    DEVICE bool lies_in(int piece, int city) const {
        return u32(indices[city] - starts[piece]) < u32(starts[piece + 1] - starts[piece]);
    }

    DEVICE bool stays_closed(Exchange move) const {
        if (move.size == 2) {
            int at[2];
            find_places({move.first, move.second}, at);
            return is_one_tour(at[0], at[1], 2 * size);
        }
        int at[3];
        find_places({move.first, move.second, move.third}, at);
        return is_one_tour(at[0], at[1], at[2], 2 * size);
    }

    // The move must leave one tour.
    template <class Team> DEVICE void apply(Team team, Exchange move) {
        const int a = cut(team, move.first), b = cut(team, move.second);
        const Rearrangement moved = move.size == 2
                                        ? Rearrangement(a, b, 2 * size)
                                        : Rearrangement(a, b, cut(team, move.third), 2 * size);
        team.each(pieces, [moved, all = places](int piece) { all[piece] = moved(all[piece]); });
    }

    // Lets a piece end at this end's edge, and returns the end's place.
    template <class Team> DEVICE int cut(Team team, int end) {
        const int index = index_of(end), piece = team.search(starts, pieces, index);
        const int start = starts[piece], first_place = places[piece], after = (index + 1) & ~1;
        if (after != start && after != starts[piece + 1]) {
            team.shift_up(starts + 1, places + 1, piece, pieces);
            team.once([&] {
                starts[piece + 1] = after;
                places[piece + 1] = shifted(first_place, after - start);
                ++pieces;
            });
        }
        return shifted(first_place, index - start);
    }

    // Lays the pieces out as `mate` now joins them, one subtour after another, and returns the
    // smallest. Every edge that changed must have been `cut`.
    template <class Team, class Mate> DEVICE Subtour retrace(Team team, Mate mate) {
        // Piece p has the tips 2p and 2p + 1.
        int *const next_tip = marked;
        team.each(2 * pieces, [&](int tip) {
            const int from = tip & 1 ? starts[tip / 2 + 1] - 1 : starts[tip / 2];
            const int to = index_of(mate(entries[from / 2] ^ (from & 1)));
            int piece[1];
            last_at_most(starts, pieces, {to}, piece);
            next_tip[tip] = 2 * piece[0] + (to & 1);
        });
        team.each(pieces, [&](int piece) { places[piece] = -1; });
        team.once([&] { smallest = follow_tips(next_tip); });
        return smallest;
    }

    // Between `mark` and `back_to_mark` there may be only `apply`.
    template <class Team> DEVICE void mark(Team team) {
        team.each(pieces + 1, [to = marked, first = starts, second = places](int piece) {
            to[2 * piece] = first[piece];
            to[2 * piece + 1] = second[piece];
        });
        team.once([&] { marked_pieces = pieces; });
    }

    template <class Team> DEVICE void back_to_mark(Team team) {
        team.each(marked_pieces + 1, [from = marked, first = starts, second = places](int piece) {
            const int start = from[2 * piece], place = from[2 * piece + 1];
            first[piece] = start;
            second[piece] = place;
        });
        team.once([&] { pieces = marked_pieces; });
    }

    // Makes room for the next chain.
    template <class Team> DEVICE void tidy(Team team) {
        if (pieces > piece_limit)
            rewrite(team);
    }

    template <class Team> DEVICE void keep(Team team) {
        rewrite(team);
        team.once([&] { is_rewritten = false; });
    }

    // Returns to the order of the last `keep`.
    template <class Team> DEVICE void revert(Team team) {
        if (!is_rewritten)
            return make_whole(team);
        team.once([&] {
            swap(entries, kept);
            is_rewritten = false;
        });
        index_entries(team);
    }

  private:
    int size, piece_limit, capacity;
    int pieces, marked_pieces;
    bool is_rewritten; // If so, `kept` holds the entries as they were at the last `keep`.
    Subtour smallest;  // Here one member of the team leaves the answer of `retrace` for all.
    // Piece p holds the array's ends from starts[p] on. The first lies at places[p], and the
    // piece runs backwards if that is odd.
    int *starts, *places, *marked;
    int *indices; // These are the indices of each city's end 0 in the array of ends.
    int *entries, *spare, *kept;

    DEVICE int index_of(int end) const { return indices[city_of(end)] ^ (end & 1); }
    DEVICE static int shifted(int place, int by) { return place + by * (1 - 2 * (place & 1)); }

    // Gives each piece its place, and returns the smallest subtour.
    DEVICE Subtour follow_tips(const int *next_tip) {
        Subtour best{0, 2 * size, 2 * size, true};
        for (int piece = 0, place = 0; place < best.end_count; ++piece) {
            const int low = place;
            for (int tip = 2 * piece; places[tip >> 1] < 0; tip = next_tip[tip ^ 1]) {
                const int length = starts[(tip >> 1) + 1] - starts[tip >> 1];
                places[tip >> 1] = tip & 1 ? place + length - 1 : place;
                place += length;
            }
            if (place > low && place - low < best.length)
                best = {low, place - low, best.end_count, true};
        }
        return best;
    }

    template <class Team> DEVICE_CALL void rewrite(Team team) {
        for (int piece = 0; piece < pieces; ++piece) {
            const auto entry = [from = entries + starts[piece] / 2](int i) { return from[i]; };
            int *const to = spare + places[piece] / 2;
            const int length = (starts[piece + 1] - starts[piece]) / 2;
            if (places[piece] & 1)
                team.map(length, entry, [to](int i, int end) { to[-i] = end ^ 1; });
            else
                team.map(length, entry, [to](int i, int end) { to[i] = end; });
        }
        team.once([&] {
            swap(entries, spare);
            if (!is_rewritten)
                swap(spare, kept);
            is_rewritten = true;
            ++rewrites;
        });
        index_entries(team);
    }

    template <class Team> DEVICE_CALL void index_entries(Team team) {
        team.map(
            size, [from = entries](int i) { return from[i]; },
            [to = indices](int i, int end) { to[city_of(end)] = 2 * i + (end & 1); });
        make_whole(team);
    }

    template <class Team> DEVICE void make_whole(Team team) {
        team.once([&] {
            pieces = 1;
            starts[0] = places[0] = 0;
            starts[1] = places[1] = 2 * size;
        });
    }

    DEVICE static void swap(int *&a, int *&b) {
        int *const old = a;
        a = b;
        b = old;
    }
};

} // namespace gpu_tc
