// This header makes every reversal and every shift to a near neighbour that shortens a whole tour.
//
// Jobs leave a few such moves, since they see only one region and follow short candidate lists.
// They also search only from edges that have changed, although a distant reversal can make a move
// valid that would have split the tour before.
#pragma once
#include "geometry/space.h"
#include "sequence.h"
#include "solo.h"
#include "support/buffer.h"
#include "support/threads.h"
#include <utility>

namespace gpu_tc {

class LastQuench {
  public:
    LastQuench(const Space &space, const Lists &neighbours, const Cities &tour, Halt &halt)
        : space(space), neighbours(neighbours), team{&halt}, edges(2 * tour.size()),
          changed_at(tour.size()), examined_at(tour.size(), -1) {
        // The first sequence only measures how much memory the second one needs.
        Arena measure;
        sequence = {space.count, most_cuts, 0, measure, measure};
        memory.resize(measure.used);
        Arena arena{memory.data()};
        sequence = {space.count, most_cuts, 0, arena, arena};
        sequence.load(team, tour.data());
        for (int previous = tour.back(); const int city : tour)
            join(2 * std::exchange(previous, city) + 1, 2 * city);
    }

    Cities result() {
        for (int before = -1; before < moves;) {
            before = moves;
            for (int city = 0; city < space.metric.size && !team.halted(); ++city)
                if (is_due(city))
                    examine(city);
        }
        Cities tour(space.count);
        sequence.keep(team);
        sequence.store(team, tour.data());
        return tour;
    }

  private:
    // A fixed edge gets this length, so that no move gains by cutting it.
    static constexpr Cost uncuttable = -(1ll << 60);
    // A move cuts at most this many edges.
    static constexpr int most_cuts = 3;

    struct Edge {
        Cost length;
        int mate;
    };

    const Space &space;
    const Lists &neighbours;
    Solo<Halt> team;
    Buffer<char> memory;
    Sequence sequence;
    // City c has the *ends* 2c and 2c + 1. Each has an edge here, which leads to the end `mate`.
    std::vector<Edge> edges;
    // This many moves had been made when each city's edges last changed, and when it was last
    // examined.
    std::vector<int> changed_at, examined_at;
    int moves = 0;

    void join(int a, int b) {
        const int from = city_of(a), to = city_of(b);
        const Cost length = space.is_fixed(from, to) ? uncuttable : space.metric(from, to);
        edges[a] = {length, b};
        edges[b] = {length, a};
        changed_at[from] = changed_at[to] = moves;
    }

    // Returns whether an edge at the city or at a neighbour has changed since it was examined.
    bool is_due(int city) const {
        const auto has_changed = [&](int other) {
            return other >= 0 && changed_at[other] > examined_at[city];
        };
        return has_changed(city) || has_changed(closing_city()) ||
               std::ranges::any_of(neighbours[city], has_changed);
    }

    // Returns the city that closes an open path, or -1.
    int closing_city() const { return space.count > space.metric.size ? space.metric.size : -1; }

    // Makes the first move that gains by giving the city an edge to a neighbour, if there is one.
    void examine(int city) {
        examined_at[city] = moves;
        const Edge left = edges[2 * city], right = edges[2 * city + 1];
        const int before = city_of(left.mate), after = city_of(right.mate);
        // Taking the city out of the tour would gain this much.
        const Cost removal_gain = left.length + right.length - space.metric(before, after);
        const Cost most_gain = std::max({left.length, right.length, removal_gain});
        const auto gains_by = [&](int other) {
            if (other < 0)
                return false;
            const Cost added = space.metric(city, other);
            for (const int target : {2 * other, 2 * other + 1})
                if (const Cost open = edges[target].length - added;
                    open + most_gain > 0 && try_moves(city, target, open, removal_gain))
                    return true;
            return false;
        };
        if (!std::ranges::any_of(neighbours[city], gains_by))
            gains_by(closing_city());
    }

    // Tries the moves of `kernels/moves.h` that cut the edge at `target`, and give its city an edge
    // to `city`. Swapping those two edges gains `open`. Returns whether a move was made.
    bool try_moves(int city, int target, Cost open, Cost removal_gain) {
        const int other = city_of(target), beyond = city_of(edges[target].mate);
        if (beyond == city)
            return false;
        const auto gains = [&](Cost in_hand, int from) {
            return in_hand > 0 && in_hand > space.metric(from, beyond);
        };
        if (gains(open + removal_gain, city))
            return make({3, 2 * city, edges[2 * city + 1].mate, target});
        for (const int end : {2 * city, 2 * city + 1})
            if (const auto [length, mate] = edges[end];
                city_of(mate) != other && gains(open + length, city_of(mate))) {
                if (const Exchange reversal{2, mate, target, 0}; sequence.stays_closed(reversal))
                    return make(reversal);
                examined_at[city] = -1; // Any later move may turn one of the two edges around.
            }
        return false;
    }

    bool make(Exchange move) {
        sequence.apply(team, move);
        sequence.tidy(team);
        ++moves;
        int loose[most_cuts];
        for (int i = 0; i < move.size; ++i)
            loose[i] = edges[move.head(i)].mate;
        for (int i = 0; i < move.size; ++i)
            join(loose[i], move.next_head(i));
        return true;
    }
};

} // namespace gpu_tc
