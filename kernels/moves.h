// This header defines the paper's two elementary moves, the reversal and the shift. Each makes the
// city at `end` adjacent to another city.
#pragma once
#include "tour.h"

namespace gpu_tc {

// Two cities can be made adjacent in this many ways: by one reversal, and by two shifts.
constexpr int elementary_kinds = 3;

// Returns the move that reverses a subchain. Let a be `end`, and b the end of `other` that points
// the same way along the tour. Their mates are a' and b'. Out go (a, a') and (b, b'), and in come
// (a, b) and (a', b').
DEVICE Exchange reversal(const Tour &tour, int end, int other) {
    int places[2];
    tour.sequence.find_places({end, 2 * other}, places);
    const int b = 2 * other + ((places[0] ^ places[1]) & 1);
    if (city_of(tour.mate(end)) == other || city_of(tour.mate(b)) == city_of(end))
        return no_move;
    return {2, tour.mate(end), b, 0};
}

// Returns the move that shifts city c from between p and n into the edge (b, b') at the end
// `target`. Out go (c, p), (n, c) and (b, b'), and in come (p, n), (c, b) and (b', c).
DEVICE Exchange shift(const Tour &tour, int end, int target) {
    if (city_of(tour.mate(target)) == city_of(end))
        return no_move;
    return {3, end, tour.mate(end ^ 1), target};
}

// Returns a reversal for kind 0. Kinds 1 and 2 shift the city to either side of `other`.
DEVICE Exchange elementary_move(const Tour &tour, int end, int other, int kind) {
    return kind == 0 ? reversal(tour, end, other) : shift(tour, end, 2 * other + kind - 1);
}

// Returns the move that shifts a subchain without reversing it. Out go (a', a), (b, b') and (c,
// c'), and in come (a, b), (b', c) and (c', a'). A directed tour needs this move, because it can
// neither reverse a subchain nor separate an entrance from its exit.
DEVICE Exchange subchain_shift(const Tour &tour, int a, int b, int c) {
    const Exchange move{3, tour.mate(a), b, c};
    return tour.sequence.stays_closed(move) ? move : no_move;
}

} // namespace gpu_tc
