// This header keeps the order of a tour's cities, so that moves are cheap to make and to undo.
//
// The order is an array and its inverse, with a short list of *pieces*. A piece is a range of the
// array that is still a subchain of the tour, forwards or backwards. A move only cuts the array
// into more pieces and notes where each now lies, at a cost that does not depend on the region's
// size. Most moves are undone before the array is ever rewritten. `exchange.h` defines ends and
// places.
#pragma once
#include "arena.h"
#include "exchange.h"

namespace gpu_tc {

// A subtour occupies `length` places from `low` on, which may wrap around. Each city has two.
struct Subtour {
    int low, length, end_count;
    bool is_whole_pieces; // If this is set, no piece lies only partly in the subtour.

    DEVICE bool holds(int place) const {
        return (place < low ? place + end_count : place) - low < length;
    }
    DEVICE int place(int offset) const {
        return low + offset - (low + offset < end_count ? 0 : end_count);
    }
};

class Sequence {
  public:
    i64 rewritten_cities; // The array has had this many entries written anew.

    Sequence() = default;

    // The pieces have room for `longest_chain` cuts after a `tidy`, and for `longest_trail` cuts
    // after a `keep` or a `revert`.
    DEVICE Sequence(int city_count, int longest_chain, int longest_trail, Arena &fast, Arena &bulk)
        : rewritten_cities(0), size(city_count),
          piece_limit(smaller(base_pieces + size / cities_per_piece, most_pieces)),
          capacity(smaller(larger(piece_limit + longest_chain, 1 + longest_trail), size) + 1),
          pieces(1), marked_pieces(1), is_rewritten(false), smallest{},
          starts(fast.take<int>(capacity)), places(fast.take<int>(capacity)),
          marked(bulk.take<int>(2 * capacity)), indices(bulk.take<int>(size)),
          entries(bulk.take<int>(size)), spare(bulk.take<int>(size)), kept(bulk.take<int>(size)) {}

    // Loads an order of the cities. The tour then enters each city by its even end.
    template <class Team> DEVICE void load(Team team, const int *order) {
        team.map(
            size, [order](int i) { return order[i]; },
            [to = entries](int i, int city) { to[i] = 2 * city; });
        index_entries(team);
    }

    // Writes out the order. It may be called only straight after `load`, `keep` or `revert`.
    template <class Team> DEVICE void store(Team team, int *order) const {
        team.map(
            size, [from = entries](int i) { return from[i]; },
            [order](int i, int end) { order[i] = city_of(end); });
    }

    // Updates the pointers into the fast memory, after that has been copied to a new address.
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

    // Returns the end at this place. The search starts at `piece`, and sets it to the end's piece.
    DEVICE int end_at(int place, int &piece) const {
        for (;; piece = piece + 1 < pieces ? piece + 1 : 0) {
            const int offset = places[piece] & 1 ? places[piece] - place : place - places[piece];
            if (u32(offset) < u32(starts[piece + 1] - starts[piece]))
                return entries[(starts[piece] + offset) / 2] ^ (offset & 1);
        }
    }

    // Returns a work array with one entry for each city. The next change of order may overwrite it.
    DEVICE int *spare_room() const { return spare; }

    // Returns how far apart two cities lay along the tour when the array was last written.
    DEVICE int steps_in_array(int city, int other) const {
        return magnitude(indices[city] - indices[other]) / 2;
    }

    DEVICE int piece_of(int city) const {
        int piece[1];
        last_at_most(starts, pieces, {indices[city]}, piece);
        return piece[0];
    }

    DEVICE bool lies_in(int piece, int city) const {
        return u32(indices[city] - starts[piece]) < u32(starts[piece + 1] - starts[piece]);
    }

    // Returns whether the move would leave one tour, and no subtours.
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

    // Rearranges the pieces for a move, which must leave one tour.
    template <class Team> DEVICE void apply(Team team, Exchange move) {
        const int a = cut(team, move.first), b = cut(team, move.second);
        const Rearrangement moved = move.size == 2
                                        ? Rearrangement(a, b, 2 * size)
                                        : Rearrangement(a, b, cut(team, move.third), 2 * size);
        team.each(pieces, [moved, all = places](int piece) { all[piece] = moved(all[piece]); });
    }

    // Makes the edge at this end a border between pieces, and returns the end's place.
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

