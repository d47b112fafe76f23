// This header defines a k-d tree. Unlike SciPy's, it can find the nearest points in one quadrant.
#pragma once
#include "geometry/space.h"
#include "support/buffer.h"
#include "support/threads.h"
#include <limits>

namespace gpu_tc {

// This keeps the nearest few of the cities that it is offered, in order. It has room for up to 32.
class NearestCities {
  public:
    // An entry holds a score, which rises with the distance, and the city's rank.
    using Entry = std::pair<double, int>;

    // A city's *rank* breaks ties. It is lowest for the city whose number is nearest to `from`, so
    // that tied lists do not all point at city 0. `city_at` turns a rank back into a city.
    static int rank_of(int from, int city) { return 2 * magnitude(city - from) - (city > from); }
    static int city_at(int from, int rank) {
        return rank % 2 ? from + (rank + 1) / 2 : from - rank / 2;
    }

    explicit NearestCities(int capacity) : capacity(capacity) {}

    double highest_wanted() const { return worst_kept.first; }
    bool wants(double score) const { return score <= worst_kept.first; }
    bool wants(Entry entry) const { return entry < worst_kept; }

    void offer(double score, int rank) {
        const Entry entry{score, rank};
        if (!wants(entry))
            return;
        int i = size < capacity ? size++ : size - 1;
        for (; i > 0 && entry < entries[i - 1]; --i)
            entries[i] = entries[i - 1];
        entries[i] = entry;
        if (size == capacity)
            worst_kept = entries[size - 1];
    }

    const Entry *begin() const { return entries.data(); }
    const Entry *end() const { return entries.data() + size; }

  private:
    std::array<Entry, 32> entries;
    Entry worst_kept{std::numeric_limits<double>::infinity(), 0};
    int size = 0, capacity;
};

using Vector = std::array<double, 3>;

// Returns the point turned by 37 degrees. Cities often lie in rows along the axes. If quadrants
// ended at the axes, a city's own row would hide all cities on one side of it.
inline Vector vector_of(Point point) {
    return {0.8 * point.x + 0.6 * point.y, 0.8 * point.y - 0.6 * point.x, point.z};
}

// Returns a number with one bit set for each axis along which `to` lies beyond `from`.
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

    // Returns all cities along a space-filling curve, which is a tour about a third too long.
    Cities curve() && {
        const Vector origin = items[0].at;
        Cities cities;
        cities.reserve(items.size());
        trace(1, 0, int(items.size()), origin, origin, cities);
        return cities;
    }

    // Returns the `count` cities nearest to this one. A search in a quadrant skips its copies.
    NearestCities nearest(int city, const Vector &at, int count, int quadrant) const {
        NearestCities found(count);
        if (quadrant == any_quadrant)
            search<false>({at, city}, quadrant, found);
        else
            search<true>({at, city}, quadrant, found);
        return found;
    }

  private:
    // A leaf has at most this many cities.
    static constexpr int leaf_size = 12;
    // The two halves of a node are built at once if it has more cities than this.
    static constexpr int most_cities_for_one_thread = 4000;

    struct Item {
        Vector at;
        int city;
    };
    struct Box {
        Vector low, high;
        int first_city, last_city; // These are the lowest and the highest number of a city in it.
        // The second child has the cities that lie beyond `split` along the `axis`. Of the cities
        // that lie exactly at `split`, it has those numbered `split_city` or higher.
        double split = 0;
        int axis = 0, split_city = 0;
    };
    // A node has the items from `begin` up to `end`.
    struct Node {
        int index, begin, end;
    };

