// The search for a sequential exchange of up to three edges: stage (b), and a step of stage (d).
//
// Cutting the edge at the *anchor* leaves a loose end. A node of the tree joins the loose end to
// a candidate and cuts one of that city's edges, which leaves a new loose end; it exists only if
// the edges cut so far outweigh those added. Joining the loose end to the anchor closes the move.
// The tree grows level by level, so that lanes share out its nodes and short moves come first.
#pragma once
#include "tour.h"

namespace gpu_tc {

class SearchTree {
  public:
    static constexpr int levels = 3; // one for each edge that is cut

    struct Step {
        Exchange move; // of size 0 if there is none; otherwise it leaves one tour
        bool shortens;
        Cost gain; // before closing
        int trials;
    };

    DEVICE SearchTree(int width, Arena &arena)
        : nodes(arena.take<Node>(most_nodes(width))),
          promises(arena.take<Cost>(most_nodes(width))) {}

    // Finds a move that shortens the tour, given the `gain` in hand once the anchor's edge is cut.
    // Failing that, and if `go_on`, it finds the deepest level's most promising move: by its gain
    // before closing, less `homing` times the way back to the anchor.
    template <class Team>
    DEVICE Step search(Team team, const Region &region, const Tour &tour, int anchor, Cost gain,
                       bool go_on, float homing) {
        const int anchor_edge = tour.link(anchor).name;
        team.each(1, [&](int) { nodes[0] = {gain, anchor_edge, tour.mate(anchor), 0}; });
        int first = 0, count = 1, depth = 1, found = -1;
        while (found < 0 && depth < levels) {
            const int children = grow(team, region, tour, anchor_edge, first, count);
            if (children == 0)
                break;
            first += count;
            count = children;
            ++depth;
            found = team.best(count, [&](int i, Cost bar) -> Cost {
                const Node &node = nodes[first + i];
                if (!region.may_cost_less(city_of(node.loose), city_of(anchor), node.gain - bar))
                    return 0;
                const Cost net = node.gain - region.cost(city_of(node.loose), city_of(anchor));
                return net > bar && tour.stays_closed(move(tour, first + i, depth)) ? net : 0;
            });
        }
        const bool shortens = found >= 0;
        if (!shortens && go_on && depth > 1) {
            team.each(count, [&](int i) {
                const Node &node = nodes[first + i];
                const float way_back = region.line(city_of(node.loose), city_of(anchor));
                promises[i] = node.gain - Cost(homing * way_back);
            });
            found = team.best_that(
                count, [&](int i) { return promises[i]; },
                [&](int i) { return tour.stays_closed(move(tour, first + i, depth)); });
        }
        if (found < 0)
            return {{0, {}}, false, 0, first + count};
        return {move(tour, first + found, depth), shortens, nodes[first + found].gain,
                first + count};
    }

  private:
    struct Node {
        Cost gain;
        int cut_edge; // its name
        int loose, parent;
    };

    Node *nodes;
    Cost *promises; // of the deepest level's nodes

    // With the spare one that `branch` may overwrite.
    DEVICE static int most_nodes(int width) { return 2 + 2 * width * (1 + 2 * width); }

    template <class Team>
    DEVICE int grow(Team team, const Region &region, const Tour &tour, int anchor_edge, int first,
                    int count) {
        const auto affordable = [&](int row) {
            const Node &node = nodes[first + row];
            const Candidate *candidates = region.candidates_of(city_of(node.loose));
            const int left = city_of(tour.mate(node.loose));
            const int right = city_of(tour.mate(node.loose ^ 1));
            u32 columns = 0;
            // Several at a time, so that no load or branch waits for another.
            for (int k = 0;; k += candidate_block) {
                for (int i = k; i < k + candidate_block; ++i) {
                    const Candidate added = candidates[i];
                    columns |=
                        u32((added.cost < node.gain) & (added.city != left) & (added.city != right))
                        << i;
                }
                if (candidates[k + candidate_block - 1].cost >= node.gain)
                    return columns;
            }
        };
        const auto make = [&](int row, int column, int side, Node &child) {
            const Node node = nodes[first + row];
            const Candidate added = region.candidates_of(city_of(node.loose))[column];
            const Link cut = tour.link(2 * added.city + side);
            child = {node.gain - added.cost + cut.cost, cut.name, cut.mate, first + row};
            return (cut.cost >= 0) & (cut.name != node.cut_edge) & (cut.name != anchor_edge);
        };
        return team.branch(count, nodes + first + count, affordable, make);
    }

    DEVICE Exchange move(const Tour &tour, int node, int depth) const {
        Exchange result{depth, {}};
        for (int i = depth - 1; i >= 0; --i, node = nodes[node].parent)
            result.head[i] = tour.mate(nodes[node].loose);
        return result;
    }
};

} // namespace gpu_tc