    // Gives the pieces new places, as `mate` now joins them, with one subtour after another.
    // Returns the smallest subtour. Every edge that changed must have been `cut`.
    template <class Team, class Mate> DEVICE Subtour retrace(Team team, Mate mate) {
        // The *tips* 2p and 2p + 1 are the first and the last end of piece p.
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

    // Saves the pieces for `back_to_mark`. Only `apply` may change them in between.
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

    // Rewrites the array if it has too many pieces, so that there is room for the next chain.
    template <class Team> DEVICE void tidy(Team team) {
        if (pieces > piece_limit)
            rewrite(team);
    }

    // Makes the present order the one to which `revert` returns.
    template <class Team> DEVICE void keep(Team team) {
        rewrite_in_place(team);
        team.once([&] { is_rewritten = false; });
    }

    // Returns to the order of the last `keep`.
    template <class Team> DEVICE void revert(Team team) {
        if (!is_rewritten)
            return make_one_piece(team);
        team.once([&] {
            swap(entries, kept);
            is_rewritten = false;
        });
        index_entries(team);
    }

  private:
    // `tidy` rewrites the array once it has more pieces than `piece_limit`. That is `base_pieces`
    // plus one for every `cities_per_piece` cities, up to `most_pieces`. More pieces slow down each
    // lookup, but a rewrite takes time in proportion to the cities.
    static constexpr int base_pieces = 32, cities_per_piece = 32, most_pieces = 128;

    int size, piece_limit, capacity;
    int pieces, marked_pieces;
    bool is_rewritten; // If this is set, `kept` holds the entries of the last `keep`.
    Subtour smallest;  // `retrace` passes its answer from one member of the team to all here.
    // Think of the array as a list of 2n ends, with two for each city. Piece p holds those from
    // index starts[p] up to starts[p + 1]. Its first end lies at places[p] on the tour, and the
    // piece runs backwards if that place is odd. `marked` is the copy that `mark` saves.
    int *starts, *places, *marked;
    int *indices; // City c's even end has the index indices[c] in that list.
    // `entries` is the array itself. It stores only the end by which each city is entered.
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

    // Copies the pieces into a new array in the order of the tour, which is then one piece.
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
            rewritten_cities += size;
        });
        index_entries(team);
    }

    // Turns the tour so that its longest piece stays where it is in the array. Most cycles are
    // local, so that leaves only a part of the array to be written.
    template <class Team> DEVICE_CALL void rewrite_in_place(Team team) {
        const int longest = team.best(pieces, [&](int piece, Cost) { return length_of(piece); });
        ROLLED
        for (int piece = 0; piece < pieces; ++piece)
            if (const int first = starts[piece] / 2; new_start(piece, longest) != starts[piece])
                team.map(
                    length_of(piece), [from = entries + first](int i) { return from[i]; },
                    [to = spare + first](int i, int end) { to[i] = end; });
        ROLLED
        for (int piece = 0; piece < pieces; ++piece)
            if (const int start = new_start(piece, longest); start != starts[piece])
                team.map(
                    length_of(piece), [from = spare + starts[piece] / 2](int i) { return from[i]; },
                    [start, count = size, to = entries, index = indices](int i, int end) {
                        int position = start / 2 + i * (1 - 2 * (start & 1));
                        position += position < 0 ? count : position >= count ? -count : 0;
                        to[position] = end ^ (start & 1);
                        index[city_of(end)] = 2 * position + ((end ^ start) & 1);
                    });
        team.once([&] { rewritten_cities += size - length_of(longest); });
        make_one_piece(team);
    }

    // Returns how many cities the piece has.
    DEVICE int length_of(int piece) const { return (starts[piece + 1] - starts[piece]) / 2; }

    // Returns the index at which the piece starts once the array is rewritten around the `anchor`.
    // The piece runs backwards from there if that is odd.
    DEVICE int new_start(int piece, int anchor) const {
        const int offset = shifted(places[anchor], places[piece] - places[anchor]) - places[anchor];
        const int index = starts[anchor] + offset;
        return index + (index < 0 ? 2 * size : index >= 2 * size ? -2 * size : 0);
    }

    template <class Team> DEVICE_CALL void index_entries(Team team) {
        team.map(
            size, [from = entries](int i) { return from[i]; },
            [to = indices](int i, int end) { to[city_of(end)] = 2 * i + (end & 1); });
        make_one_piece(team);
    }

    template <class Team> DEVICE void make_one_piece(Team team) {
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
