// Holds a graph in which some edges are taken for a tour, some are ruled out, and the rest are
// open. It works out what each decision forces, and can take decisions back.
#pragma once
#include "geometry/space.h"
#include "random.h"
#include "support/threads.h"

namespace gpu_tc {

class PartialTour {
  public:
    struct Incidence {
        int other, edge;
    };

    i64 work = 0; // This counts the edges that have been looked at.

    // Builds the graph from the edges that are not missing. It is left unfinished after a halt, or
    // if it would take gigabytes.
    PartialTour(const Space &space, Halt &halt)
        : incidences(space.count), far_end(space.count), taken_count(space.count),
          open_count(space.count) {
        std::iota(far_end.begin(), far_end.end(), 0);
        std::vector<int> fixed;
        for (int a = 0; a < space.count; ++a) {
            if (halt.reached() || ends.size() > most_edges)
                return;
            for (int b = a + 1; b < space.count; ++b) {
                if (space.is_fixed(a, b))
                    fixed.push_back(int(ends.size()));
                else if (space.metric(a, b) >= Metric::missing)
                    continue;
                incidences[a].push_back({b, int(ends.size())});
                incidences[b].push_back({a, int(ends.size())});
                ends.push_back({a, b});
                ++open_count[a];
                ++open_count[b];
            }
        }
        has_all_edges = true;
        states.assign(ends.size(), State::open);
        unchecked = far_end;
        for (const int edge : fixed)
            take(edge);
        draw_conclusions();
    }

    int size() const { return int(far_end.size()); }
    bool is_usable() const { return has_all_edges; }
    bool is_contradictory() const { return has_contradiction; }
    bool is_complete() const { return taken_edges == size() && !has_contradiction; }
    bool is_open(int edge) const { return states[edge] == State::open; }
    bool is_ruled_out(int edge) const { return states[edge] == State::ruled_out; }
    int open_edges_at(int city) const { return open_count[city]; }
    int taken_edges_at(int city) const { return taken_count[city]; }
    std::span<const Incidence> at(int city) const { return incidences[city]; }

    // Returns a hash of the open edges and of the pairs of path ends. Two partial tours that agree
    // in those can be completed in the same ways.
    u64 key() const { return hash; }

    void decide(int edge, bool is_taken) {
        is_taken ? take(edge) : close(edge, State::ruled_out);
        draw_conclusions();
    }

    size_t mark() const { return changes.size(); }

    // Undoes all decisions since the mark. There must have been no contradiction at the mark.
    void back_to(size_t earlier_mark) {
        for (; changes.size() > earlier_mark; changes.pop_back()) {
            const Change &change = changes.back();
            const auto [a, b] = ends[change.edge];
            if (states[change.edge] == State::taken) {
                --taken_count[a];
                --taken_count[b];
                --taken_edges;
                far_end[change.far_from_a] = a;
                far_end[change.far_from_b] = b;
            }
            states[change.edge] = State::open;
            ++open_count[a];
            ++open_count[b];
            hash = change.hash_before;
        }
        has_contradiction = false;
    }

    // Returns the cities in order. The tour must be complete.
    Cities tour() const {
        Cities cities{0};
        for (int previous = -1; int(cities.size()) < size();)
            for (const auto [other, edge] : at(cities.back()))
                if (states[edge] == State::taken && other != previous) {
                    previous = cities.back();
                    cities.push_back(other);
                    break;
                }
        return cities;
    }

  private:
    // A graph with more edges than this would take too much memory.
    static constexpr size_t most_edges = 1 << 23;

    enum class State : u8 { open, taken, ruled_out };

    struct Change {
        int edge, far_from_a, far_from_b;
        u64 hash_before;
    };

    std::vector<std::vector<Incidence>> incidences;
    std::vector<CityPair> ends;
    std::vector<State> states;
    std::vector<int> far_end; // For the end of a path of taken edges, this is its other end.
    std::vector<int> taken_count, open_count;
    std::vector<int> unchecked; // These cities have a newly decided edge, which may force others.
    std::vector<Change> changes;
    int taken_edges = 0;
    u64 hash = 0;
    bool has_all_edges = false, has_contradiction = false;

    static u64 hash_of_path(int a, int b) {
        return a == b ? 0 : Random{1}[u64(std::min(a, b)) << 32 | u64(std::max(a, b))].key;
    }

    void close(int edge, State state) {
        const auto [a, b] = ends[edge];
        changes.push_back({edge, far_end[a], far_end[b], hash});
        hash ^= Random{0}[u64(edge)].key;
        states[edge] = state;
        for (const int city : ends[edge]) {
            --open_count[city];
            unchecked.push_back(city);
        }
        ++work;
    }

    void take(int edge) {
        const auto [a, b] = ends[edge];
        const int from = far_end[a], to = far_end[b];
        const bool closes_subtour = from == b && taken_edges + 1 < size();
        if (!is_open(edge) || taken_count[a] == 2 || taken_count[b] == 2 || closes_subtour) {
            has_contradiction = true;
            return;
        }
        close(edge, State::taken);
        ++taken_count[a];
        ++taken_count[b];
        hash ^= hash_of_path(a, from) ^ hash_of_path(b, to) ^ hash_of_path(from, to);
        far_end[from] = to;
        far_end[to] = from;
        // An edge between the ends of the new path would close a subtour.
        if (++taken_edges + 1 < size())
            each_open_edge(from, [&](Incidence each) {
                if (each.other == to)
                    close(each.edge, State::ruled_out);
            });
    }

    template <class Visit> void each_open_edge(int city, Visit visit) {
        work += std::ssize(incidences[city]);
        for (const Incidence each : incidences[city])
            if (is_open(each.edge))
                visit(each);
    }

    // Takes and rules out the edges that are forced, given that each city needs exactly two.
    void draw_conclusions() {
        while (!unchecked.empty() && !has_contradiction) {
            const int city = unchecked.back(), possible = taken_count[city] + open_count[city];
            unchecked.pop_back();
            if (possible < 2)
                has_contradiction = true;
            else if (open_count[city] > 0 && taken_count[city] == 2)
                each_open_edge(city, [&](Incidence each) { close(each.edge, State::ruled_out); });
            else if (open_count[city] > 0 && possible == 2)
                each_open_edge(city, [&](Incidence each) { take(each.edge); });
        }
        unchecked.clear();
    }
};

} // namespace gpu_tc
