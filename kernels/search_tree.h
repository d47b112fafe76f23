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
    static constexpr int levels = 3; // There is one for each edge that is cut.

    struct Step {
        Exchange move; // Unless it is no move, it leaves one tour.
        bool shortens;
        Cost gain; // This is the gain before closing.
        int trials;
    };

    SearchTree() = default;

    // The counts include the spare node that `branch` may overwrite.
    DEVICE SearchTree(int width, Arena &arena)
        : nodes(arena.take<Node>(2 + 2 * width * (1 + 2 * width))),
          scores(arena.take<Cost>(4 * width * width)) {}

    // Finds a move that shortens the tour, given the `gain` in hand once the anchor's edge is cut.
    // Failing that, and if the chain `goes_on`, it finds the deepest level's most promising move:
    // by its gain before closing, less `closing_bias` times the way back to the anchor.
    template <class Team>
    DEVICE Step search(Team team, const Region &region, const Tour &tour, int anchor, Cost gain,
                       bool goes_on, float closing_bias) const {
        const int first_loose = tour.mate(anchor);
        team.once([&] { nodes[0] = {gain, first_loose, first_loose}; });
        Node *level = nodes;
        int count = 1, depth = 1;
        Winner found{0, -1};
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
            const auto score = [&, takes_promise = is_deepest && goes_on](int i) {
                return score_of(region, level[i], city_of(anchor), takes_promise, closing_bias);
            };
            // Read backwards, a move has its loose ends for heads.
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
                found.gain > shortening,
                node.gain,
                trials};
    }

  private:
    // A move that shortens the tour scores this plus its gain, and so beats any that only promises.
    static constexpr Cost shortening = endless / 2;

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
                                bool takes_promise, float closing_bias) {
        const Gap gap = region.gap(city_of(node.loose), anchor_city);
        if (gap.may_cost_less(node.gain))
            if (const Cost net = node.gain - region.cost(city_of(node.loose), anchor_city); net > 0)
                return shortening + net;
        return takes_promise ? node.gain - Cost(closing_bias * gap.line()) : 0;
    }
};

} // namespace gpu_tc
