// The paper's two elementary moves. Each makes the city at `end` adjacent to `other`.
#pragma once
#include "tour.h"

namespace gpu_tc {

constexpr int elementary_kinds = 3;

// Reverses a subchain. With a' the mate of a, and b the end of `other` that points the same way
// as a = `end`: out go (a, a') and (b, b'), in come (a, b) and (a', b').
DEVICE Exchange reversal(const Tour &tour, int end, int other) {
    int places[2];
    tour.sequence.find_places({end, 2 * other}, places);
    const int b = 2 * other + ((places[0] ^ places[1]) & 1);
    if (city_of(tour.mate(end)) == other || city_of(tour.mate(b)) == city_of(end))
        return no_move;
    return {2, tour.mate(end), b, 0};
}

// Shifts city c from between p and n into the edge (b, b') at the end `target`:
// out go (c, p), (n, c) and (b, b'), in come (p, n), (c, b) and (b', c).
DEVICE Exchange shift(const Tour &tour, int end, int target) {
    if (city_of(tour.mate(target)) == city_of(end))
        return no_move;
    return {3, end, tour.mate(end ^ 1), target};
}

// Kind 0 reverses; kinds 1 and 2 shift the city to either side of `other`.
DEVICE Exchange elementary_move(const Tour &tour, int end, int other, int kind) {
    return kind == 0 ? reversal(tour, end, other) : shift(tour, end, 2 * other + kind - 1);
}

// A directed tour can neither reverse a subchain nor part a place's two cities, so it shifts a
// subchain as it is: out go (a', a), (b, b') and (c, c'), in come (a, b), (b', c) and (c', a').
DEVICE Exchange subchain_shift(const Tour &tour, int a, int b, int c) {
    const Exchange move{3, tour.mate(a), b, c};
    return tour.sequence.stays_closed(move) ? move : no_move;
}

} // namespace gpu_tc
