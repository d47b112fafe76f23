// This header defines *partial transcription*, which improves a tour with the help of another, the
// *donor*. The edges in which the two differ fall into connected *components*. The tour takes over
// each component that leaves it one closed tour and does not lengthen it.
#pragma once
#include "geometry/space.h"
#include "support/disjoint_sets.h"
#include <tuple>
#include <utility>

namespace gpu_tc {

// This works only on the edges in which the two differ. The tour's i-th such edge has the *ends* 2i
// and 2i + 1. Between those edges lie paths that the tour and the donor share.
class Transcription {
  public:
    Transcription(const Metric &metric, std::span<const int> tour, const Links &donor)
        : metric(metric), tour(tour) {
        for (int i = 0; i < int(tour.size()); ++i) {
            const int next = i + 1 < int(tour.size()) ? i + 1 : 0;
            if (donor[tour[i]][0] != tour[next] && donor[tour[i]][1] != tour[next])
                positions.insert(positions.end(), {i, next});
        }
        const int ends = int(positions.size());
        for (int end = 0; end < ends; ++end) {
            path.push_back(along_tour(end));
            current.push_back(end ^ 1);
        }
        match_donor_edges(donor);
    }

    // Returns the improved tour. Components that would leave subtours on their own are fused in
    // pairs and tried again, until all of them have been tried together.
    Cities result() {
        std::vector<Component> components = connected_components();
        // Each round halves the components, unless nearly all of them touch only one other.
        constexpr int most_rounds = 64;
        for (int round = 0; round < most_rounds && !components.empty(); ++round) {
            decide(components);
            for (const Component &component : components)
                if (component.decided)
                    hide(component);
            std::erase_if(components, [](const Component &component) { return component.decided; });
            if (!fuse(components))
                break;
        }
        return walk();
    }

  private:
    struct Component {
        std::vector<int> ends;
        Cost gain = 0;        // This is twice the gain, since each edge counts at both its ends.
        bool decided = false; // This is set once the component is known to leave one tour.
    };

    const Metric &metric;
    std::span<const int> tour;
    std::vector<int> positions; // Each end's city has this position on the tour.
    // Each end's edge leads to the `current` end now, and to the `donated` end in the donor.
    std::vector<int> current, donated;
    std::vector<int> path; // Each end's shared path leads to this end.

    int city(int end) const { return tour[positions[end]]; }

    // Returns the end to which this end's shared path leads in the original tour.
    int along_tour(int end) const {
        const int ends = int(positions.size());
        return (end + (end & 1 ? 1 : ends - 1)) % ends;
    }

    // Fills in `donated`. A city that has lost both its edges has two ends, and either will do.
    void match_donor_edges(const Links &donor) {
        const int ends = int(positions.size()), size = int(tour.size());
        std::vector<int> end_of(size);
        for (int end = 0; end < ends; ++end)
            end_of[city(end)] = end;
        donated.assign(ends, -1);
        const auto free_end = [&](int at) {
            return donated[end_of[at]] < 0 ? end_of[at] : path[end_of[at]];
        };
        for (int end = 0; end < ends; ++end) {
            const int a = city(end), position = positions[end];
            if (end_of[a] == end)
                for (const int b : donor[a])
                    if (a < b && b != tour[(position + 1) % size] &&
                        b != tour[(position + size - 1) % size]) {
                        const int from = free_end(a), to = free_end(b);
                        donated[from] = to;
                        donated[to] = from;
                    }
        }
    }

    std::vector<Component> connected_components() const {
        const int ends = int(positions.size());
        DisjointSets sets(ends / 2);
        for (int end = 0; end < ends; ++end) {
            sets.unite(end / 2, donated[end] / 2);
            if (city(path[end]) == city(end))
                sets.unite(end / 2, path[end] / 2);
        }
        std::vector<Component> components(ends / 2);
        for (int end = 0; end < ends; ++end) {
            Component &component = components[sets.find(end / 2)];
            component.ends.push_back(end);
            component.gain +=
                metric(city(end), city(end ^ 1)) - metric(city(end), city(donated[end]));
        }
        std::erase_if(components,
                      [](const Component &component) { return component.ends.empty(); });
        return components;
    }

