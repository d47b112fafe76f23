// This header searches for a sequential exchange of up to three edges. That is all of stage (b),
// and one step of stage (d).
//
// The search cuts the edge at an end called the *anchor*, which leaves its mate as the *loose* end.
// Each node of the tree adds an edge from the loose end to a candidate, and cuts one of that city's
// edges, which leaves a new loose end. A node exists only if the edges cut before it cost more than
// all those added. An edge from the loose end to the anchor *closes* the move.
//
// The tree grows level by level, so that the lanes can share its nodes and short moves come first.
#pragma once
#include "tour.h"

namespace gpu_tc {

class SearchTree {
  public:
    static constexpr int levels = 3; // The tree has one level for each edge that is cut.

    struct Step {
        Exchange move; // This is `no_move`, or a move that leaves one tour.
        bool shortens;
        Cost gain; // This is the gain before closing.
        int trials;
    };

    SearchTree() = default;

    // The counts include the spare node that `branch` may overwrite.
    DEVICE SearchTree(int width, Arena &arena)
        : nodes(arena.take<Node>(2 + 2 * width * (1 + 2 * width))),
          scores(arena.take<Cost>(4 * width * width)) {}

    // Returns a move that shortens the tour. `gain` is what the chain has gained once the anchor's
    // edge is cut. If there is no such move and the chain `goes_on`, it returns the most promising
    // move of the deepest level. That has the highest gain before closing, less `closing_bias`
    // times the straight line back to the anchor.
    template <class Team>
    DEVICE Step search(Team team, const Region &region, const Tour &tour, int anchor, Cost gain,
                       bool goes_on, float closing_bias) const {
        const int first_loose = tour.mate(anchor);
        team.once([&] { nodes[0] = {gain, first_loose, first_loose}; });
        Node *level = nodes;
        int count = 1, depth = 1;
        BestIndex found{0, -1};
        ROLLED
        for (bool is_deepest = false; found.index < 0 && !is_deepest;) {
            const int children = team.branch(count, region.width + 1, level + count, [&](int row) {
                return Parent(region, tour, level[row], anchor, first_loose);
            });
            if (children > 0) {
                level += count;
                count = children;
                ++depth;
            } else if (depth == 1 || !goes_on) {
                break;
            }
            is_deepest = children == 0 || depth == levels;
            const auto score = [&, accepts_promising = is_deepest && goes_on](int i) {
                return score_of(region, level[i], city_of(anchor), accepts_promising, closing_bias);
            };
            // The same move can be read backwards, with its loose ends as the heads.
            found = team.best_that(count, scores, score, [&](int i) {
                return tour.sequence.stays_closed(
                    {depth, level[i].loose, level[i].parents_loose, first_loose});
            });
        }
        const int trials = int(level - nodes) + count;
        if (found.index < 0)
            return {no_move, false, 0, trials};
        const Node node = level[found.index];
        const int last_head = tour.mate(node.loose), middle_head = tour.mate(node.parents_loose);
        return {{depth, anchor, depth == levels ? middle_head : last_head, last_head},
                found.score > shortening_bonus,
                node.gain,
                trials};
    }

  private:
    // A move that shortens the tour scores this plus its gain, so that it beats all other moves.
    static constexpr Cost shortening_bonus = endless / 2;

    struct alignas(16) Node {
        Cost gain;
        int loose, parents_loose;
    };

    // This is a node as `branch` sees it. Its columns are the candidates of the loose end's city.
    class Parent {
      public:
        DEVICE Parent(const Region &region, const Tour &its_tour, Node its_node, int anchor,
                      int first_loose)
            : tour(its_tour), node(its_node), candidates(region.candidates_of(city_of(node.loose))),
              left(city_of(tour.mate(node.loose))), right(city_of(tour.mate(node.loose ^ 1))),
              anchor_edge{anchor, first_loose} {}

        DEVICE bool reaches(int column) const { return candidates[column].cost < node.gain; }

        DEVICE bool admits(int column) const {
            const Candidate added = candidates[column];
            return (added.cost < node.gain) & (added.city != left) & (added.city != right);
        }

        DEVICE bool make_child(int column, int side, Node &child) const {
            const Candidate added = candidates[column];
            const Link cut = tour.link(2 * added.city + side);
            child = {node.gain - added.cost + cut.cost, cut.mate, node.loose};
            return (cut.cost >= 0) & (cut.mate != anchor_edge[0]) & (cut.mate != anchor_edge[1]);
        }

      private:
        const Tour &tour;
        Node node;
        const Candidate *candidates;
        int left, right, anchor_edge[2];
    };

    Node *nodes;
    Cost *scores;

    DEVICE static Cost score_of(const Region &region, Node node, int anchor_city,
                                bool accepts_promising, float closing_bias) {
        const CostBound closing = region.cost_bound(city_of(node.loose), anchor_city);
        if (closing.may_cost_less(node.gain))
            if (const Cost net = node.gain - region.cost(city_of(node.loose), anchor_city); net > 0)
                return shortening_bonus + net;
        return accepts_promising ? node.gain - Cost(closing_bias * closing.line()) : 0;
    }
};

} // namespace gpu_tc
