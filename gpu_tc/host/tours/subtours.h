// This header makes one tour of several subtours. It keeps joining the smallest subtour to another,
// by the cheapest exchange of two edges.
#pragma once
#include "tours/transcription.h"
#include "tours/tsp.h"
#include <queue>

namespace gpu_tc {

class Subtours {
  public:
    Subtours(const Space &space, Links all_links)
        : space(space), links(std::move(all_links)), subtour_of(links.size(), -1) {
        for (int city = 0; city < space.count; ++city)
            if (subtour_of[city] < 0) {
                members.push_back(walk(city));
                label(members.back(), int(members.size()) - 1);
            }
    }

    // Returns the one tour, or an empty one if it would need a missing edge. It tries edges to near
    // cities, and the edges of an earlier tour, since those lead out of every cluster.
    Cities joined(const Tsp &earlier, const Links &earlier_links) {
        using Entry = std::pair<size_t, int>;
        std::priority_queue<Entry, std::vector<Entry>, std::greater<>> by_size;
        for (int i = 0; i < int(members.size()); ++i)
            by_size.emplace(members[i].size(), i);
        while (by_size.top().first < links.size()) {
            const auto [size, smallest] = by_size.top();
            by_size.pop();
            // An entry is out of date if its subtour has been joined to another since.
            if (size != members[smallest].size())
                continue;
            const int other = rejoin(smallest, earlier, earlier_links);
            if (other < 0)
                return {};
            label(members[smallest], other);
            members[other].insert(members[other].end(), members[smallest].begin(),
                                  members[smallest].end());
            members[smallest].clear();
            by_size.emplace(members[other].size(), other);
        }
        return walk(0);
    }

  private:
    const Space &space;
    Links links;
    std::vector<int> subtour_of;
    std::vector<Cities> members;

    Cities walk(int start) const {
        Cities cities{start};
        for (int previous = start, city = links[start][0]; city != start;) {
            cities.push_back(city);
            previous = std::exchange(city, other_partner(links[city], previous));
        }
        return cities;
    }

    void label(const Cities &cities, int subtour) {
        for (const int city : cities)
            subtour_of[city] = subtour;
    }

    // Makes the cheapest exchange that joins this subtour to another. Out go (s, s2) and (t, t2),
    // and in come (s, t) and (s2, t2). Returns the subtour of t, or -1 if there is no exchange.
    int rejoin(int subtour, const Tsp &earlier, const Links &earlier_links) {
        const Metric &d = space.metric;
        Cost cheapest = Metric::missing / 2;
        std::array<int, 4> move{-1};
        const auto consider = [&](int s, int t) {
            if (t < 0 || subtour_of[t] == subtour)
                return;
            for (const int s2 : links[s])
                for (const int t2 : links[t]) {
                    const Cost cost = d(s, t) + d(s2, t2) - d(s, s2) - d(t, t2);
                    if (cost < cheapest && !space.is_fixed(s, s2) && !space.is_fixed(t, t2)) {
                        cheapest = cost;
                        move = {s, s2, t2, t};
                    }
                }
        };
        for (const int s : members[subtour]) {
            for (const int t : earlier.nearest(s))
                consider(s, t);
            for (const int t : earlier_links[s])
                consider(s, t);
        }
        if (move[0] < 0)
            return -1;
        for (int i = 0; i < 4; ++i) {
            const int old_partner = move[i ^ 1], new_partner = move[3 - i];
            CityPair &partners = links[move[i]];
            partners[partners[1] == old_partner ? 1 : 0] = new_partner;
        }
        return subtour_of[move[3]];
    }
};

} // namespace gpu_tc
