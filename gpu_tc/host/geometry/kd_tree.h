// A k-d tree that also finds the nearest points within one quadrant, which SciPy's cannot.
#pragma once
#include "geometry/space.h"
#include "support/buffer.h"
#include "support/threads.h"
#include <limits>

namespace gpu_tc {

// The best few of what is offered, in order.
class Shortlist {
  public:
    using Entry = std::pair<double, int>;

    // Ties go to the city that is nearest by number, so that they do not all point at city 0.
    static int rank_of(int from, int city) { return 2 * magnitude(city - from) - (city > from); }
    static int city_at(int from, int rank) {
        return rank % 2 ? from + (rank + 1) / 2 : from - rank / 2;
    }

    explicit Shortlist(int capacity) : capacity(capacity) {}

    double highest_wanted() const { return bar.first; }
    bool wants(double score) const { return score <= bar.first; }
    bool wants(Entry entry) const { return entry < bar; }

    void offer(double score, int rank) {
        const Entry entry{score, rank};
        if (!wants(entry))
            return;
        int i = size < capacity ? size++ : size - 1;
        for (; i > 0 && entry < entries[i - 1]; --i)
            entries[i] = entries[i - 1];
        entries[i] = entry;
        if (size == capacity)
            bar = entries[size - 1];
    }

    const Entry *begin() const { return entries.data(); }
    const Entry *end() const { return entries.data() + size; }

  private:
    std::array<Entry, 32> entries;
    Entry bar{std::numeric_limits<double>::infinity(), 0};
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

inline double squared_distance(const Vector &a, const Vector &b) {
    const double x = a[0] - b[0], y = a[1] - b[1], z = a[2] - b[2];
    return x * x + y * y + z * z;
}

class KdTree {
  public:
    static constexpr int any_quadrant = -1;

    KdTree(const Point *points, std::span<const int> cities, ThreadPool pool)
        : items(cities.size()), boxes(cities.size() / 3 + 2) {
        pool.each_city(int(cities.size()), [&](int i, Halt &) {
            items[i] = {vector_of(points[cities[i]]), cities[i]};
        });
        if (!items.empty())
            build(1, 0, int(items.size()), pool);
    }

    // All cities, along a curve that fills the space. It is a tour about a third too long.
    Cities curve() && {
        const Vector origin = items[0].at;
        Cities cities;
        cities.reserve(items.size());
        trace(1, 0, int(items.size()), origin, origin, cities);
        return cities;
    }

    // A search within a quadrant passes over copies of the city itself.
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
        int first_city, last_city;
    };

    Buffer<Item> items;
    Buffer<Box> boxes; // node i has the children 2i and 2i + 1

    void build(int node, int begin, int end, ThreadPool pool) {
        Box box{items[begin].at, items[begin].at, items[begin].city, items[begin].city};
        for (int i = begin; i < end; ++i) {
            for (int axis = 0; axis < 3; ++axis) {
                box.low[axis] = std::min(box.low[axis], items[i].at[axis]);
                box.high[axis] = std::max(box.high[axis], items[i].at[axis]);
            }
            box.first_city = std::min(box.first_city, items[i].city);
            box.last_city = std::max(box.last_city, items[i].city);
        }
        boxes[node] = box;
        if (end - begin <= leaf_size)
            return;
        int widest = 0;
        for (int axis = 1; axis < 3; ++axis)
            if (box.high[axis] - box.low[axis] > box.high[widest] - box.low[widest])
                widest = axis;
        // A total order, so that every standard library finds the same halves.
        const auto before = [widest](const Item &a, const Item &b) {
            return a.at[widest] != b.at[widest] ? a.at[widest] < b.at[widest] : a.city < b.city;
        };
        const int bounds[] = {begin, (begin + end) / 2, end};
        std::nth_element(items.begin() + begin, items.begin() + bounds[1], items.begin() + end,
                         before);
        const auto build_half = [&](size_t half, ThreadPool own) {
            build(2 * node + int(half), bounds[half], bounds[half + 1], own);
        };
        if (pool.threads > 1 && end - begin > 4000)
            return pool.each(2, build_half);
        build_half(0, pool);
        build_half(1, pool);
    }

    Vector centre(int node) const {
        const Box &box = boxes[node];
        return {(box.low[0] + box.high[0]) / 2, (box.low[1] + box.high[1]) / 2,
                (box.low[2] + box.high[2]) / 2};
    }

    // Appends a node's cities on the way from one point towards another. Returns the last.
    Vector trace(int node, int begin, int end, Vector from, const Vector &to, Cities &cities) {
        if (end - begin <= leaf_size) {
            for (auto item = items.begin() + begin; item != items.begin() + end; ++item) {
                const auto is_nearer = [&](const Item &a, const Item &b) {
                    return std::pair(squared_distance(from, a.at), a.city) <
                           std::pair(squared_distance(from, b.at), b.city);
                };
                std::iter_swap(item, std::min_element(item, items.begin() + end, is_nearer));
                cities.push_back(item->city);
                from = item->at;
            }
            return from;
        }
        const int bounds[] = {begin, (begin + end) / 2, end};
        const auto detour = [&](int half) {
            return sqrt(squared_gap(2 * node + half, from)) +
                   sqrt(squared_distance(centre(2 * node + 1 - half), to));
        };
        const int first = detour(1) < detour(0), second = 1 - first;
        from = trace(2 * node + first, bounds[first], bounds[first + 1], from,
                     centre(2 * node + second), cities);
        return trace(2 * node + second, bounds[second], bounds[second + 1], from, to, cities);
    }

    double squared_gap(int node, const Vector &at) const {
        Vector nearest;
        for (int axis = 0; axis < 3; ++axis)
            nearest[axis] =
                std::min(std::max(at[axis], boxes[node].low[axis]), boxes[node].high[axis]);
        return squared_distance(at, nearest);
    }

    // No city in the node's box comes before this on a shortlist.
    Shortlist::Entry bound(int node, const Item &from) const {
        const int city = std::clamp(from.city, boxes[node].first_city, boxes[node].last_city);
        return {squared_gap(node, from.at), Shortlist::rank_of(from.city, city)};
    }

    void search(int node, int begin, int end, const Item &from, int quadrant,
                Shortlist &found) const {
        const Box &box = boxes[node];
        if (quadrant != any_quadrant && ((quadrant & ~quadrant_of(from.at, box.high)) ||
                                         (~quadrant & quadrant_of(from.at, box.low)) ||
                                         (box.low == from.at && box.high == from.at)))
            return;
        if (end - begin <= leaf_size) {
            for (int i = begin; i < end; ++i) {
                const auto &[at, city] = items[i];
                const double square = squared_distance(at, from.at);
                if (found.wants(square) && city != from.city &&
                    (quadrant == any_quadrant ||
                     (quadrant == quadrant_of(from.at, at) && square > 0)))
                    found.offer(square, Shortlist::rank_of(from.city, city));
            }
            return;
        }
        const int bounds[] = {begin, (begin + end) / 2, end};
        const Shortlist::Entry least[] = {bound(2 * node, from), bound(2 * node + 1, from)};
        const int nearer = least[1] < least[0];
        for (const int child : {nearer, 1 - nearer})
            if (found.wants(least[child]))
                search(2 * node + child, bounds[child], bounds[child + 1], from, quadrant, found);
    }
};

} // namespace gpu_tc
