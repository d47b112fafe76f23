// Looks for any tour that has no missing edge, by backtracking. In a graph with very few tours,
// local search ends one or two edges short, since it would have to change most of the others.
//
// Two kinds of attempt alternate, and each attempt may work longer than the last. One kind decides
// the cities in an order with a narrow frontier, so that few different subproblems remain and none
// is searched twice. That solves graphs with small separators. The other kind decides the most
// constrained city next, which suits irregular graphs.
#pragma once
#include "graphs/partial_tour.h"
#include "support/threads.h"
#include <bit>
#include <queue>
#include <tuple>
#include <utility>

namespace gpu_tc {

class CycleSearch {
  public:
    enum class Result { found, impossible, unknown };

    // The edges of `near_miss` are tried first in some attempts.
    CycleSearch(const Space &space, const Cities &near_miss, Halt &halt)
        : partial(space, halt), preferred(links_of(near_miss)) {}

    // Searches until it has an answer, or has looked at about `most_work` edges.
    Result run(i64 most_work, Random random, Halt &halt) {
        if (!partial.is_usable())
            return Result::unknown;
        if (partial.is_contradictory())
            return Result::impossible;
        if (partial.is_complete())
            return Result::found;
        const size_t root = partial.mark();
        i64 allowed = first_attempt_factor * (partial.work + partial.size());
        for (u64 attempt = 0; partial.work < most_work && !halt.reached_now(); ++attempt) {
            partial.back_to(root);
            make_room(allowed);
            order = attempt % 2 ? Cities() : narrow_order(random[attempt]);
            follows_near_miss = attempt % 4 < 2;
            const i64 end = std::min(partial.work + allowed, most_work);
            if (const Result result = search(end, random[attempt], halt); result != Result::unknown)
                return result;
            allowed += allowed / growth_divisor;
        }
        return Result::unknown;
    }

    Cities tour() const { return partial.tour(); }

  private:
    // The first attempt may do this many times the work of setting the graph up.
    static constexpr i64 first_attempt_factor = 16;
    // Each attempt may do more work than the last, by one part in this many.
    static constexpr i64 growth_divisor = 8;

    struct Decision {
        size_t mark;
        u64 key;
        int edge, cursor;
        bool is_ruled_out; // This becomes true once taking the edge has failed.
    };

    PartialTour partial;
    Links preferred;
    Cities order; // This is empty while the most constrained city comes next.
    bool follows_near_miss = true;
    // This hash table has the keys of partial tours that cannot be completed. A new key overwrites
    // any old one in its place.
    std::vector<u64> dead_ends;

    u64 &dead_end_for(u64 key) { return dead_ends[key & (dead_ends.size() - 1)]; }

    // Grows the table of dead ends to suit an attempt that does this much work.
    void make_room(i64 work) {
        constexpr i64 most_keys = 1 << 23, work_per_key = 8;
        const size_t size = std::bit_ceil(size_t(std::min(work / work_per_key + 1, most_keys)));
        if (size <= dead_ends.size())
            return;
        for (const u64 key : std::exchange(dead_ends, std::vector<u64>(size)))
            if (key != 0)
                dead_end_for(key) = key;
    }

    Result search(i64 end, Random random, Halt &halt) {
        std::vector<Decision> decisions;
        while (!partial.is_complete()) {
            if (partial.work > end || halt.reached())
                return Result::unknown;
            const u64 key = partial.key();
            if (!partial.is_contradictory() && (key == 0 || dead_end_for(key) != key)) {
                int cursor = decisions.empty() ? 0 : decisions.back().cursor;
                const int city = order.empty() ? most_constrained(random) : next_in_order(cursor);
                decisions.push_back({partial.mark(), key, best_edge(city, random), cursor, false});
                partial.decide(decisions.back().edge, true);
                continue;
            }
            for (; !decisions.empty() && decisions.back().is_ruled_out; decisions.pop_back())
                dead_end_for(decisions.back().key) = decisions.back().key;
            if (decisions.empty())
                return Result::impossible;
            decisions.back().is_ruled_out = true;
            partial.back_to(decisions.back().mark);
            partial.decide(decisions.back().edge, false);
        }
        return Result::found;
    }

    int next_in_order(int &cursor) const {
        while (partial.open_edges_at(order[cursor]) == 0)
            ++cursor;
        return order[cursor];
    }

    // Returns a city with the fewest choices. The search stops early at the end of a path with two
    // open edges, since no city can have fewer.
    int most_constrained(Random random) {
        const int size = partial.size(), first = random.below(size);
        int best = -1, fewest = size + 2;
        for (int i = 0; i < size && fewest > 2; ++i, ++partial.work) {
            const int city = first + i - (first + i < size ? 0 : size);
            const int open = partial.open_edges_at(city);
            if (const int choices = open + !partial.taken_edges_at(city);
                open && choices < fewest) {
                best = city;
                fewest = choices;
            }
        }
        return best;
    }

    // Returns the open edge to try first: one of the near miss if this attempt follows that, and
    // otherwise the one whose other city has the fewest edges.
    int best_edge(int city, Random random) {
        std::tuple<bool, int, u64, int> best{true, partial.size(), 0, -1};
        partial.work += std::ssize(partial.at(city));
        for (const auto [other, edge] : partial.at(city))
            if (partial.is_open(edge)) {
                const bool is_preferred = follows_near_miss && (preferred[city][0] == other ||
                                                                preferred[city][1] == other);
                const int rivals = partial.open_edges_at(other) + partial.taken_edges_at(other);
                best = std::min(best, {!is_preferred, rivals, random[u64(edge)].key, edge});
            }
        return std::get<3>(best);
    }

    // Returns an order of the cities with a narrow frontier. Each next city is the one that adds
    // the fewest edges to the frontier, and among equals the one that has waited longest.
    Cities narrow_order(Random random) {
        const int size = partial.size(), first = random.below(size);
        std::vector<int> growth(size), reached_at(size, -1);
        std::vector<bool> is_placed(size);
        // An entry has a city's growth, the time when it was reached, and its number.
        using Entry = std::tuple<int, int, int>;
        std::priority_queue<Entry, std::vector<Entry>, std::greater<>> frontier;
        Cities cities;
        const auto reach = [&](int city, int fewer) {
            if (reached_at[city] < 0) {
                reached_at[city] = int(cities.size());
                growth[city] = partial.open_edges_at(city);
            }
            frontier.emplace(growth[city] -= fewer, reached_at[city], city);
        };
        for (int i = 0; i < size; ++i) {
            for (reach((first + i) % size, 0); !frontier.empty();) {
                const int city = std::get<2>(frontier.top());
                frontier.pop();
                if (is_placed[city])
                    continue;
                is_placed[city] = true;
                cities.push_back(city);
                partial.work += 4 * std::ssize(partial.at(city));
                for (const auto [other, edge] : partial.at(city))
                    if (!is_placed[other] && !partial.is_ruled_out(edge))
                        reach(other, partial.is_open(edge) ? 2 : 0);
            }
        }
        return cities;
    }
};

} // namespace gpu_tc
