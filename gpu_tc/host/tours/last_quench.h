// Makes every reversal and shift to a near neighbour that shortens the whole tour.
//
// Jobs leave a few of those. They see one region, follow short candidate lists, and search only
// from edges that have changed, although a distant reversal can turn a split into a valid move.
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
        Arena measure;
        sequence = {space.count, 3, 0, measure, measure};
        memory.resize(measure.used);
        Arena arena{memory.data()};
        sequence = {space.count, 3, 0, arena, arena};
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
    static constexpr Cost uncuttable = -(1ll << 60);

    struct Edge {
        Cost length;
        int mate;
    };

    const Space &space;
    const Lists &neighbours;
    Solo<Halt> team;
    Buffer<char> memory;
    Sequence sequence;
    std::vector<Edge> edges; // This has an entry for each end.
    // These say how many moves had been made at those times.
    std::vector<int> changed_at, examined_at;
    int moves = 0;

    void join(int a, int b) {
        const int from = city_of(a), to = city_of(b);
        const Cost length = space.is_fixed(from, to) ? uncuttable : space.metric(from, to);
        edges[a] = {length, b};
        edges[b] = {length, a};
        changed_at[from] = changed_at[to] = moves;
    }

    bool is_due(int city) const {
        const auto has_changed = [&](int other) {
            return other >= 0 && changed_at[other] > examined_at[city];
        };
        return has_changed(city) || has_changed(closing_city()) ||
               std::ranges::any_of(neighbours[city], has_changed);
    }

    // Returns the city that closes an open path, or -1.
    int closing_city() const { return space.count > space.metric.size ? space.metric.size : -1; }

    void examine(int city) {
        examined_at[city] = moves;
        const Edge left = edges[2 * city], right = edges[2 * city + 1];
        const int before = city_of(left.mate), after = city_of(right.mate);
        const Cost lifting_gain = left.length + right.length - space.metric(before, after);
        const Cost most_gain = std::max({left.length, right.length, lifting_gain});
        const auto gains_by = [&](int other) {
            if (other < 0)
                return false;
            const Cost added = space.metric(city, other);
            for (const int target : {2 * other, 2 * other + 1})
                if (const Cost open = edges[target].length - added;
                    open + most_gain > 0 && try_moves(city, target, open, lifting_gain))
                    return true;
            return false;
        };
        if (!std::ranges::any_of(neighbours[city], gains_by))
            gains_by(closing_city());
    }

    // Tries the moves that cut the edge at `target`, and give its city an edge to `city`. They are
    // those of `kernels/moves.h`, and those two edges gain `open`. Returns whether one was made.
    bool try_moves(int city, int target, Cost open, Cost lifting_gain) {
        const int other = city_of(target), beyond = city_of(edges[target].mate);
        if (beyond == city)
            return false;
        const auto gains = [&](Cost in_hand, int from) {
            return in_hand > 0 && in_hand > space.metric(from, beyond);
        };
        if (gains(open + lifting_gain, city))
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
        int loose[3];
        for (int i = 0; i < move.size; ++i)
            loose[i] = edges[move.head(i)].mate;
        for (int i = 0; i < move.size; ++i)
            join(loose[i], move.next_head(i));
        return true;
    }
};

} // namespace gpu_tc