    Buffer<Item> items;
    Buffer<Box> boxes; // Node i has the children 2i and 2i + 1.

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
        // The order is total, so that every standard library finds the same halves.
        const auto before = [widest](const Item &a, const Item &b) {
            return a.at[widest] != b.at[widest] ? a.at[widest] < b.at[widest] : a.city < b.city;
        };
        const int bounds[] = {begin, (begin + end) / 2, end};
        std::nth_element(items.begin() + begin, items.begin() + bounds[1], items.begin() + end,
                         before);
        boxes[node].axis = widest;
        boxes[node].split = items[bounds[1]].at[widest];
        boxes[node].split_city = items[bounds[1]].city;
        const auto build_half = [&](size_t half, ThreadPool own) {
            build(2 * node + int(half), bounds[half], bounds[half + 1], own);
        };
        if (pool.threads > 1 && end - begin > most_cities_for_one_thread)
            return pool.each(2, build_half);
        build_half(0, pool);
        build_half(1, pool);
    }

    Vector centre(int node) const {
        const Box &box = boxes[node];
        return {(box.low[0] + box.high[0]) / 2, (box.low[1] + box.high[1]) / 2,
                (box.low[2] + box.high[2]) / 2};
    }

    // Appends a node's cities on the way from one point towards another. Returns the last point.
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
        const int first = detour(1) < detour(0) ? 1 : 0;
        const int second = 1 - first;
        from = trace(2 * node + first, bounds[first], bounds[first + 1], from,
                     centre(2 * node + second), cities);
        return trace(2 * node + second, bounds[second], bounds[second + 1], from, to, cities);
    }

    // Returns the square of the distance from the point to the node's box.
    double squared_gap(int node, const Vector &at) const {
        Vector nearest;
        for (int axis = 0; axis < 3; ++axis)
            nearest[axis] =
                std::min(std::max(at[axis], boxes[node].low[axis]), boxes[node].high[axis]);
        return squared_distance(at, nearest);
    }

    // Returns false if no city of the node can improve on those that have been found.
    bool is_worth_searching(int node, const Item &from, const NearestCities &found) const {
        const double square = squared_gap(node, from.at);
        if (square != found.highest_wanted())
            return found.wants(square);
        const int city = std::clamp(from.city, boxes[node].first_city, boxes[node].last_city);
        return found.wants({square, NearestCities::rank_of(from.city, city)});
    }

    // Returns false if no city of the node can lie in this quadrant, other than a copy of `at`.
    bool reaches_into(int node, const Vector &at, int quadrant) const {
        const Box &box = boxes[node];
        const int too_low = quadrant & ~quadrant_of(at, box.high);
        const int too_high = ~quadrant & quadrant_of(at, box.low);
        return !(too_low | too_high) && (box.low != at || box.high != at);
    }

    // Offers the leaf's cities. The first loop has no branch, since none could be predicted.
    template <bool has_quadrant>
    void search_leaf(Node leaf, const Item &from, int quadrant, NearestCities &found) const {
        std::array<std::pair<double, int>, leaf_size> wanted;
        int count = 0;
        for (int i = leaf.begin; i < leaf.end; ++i) {
            const auto &[at, city] = items[i];
            const double square = squared_distance(at, from.at);
            wanted[count] = {square, city};
            const bool is_allowed = has_quadrant
                                        ? (quadrant == quadrant_of(from.at, at)) & (square > 0)
                                        : city != from.city;
            count += found.wants(square) & is_allowed;
        }
        for (const auto &[square, city] : std::span(wanted).first(count))
            found.offer(square, NearestCities::rank_of(from.city, city));
    }

    // Goes down to the leaf on the query's side of each split, and then tries the nodes that it
    // has passed by, from the last one back.
    template <bool has_quadrant>
    void search(const Item &from, int quadrant, NearestCities &found) const {
        std::array<Node, 32> passed;
        passed[0] = {1, 0, int(items.size())};
        for (int count = 1; count > 0;) {
            Node node = passed[--count];
            if (!is_worth_searching(node.index, from, found) ||
                (has_quadrant && !reaches_into(node.index, from.at, quadrant)))
                continue;
            while (node.end - node.begin > leaf_size) {
                const Box &box = boxes[node.index];
                const double own = from.at[box.axis];
                const int side =
                    (own > box.split) | ((own == box.split) & (from.city >= box.split_city));
                const int bounds[] = {node.begin, (node.begin + node.end) / 2, node.end};
                passed[count++] = {2 * node.index + 1 - side, bounds[1 - side], bounds[2 - side]};
                node = {2 * node.index + side, bounds[side], bounds[side + 1]};
            }
            search_leaf<has_quadrant>(node, from, quadrant, found);
        }
    }
};

} // namespace gpu_tc
