// A k-d tree that also finds the nearest points within one quadrant, which SciPy's cannot.
#pragma once
#include "space.h"
#include "threads.h"
#include <algorithm>
#include <limits>

namespace gpu_tc {

// The best few of what is offered, in order.
class Shortlist {
  public:
    using Entry = std::pair<double, int>;

    explicit Shortlist(int capacity) : capacity(capacity) {}

    bool wants(double score) const { return size < capacity || score <= entries[size - 1].first; }

    void offer(double score, int item) {
        const Entry entry{score, item};
        if (size == capacity && !(entry < entries[size - 1]))
            return;
        int i = size < capacity ? size++ : size - 1;
        for (; i > 0 && entry < entries[i - 1]; --i)
            entries[i] = entries[i - 1];
        entries[i] = entry;
    }

    const Entry *begin() const { return entries.data(); }
    const Entry *end() const { return entries.data() + size; }

  private:
    std::array<Entry, 32> entries;
    int size = 0, capacity;
};

using Vector = std::array<double, 3>;

// Turned by 37 degrees. Cities often lie in rows along the axes, and with quadrants that end there
// a city's own row would hide all cities on one side of it.
inline Vector vector_of(Point point) {
    return {0.8 * point.x + 0.6 * point.y, 0.8 * point.y - 0.6 * point.x, point.z};
}

// A bit for each axis along which `to` lies beyond `from`.
inline int quadrant_of(const Vector &from, const Vector &to) {
    return (to[0] > from[0]) | (to[1] > from[1]) << 1 | (to[2] > from[2]) << 2;
}

class KdTree {
  public:
    static constexpr int any_quadrant = -1;

    // After a halt the tree is only roughly sorted, and must not be searched.
    KdTree(const Point *points, std::span<const int> cities, Halt &halt)
        : boxes(cities.size() / 3 + 2) {
        items.reserve(cities.size());
        for (const int city : cities)
            items.push_back({vector_of(points[city]), city});
        build(1, 0, int(items.size()), halt);
    }

    // An order in which near cities tend to be near each other.
    Cities order() const {
        Cities cities;
        for (const Item &item : items)
            cities.push_back(item.city);
        return cities;
    }

    Shortlist nearest(int city, const Vector &at, int count, int quadrant) const {
        Shortlist found(count);
        search(1, 0, int(items.size()), {at, city}, quadrant, found);
        return found;
    }

  private:
    static constexpr int leaf_size = 12;

    struct Item {
        Vector at;
        int city;
    };
    struct Box {
        Vector low, high;
    };

    std::vector<Item> items;
    std::vector<Box> boxes; // node i has the children 2i and 2i + 1

    void build(int node, int begin, int end, Halt &halt) {
        if (end - begin > 1000 && halt.reached_now())
            return;
        Box &box = boxes[node] = {items[begin].at, items[begin].at};
        for (int i = begin; i < end; ++i)
            for (int axis = 0; axis < 3; ++axis) {
                box.low[axis] = std::min(box.low[axis], items[i].at[axis]);
                box.high[axis] = std::max(box.high[axis], items[i].at[axis]);
            }
        int widest = 0;
        for (int axis = 1; axis < 3; ++axis)
            if (box.high[axis] - box.low[axis] > box.high[widest] - box.low[widest])
                widest = axis;
        // A total order, so that every standard library builds the same tree.
        const auto before = [widest](const Item &a, const Item &b) {
            return a.at[widest] != b.at[widest] ? a.at[widest] < b.at[widest] : a.city < b.city;
        };
        if (end - begin <= leaf_size)
            return std::sort(items.begin() + begin, items.begin() + end, before);
        const int middle = (begin + end) / 2;
        std::nth_element(items.begin() + begin, items.begin() + middle, items.begin() + end,
                         before);
        build(2 * node, begin, middle, halt);
        build(2 * node + 1, middle, end, halt);
    }

    double squared_gap(int node, const Vector &at) const {
        double total = 0;
        for (int axis = 0; axis < 3; ++axis) {
            const double nearest =
                std::min(std::max(at[axis], boxes[node].low[axis]), boxes[node].high[axis]);
            total += (at[axis] - nearest) * (at[axis] - nearest);
        }
        return total;
    }

    void search(int node, int begin, int end, const Item &from, int quadrant,
                Shortlist &found) const {
        if (quadrant != any_quadrant && ((quadrant & ~quadrant_of(from.at, boxes[node].high)) ||
                                         (~quadrant & quadrant_of(from.at, boxes[node].low))))
            return;
        if (end - begin <= leaf_size) {
            for (int i = begin; i < end; ++i) {
                const Vector &at = items[i].at;
                const double x = at[0] - from.at[0], y = at[1] - from.at[1], z = at[2] - from.at[2];
                const double square = x * x + y * y + z * z;
                if (found.wants(square) && items[i].city != from.city &&
                    (quadrant == any_quadrant || quadrant == quadrant_of(from.at, at)))
                    found.offer(square, items[i].city);
            }
            return;
        }
        const int bounds[] = {begin, (begin + end) / 2, end};
        const double gaps[] = {squared_gap(2 * node, from.at), squared_gap(2 * node + 1, from.at)};
        const int nearer = gaps[1] < gaps[0];
        for (const int child : {nearer, 1 - nearer})
            if (found.wants(gaps[child]))
                search(2 * node + child, bounds[child], bounds[child + 1], from, quadrant, found);
    }
};

} // namespace gpu_tc
