// Finds the minimum spanning tree over all pairs of points, under penalties, without looking at all
// pairs.
#pragma once
#include "bounds/weights.h"
#include "support/disjoint_sets.h"
#include "support/threads.h"

namespace gpu_tc {

// Runs Boruvka's method on a k-d tree. Each box stores its least penalty, and whether its cities
// are all in one part of the forest. Unlike in `KdTree`, the boxes are not rotated, so every metric
// can measure the distance to a box exactly, and a tie ends a search.
class PointForest {
  public:
    PointForest(const Metric &metric, const Cities &cities)
        : norm(metric.norm), least_scale(metric.least_scale()), boxes(cities.size() / 2 + 2) {
        items.reserve(cities.size());
        for (const int city : cities)
            items.push_back({metric.points[city], city});
        if (!items.empty())
            build(root());
    }

    // Joins the parts, and appends the edges that do so. A halt leaves some of them out.
    void span(const Penalties &penalties, DisjointSets &parts, std::vector<CityPair> &edges,
              Halt &halt) {
        for (Item &item : items)
            item.penalty = penalties[item.city];
        if (!items.empty())
            store_penalties(root());
        std::vector<Exit> exits(items.size(), {-endless, -1, -1}), cheapest;
        while (!items.empty()) {
            for (Item &item : items)
                item.part = parts.find(item.city);
            if (label(root()) != mixed)
                return;
            cheapest.assign(penalties.size(), {endless, -1, -1});
            if (!find_exits(exits, cheapest, halt))
                return;
            for (const auto [weight, from, to] : cheapest)
                if (to >= 0 && parts.unite(items[from].city, items[to].city))
                    edges.push_back({items[from].city, items[to].city});
        }
    }

  private:
    static constexpr int leaf_size = 8; // A leaf has at most this many cities.
    static constexpr int mixed = -1;    // A box has this label if its cities are in several parts.

    struct Item {
        Point at;
        int city, part = 0;
        Cost penalty = 0;
    };
    struct Box {
        Point low, high;
        Cost least_penalty;
        // The box's penalties fall in this direction. The vector's length is `least_scale` or 0.
        Point downhill;
        // This is the least sum of a city's penalty and its `advance`.
        double least_sum;
        int part;
    };
    struct Node {
        int index, begin, end;

        bool is_leaf() const { return end - begin <= leaf_size; }
        Node left() const { return {2 * index, begin, (begin + end) / 2}; }
        Node right() const { return {2 * index + 1, (begin + end) / 2, end}; }
    };
    // Describes an edge that leaves a part. If `to` is -1, it only says that no such edge from the
    // item is cheaper than `weight`.
    struct Exit {
        Cost weight;
        int from, to;
    };

    Norm norm;
    double least_scale;
    std::vector<Item> items;
    std::vector<Box> boxes;

    Node root() const { return {1, 0, int(items.size())}; }

    void build(Node node) {
        Box &box = boxes[node.index];
        box.low = box.high = items[node.begin].at;
        double Point::*widest = &Point::x;
        for (const auto axis : {&Point::x, &Point::y, &Point::z}) {
            for (int i = node.begin; i < node.end; ++i) {
                box.low.*axis = std::min(box.low.*axis, items[i].at.*axis);
                box.high.*axis = std::max(box.high.*axis, items[i].at.*axis);
            }
            if (box.high.*axis - box.low.*axis > box.high.*widest - box.low.*widest)
                widest = axis;
        }
        // The order is total, so that every standard library breaks ties between edges in the same
        // way.
        const auto before = [widest](const Item &a, const Item &b) {
            return std::pair(a.at.*widest, a.city) < std::pair(b.at.*widest, b.city);
        };
        const auto first = items.begin();
        if (node.is_leaf())
            return std::sort(first + node.begin, first + node.end, before);
        std::nth_element(first + node.begin, first + node.left().end, first + node.end, before);
        build(node.left());
        build(node.right());
    }

    // Returns how far downhill the point lies from the box's low corner.
    static double advance(const Box &box, Point to) {
        return box.downhill.x * (to.x - box.low.x) + box.downhill.y * (to.y - box.low.y) +
               box.downhill.z * (to.z - box.low.z);
    }

