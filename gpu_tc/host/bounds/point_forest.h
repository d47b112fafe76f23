// The minimum spanning tree over all pairs of points, under penalties, without looking at all
// pairs.
#pragma once
#include "bounds/weights.h"
#include "support/disjoint_sets.h"
#include "support/threads.h"

namespace gpu_tc {

// Boruvka's method on a k-d tree. A box knows its least penalty, and whether its cities are all in
// one part of the forest. Unlike `KdTree` it is not turned, so that every metric can measure the
// way to a box exactly, and ties end a search.
class PointForest {
  public:
    PointForest(const Metric &metric, const Cities &cities)
        : norm(metric.norm), boxes(cities.size() / 2 + 2) {
        items.reserve(cities.size());
        for (const int city : cities)
            items.push_back({metric.points[city], city});
        if (!items.empty())
            build(root());
    }

    // Joins the parts, and appends the edges that do so. A halt leaves some out.
    void span(const Penalties &penalties, DisjointSets &parts, std::vector<CityPair> &edges,
              Halt &halt) {
        for (Item &item : items)
            item.penalty = penalties[item.city];
        std::vector<Exit> exits(items.size(), {-endless, -1, -1}), cheapest;
        while (!items.empty()) {
            for (Item &item : items)
                item.part = parts.find(item.city);
            if (summarise(root()).part != mixed)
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
    static constexpr int leaf_size = 8, mixed = -1;

    struct Item {
        Point at;
        int city, part = 0;
        Cost penalty = 0;
    };
    struct Box {
        Point low, high;
        Cost least_penalty;
        int part;
    };
    struct Node {
        int index, begin, end;

        bool is_leaf() const { return end - begin <= leaf_size; }
        Node left() const { return {2 * index, begin, (begin + end) / 2}; }
        Node right() const { return {2 * index + 1, (begin + end) / 2, end}; }
    };
    // An edge between items, out of a part. With no `to`, it only says that none is cheaper.
    struct Exit {
        Cost weight;
        int from, to;
    };

    Norm norm;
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
        // A total order, so that every standard library breaks the ties between edges alike.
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

    const Box &summarise(Node node) {
        Box &box = boxes[node.index];
        box.least_penalty = endless;
        box.part = items[node.begin].part;
        const auto take = [&](Cost penalty, int part) {
            box.least_penalty = std::min(box.least_penalty, penalty);
            box.part = part == box.part ? part : mixed;
        };
        if (node.is_leaf())
            for (int i = node.begin; i < node.end; ++i)
                take(items[i].penalty, items[i].part);
        else
            for (const Node half : {node.left(), node.right()}) {
                const Box &inner = summarise(half);
                take(inner.least_penalty, inner.part);
            }
        return box;
    }

    // Each part's cheapest. An item's exit only gets dearer as its part grows, so what is known of
    // it from earlier rounds spares most searches. False after a halt.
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

    Cost least_weight(const Item &from, const Box &box) const {
        if (box.part == from.part)
            return endless;
        const Point nearest{std::min(std::max(from.at.x, box.low.x), box.high.x),
                            std::min(std::max(from.at.y, box.low.y), box.high.y),
                            std::min(std::max(from.at.z, box.low.z), box.high.z)};
        return weight(from, nearest, box.least_penalty);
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
