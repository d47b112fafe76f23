// Partial transcription: copy into a tour those parts of a donor that leave it one closed tour.
#pragma once
#include "geometry/space.h"
#include "support/disjoint_sets.h"
#include <tuple>
#include <utility>

namespace gpu_tc {

// Works on the edges in which the two differ. The tour's i-th such edge has the ends 2i and 2i + 1.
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

    // Takes the parts that leave the tour no longer.
    // Parts that fail alone are fused in pairs and tried again, until they are tried together.
    Cities result() {
        std::vector<Part> parts = connected_parts();
        // Each round halves the parts, unless nearly all of them touch only one other.
        constexpr int most_rounds = 64;
        for (int round = 0; round < most_rounds && !parts.empty(); ++round) {
            decide(parts);
            for (const Part &part : parts)
                if (part.decided)
                    hide(part);
            std::erase_if(parts, [](const Part &part) { return part.decided; });
            if (!fuse(parts))
                break;
        }
        return walk();
    }

  private:
    struct Part {
        std::vector<int> ends;
        Cost gain = 0; // doubled
        bool decided = false;
    };

    const Metric &metric;
    std::span<const int> tour;
    std::vector<int> positions;        // of each end's city on the tour
    std::vector<int> current, donated; // the end across the edge, now and in the donor
    std::vector<int> path;             // the end at the other side of the shared path

    int city(int end) const { return tour[positions[end]]; }

    int along_tour(int end) const {
        const int ends = int(positions.size());
        return (end + (end & 1 ? 1 : ends - 1)) % ends;
    }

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

    std::vector<Part> connected_parts() const {
        const int ends = int(positions.size());
        DisjointSets sets(ends / 2);
        for (int end = 0; end < ends; ++end) {
            sets.unite(end / 2, donated[end] / 2);
            if (city(path[end]) == city(end))
                sets.unite(end / 2, path[end] / 2);
        }
        std::vector<Part> parts(ends / 2);
        for (int end = 0; end < ends; ++end) {
            Part &part = parts[sets.find(end / 2)];
            part.ends.push_back(end);
            part.gain += metric(city(end), city(end ^ 1)) - metric(city(end), city(donated[end]));
        }
        std::erase_if(parts, [](const Part &part) { return part.ends.empty(); });
        return parts;
    }

    // Merges a part's current edges into the paths beside them, as in Knuth's dancing links.
    void hide(const Part &part) {
        for (const int end : part.ends)
            if (end < current[end]) {
                const int a = path[end], b = path[current[end]];
                path[a] = b;
                path[b] = a;
            }
    }

    void reveal(const Part &part) {
        for (auto end = part.ends.rbegin(); end != part.ends.rend(); ++end)
            if (*end < current[*end]) {
                path[path[*end]] = *end;
                path[path[current[*end]]] = current[*end];
            }
    }

    // Hides one half while it decides the other, so each part is judged at the cost of its size.
    void decide(std::span<Part> parts) {
        if (parts.size() > 1) {
            const std::span<Part> halves[] = {parts.first(parts.size() / 2),
                                              parts.subspan(parts.size() / 2)};
            for (const int half : {0, 1}) {
                const std::span other = halves[1 - half];
                std::for_each(other.begin(), other.end(), [&](const Part &part) { hide(part); });
                decide(halves[half]);
                std::for_each(other.rbegin(), other.rend(),
                              [&](const Part &part) { reveal(part); });
            }
            return;
        }
        Part &part = parts[0];
        size_t visited = 2;
        for (int end = path[donated[part.ends[0]]]; end != part.ends[0]; end = path[donated[end]])
            visited += 2;
        part.decided = visited == part.ends.size();
        if (part.decided && part.gain >= 0)
            for (const int end : part.ends)
                current[end] = donated[end];
    }

    // Pairs up the parts, first those with the most paths between them. False if there is no pair.
    bool fuse(std::vector<Part> &parts) const {
        std::vector<int> owner(positions.size()), shared(parts.size());
        for (int i = 0; i < int(parts.size()); ++i)
            for (const int end : parts[i].ends)
                owner[end] = i;
        std::vector<std::tuple<float, int, int>> pairs;
        for (int i = 0; i < int(parts.size()); ++i) {
            for (const int end : parts[i].ends)
                ++shared[owner[path[end]]];
            for (const int end : parts[i].ends) {
                const int j = owner[path[end]], paths = std::exchange(shared[j], 0);
                if (paths > 0 && i < j)
                    pairs.emplace_back(
                        -float(paths) / float(parts[i].ends.size() + parts[j].ends.size()), i, j);
            }
        }
        std::sort(pairs.begin(), pairs.end());
        std::vector<bool> paired(parts.size());
        for (const auto &[closeness, i, j] : pairs)
            if (!paired[i] && !paired[j]) {
                paired[i] = paired[j] = true;
                parts[i].ends.insert(parts[i].ends.end(), parts[j].ends.begin(),
                                     parts[j].ends.end());
                parts[i].gain += parts[j].gain;
                parts[j].ends.clear();
            }
        std::erase_if(parts, [](const Part &part) { return part.ends.empty(); });
        return !pairs.empty();
    }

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

// The shorter tour, with every part of the other that gains.
inline Cities merge_tours(const Space &space, std::span<const int> a, std::span<const int> b) {
    if (space.length(b) < space.length(a))
        std::swap(a, b);
    return Transcription(space.metric, a, links_of(b)).result();
}

} // namespace gpu_tc