    // Merges a component's current edges into the paths beside them, as in Knuth's dancing links.
    void hide(const Component &component) {
        for (const int end : component.ends)
            if (end < current[end]) {
                const int a = path[end], b = path[current[end]];
                path[a] = b;
                path[b] = a;
            }
    }

    // Undoes `hide`. Components must be revealed in the reverse order.
    void reveal(const Component &component) {
        for (auto end = component.ends.rbegin(); end != component.ends.rend(); ++end)
            if (*end < current[*end]) {
                path[path[*end]] = *end;
                path[path[current[*end]]] = current[*end];
            }
    }

    // Takes each component that leaves one tour and does not lengthen it. One half of the
    // components is hidden while the other is decided, so that judging a component takes time only
    // for its own ends.
    void decide(std::span<Component> components) {
        if (components.size() > 1) {
            const std::span<Component> halves[] = {components.first(components.size() / 2),
                                                   components.subspan(components.size() / 2)};
            for (const int half : {0, 1}) {
                const std::span other = halves[1 - half];
                std::for_each(other.begin(), other.end(),
                              [&](const Component &component) { hide(component); });
                decide(halves[half]);
                std::for_each(other.rbegin(), other.rend(),
                              [&](const Component &component) { reveal(component); });
            }
            return;
        }
        Component &component = components[0];
        size_t visited = 2;
        for (int end = path[donated[component.ends[0]]]; end != component.ends[0];
             end = path[donated[end]])
            visited += 2;
        component.decided = visited == component.ends.size();
        if (component.decided && component.gain >= 0)
            for (const int end : component.ends)
                current[end] = donated[end];
    }

    // Fuses the components in pairs, beginning with those that have the most paths between them for
    // their size. Returns false if there is no pair.
    bool fuse(std::vector<Component> &components) const {
        std::vector<int> owner(positions.size()), paths_to(components.size());
        for (int i = 0; i < int(components.size()); ++i)
            for (const int end : components[i].ends)
                owner[end] = i;
        std::vector<std::tuple<float, int, int>> pairs;
        for (int i = 0; i < int(components.size()); ++i) {
            for (const int end : components[i].ends)
                ++paths_to[owner[path[end]]];
            for (const int end : components[i].ends) {
                const int j = owner[path[end]], paths = std::exchange(paths_to[j], 0);
                if (paths > 0 && i < j)
                    pairs.emplace_back(-float(paths) / float(components[i].ends.size() +
                                                             components[j].ends.size()),
                                       i, j);
            }
        }
        std::sort(pairs.begin(), pairs.end());
        std::vector<bool> paired(components.size());
        for (const auto &[closeness, i, j] : pairs)
            if (!paired[i] && !paired[j]) {
                paired[i] = paired[j] = true;
                components[i].ends.insert(components[i].ends.end(), components[j].ends.begin(),
                                          components[j].ends.end());
                components[i].gain += components[j].gain;
                components[j].ends.clear();
            }
        std::erase_if(components,
                      [](const Component &component) { return component.ends.empty(); });
        return !pairs.empty();
    }

    // Returns the tour that the current edges and the shared paths make.
    Cities walk() const {
        if (positions.empty())
            return {tour.begin(), tour.end()};
        const int size = int(tour.size());
        Cities cities;
        cities.reserve(size);
        for (int end = 1; int(cities.size()) < size; end = current[along_tour(end)]) {
            const int last = positions[along_tour(end)], step = end & 1 ? 1 : size - 1;
            for (int i = positions[end];; i += i + step < size ? step : step - size) {
                cities.push_back(tour[i]);
                if (i == last)
                    break;
            }
        }
        return cities;
    }
};

// Returns the shorter of the two tours, with every component of the other one that gains.
inline Cities merge_tours(const Space &space, std::span<const int> a, std::span<const int> b) {
    if (space.length(b) < space.length(a))
        std::swap(a, b);
    return Transcription(space.metric, a, links_of(b)).result();
}

} // namespace gpu_tc
