// This header defines an *exchange*: a move that cuts two or three edges and joins their ends in
// another way. It also defines the terms in which all moves are described.
//
// - City c has two *ends*, 2c and 2c + 1, with one for each of its edges.
// - An edge joins two ends, and each is the other's *mate*.
// - A walk along the tour enters each city by one end and leaves it by the other. An end's *place*
//   is its index among the 2n ends on that walk. Even places enter a city, and odd places leave it.
// - An exchange names each edge that it cuts by one of its ends, the *head*.
#pragma once
#include "target.h"

namespace gpu_tc {

DEVICE int city_of(int end) { return end >> 1; }

// Out go the edges (head(i), mate of head(i)). In come (mate of head(i), next_head(i)).
struct Exchange {
    int size; // This is the number of edges, or 0 for no move.
    int first, second, third;

    // The heads are separate fields, because an indexed array would not stay in a GPU's registers.
    DEVICE int head(int i) const { return i == 0 ? first : i == 1 ? second : third; }
    DEVICE int next_head(int i) const { return head(i + 1 < size ? i + 1 : 0); }
};

constexpr Exchange no_move{};

// Returns the first place after the edge that has an end at this place.
DEVICE int cut_at(int place, int end_count) {
    return place + 1 == end_count ? 0 : place + (place & 1);
}

// Returns whether one tour results from an exchange of two edges whose heads have these places.
DEVICE bool is_one_tour(int a, int b, int end_count) {
    return ((a ^ b) & 1) && cut_at(a, end_count) != cut_at(b, end_count);
}

// Returns whether one tour results from an exchange of three edges whose heads have these places.
//
// Walk the tour in the direction in which the first head leaves its city. The answer depends on
// whether each other head also leaves its city, and on which of the two comes first. These three
// facts are the bits of `shape`, and the binary mask has a 1 for each shape that gives one tour.
DEVICE bool is_one_tour(int a, int b, int c, int end_count) {
    const auto cuts_from_first = [&](int place) {
        const int apart = (place + (place & 1)) - (a + (a & 1)), onward = a & 1 ? apart : -apart;
        return onward < 0 ? onward + end_count : onward == end_count ? 0 : onward;
    };
    const int second = cuts_from_first(b), third = cuts_from_first(c);
    const int shape = 4 * (second < third) + 2 * ((a ^ b) & 1) + ((a ^ c) & 1);
    return (second != 0) & (third != 0) & (second != third) & (0b10000111 >> shape & 1);
}

// A rearrangement maps old places to new ones, for an exchange that leaves one tour. The cuts
// enclose a subchain A from `low` to `middle`, and a subchain B from `middle` to `high`. With two
// cuts, B is empty.
class Rearrangement {
  public:
    // The arguments are the places of the heads. An exchange of two edges reverses A.
    DEVICE Rearrangement(int a, int b, int end_count) {
        low = smaller(cut_at(a, end_count), cut_at(b, end_count));
        middle = high = larger(cut_at(a, end_count), cut_at(b, end_count));
        arrange(false, true, false);
    }

    DEVICE Rearrangement(int a, int b, int c, int end_count) {
        const int cut_a = cut_at(a, end_count), cut_b = cut_at(b, end_count);
        const int cut_c = cut_at(c, end_count);
        low = smaller(cut_a, smaller(cut_b, cut_c));
        high = larger(cut_a, larger(cut_b, cut_c));
        middle = cut_a ^ cut_b ^ cut_c ^ low ^ high;
        // The ring of cut and new edges is followed from the end that lies just before A. `second`
        // and `third` are the places at which it reaches the other two cuts.
        const int lowest = cut_a == low ? a : cut_b == low ? b : c;
        const int next = cut_a == low ? b : cut_b == low ? c : a, last = a ^ b ^ c ^ lowest ^ next;
        const auto across = [](int place) { return place & 1 ? place + 1 : place - 1; };
        const int second = lowest & 1 ? across(last) : next;
        const int third = lowest & 1 ? across(next) : last;
        if (second == middle - 1) // It reaches the end of A, so both subchains are reversed.
            arrange(false, true, true);
        else if (second == middle) // It reaches the start of B, so B comes first.
            arrange(true, third == high - 1, false);
        else // It reaches the end of B, so B comes first, reversed.
            arrange(true, false, true);
    }

    DEVICE int operator()(int place) const {
        const int moved = place < middle ? (place ^ a_flip) + a_shift : (place ^ b_flip) + b_shift;
        return u32(place - low) < u32(high - low) ? moved : place;
    }

  private:
    int low, middle, high;
    int a_flip, a_shift, b_flip, b_shift; // A flip of -1 negates a place, and one of 0 keeps it.

    DEVICE void arrange(bool swaps, bool reverses_a, bool reverses_b) {
        a_flip = -int(reverses_a);
        b_flip = -int(reverses_b);
        a_shift = (reverses_a ? low + middle : 0) + (swaps ? high - middle : 0);
        b_shift = (reverses_b ? middle + high : 0) - (swaps ? middle - low : 0);
    }
};

} // namespace gpu_tc