    // Stores in each box the least and the slope of its penalties.
    void store_penalties(Node node) {
        Box &box = boxes[node.index];
        const auto own = std::span(items).subspan(node.begin, node.end - node.begin);
        const auto [foot, top] =
            std::minmax_element(own.begin(), own.end(),
                                [](const Item &a, const Item &b) { return a.penalty < b.penalty; });
        box.least_penalty = foot->penalty;
        const double x = foot->at.x - top->at.x, y = foot->at.y - top->at.y,
                     z = foot->at.z - top->at.z;
        const double square = x * x + y * y + z * z;
        const double scale = std::isnormal(square) ? least_scale / sqrt(square) : 0;
        box.downhill = {scale * x, scale * y, scale * z};
        box.least_sum = INFINITY;
        for (const Item &item : own)
            box.least_sum = std::min(box.least_sum,
                                     double(item.penalty) / penalty_steps + advance(box, item.at));
        if (!node.is_leaf()) {
            store_penalties(node.left());
            store_penalties(node.right());
        }
    }

    // Labels each box with the part that its cities are in, and returns this box's label.
    int label(Node node) {
        int &part = boxes[node.index].part;
        if (!node.is_leaf()) {
            const int left = label(node.left()), right = label(node.right());
            return part = left == right ? left : mixed;
        }
        part = items[node.begin].part;
        for (int i = node.begin; i < node.end; ++i)
            part = items[i].part == part ? part : mixed;
        return part;
    }

    // Finds each part's cheapest exit, and returns false after a halt. An item's exit only gets
    // more costly as its part grows, so the exits of earlier rounds spare most searches.
    bool find_exits(std::vector<Exit> &exits, std::vector<Exit> &cheapest, Halt &halt) const {
        for (const Exit &exit : exits)
            if (exit.to >= 0 && items[exit.to].part != items[exit.from].part)
                if (Exit &best = cheapest[items[exit.from].part]; exit.weight < best.weight)
                    best = exit;
        for (int i = 0; i < int(items.size()); ++i)
            if (Exit &best = cheapest[items[i].part]; exits[i].weight < best.weight) {
                if (halt.reached())
                    return false;
                exits[i] = {best.weight, i, -1};
                search(root(), items[i], exits[i]);
                if (exits[i].to >= 0)
                    best = exits[i];
            }
        return true;
    }

    Cost weight(const Item &from, Point to, Cost penalty) const {
        return safe_distance(norm, from.at, to) * penalty_steps + from.penalty + penalty;
    }

    // Returns a lower bound on the weight of an edge from the item to another part in the box.
    Cost least_weight(const Item &from, const Box &box) const {
        if (box.part == from.part)
            return endless;
        const Point nearest{std::min(std::max(from.at.x, box.low.x), box.high.x),
                            std::min(std::max(from.at.y, box.low.y), box.high.y),
                            std::min(std::max(from.at.z, box.low.z), box.high.z)};
        // Where penalties fall as fast as distances grow, as along a line of cities, the nearest
        // corner and the least penalty rule out nothing. The slope gives a second bound, since no
        // distance is shorter than the advance along it.
        constexpr double rounding = 3; // The distance and these sums lose at most this many units.
        const double by_slope = box.least_sum - advance(box, from.at) - rounding;
        return std::max(weight(from, nearest, box.least_penalty),
                        Cost(by_slope * penalty_steps) + from.penalty);
    }

    void search(Node node, const Item &from, Exit &exit) const {
        if (node.is_leaf()) {
            for (int i = node.begin; i < node.end; ++i)
                if (items[i].part != from.part)
                    if (const Cost own = weight(from, items[i].at, items[i].penalty);
                        own < exit.weight)
                        exit = {own, exit.from, i};
            return;
        }
        const Node halves[] = {node.left(), node.right()};
        const Cost least[] = {least_weight(from, boxes[halves[0].index]),
                              least_weight(from, boxes[halves[1].index])};
        const int nearer = least[1] < least[0];
        for (const int half : {nearer, 1 - nearer})
            if (least[half] < exit.weight)
                search(halves[half], from, exit);
    }
};

} // namespace gpu_tc
