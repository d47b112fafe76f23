// A region's tour, which can take back what was done to it on two levels:
//
//   `extend` tries a move; then `make` ends and confirms the chain of tries, or `abandon` drops it;
//   `keep` confirms a whole cycle, or `revert` returns to the last kept tour.
//
// It also queues the ends of new edges, from which the quench starts its searches.
#pragma once
#include "area.h"
#include "change_log.h"
#include "region.h"
#include "sequence.h"

namespace gpu_tc {

// The cost of an edge that must stay. Cutting it loses more than any move can gain.
constexpr Cost uncuttable = -(1ll << 60);

// A guided cycle gives up if its trail leaves more subtours than this to rejoin.
constexpr int most_rejoinings = 20;

// A link describes the edge at one end.
struct alignas(16) Link {
    Cost cost;
    int mate;
    int kept_mate; // The end had this mate on the last kept tour.
};

// This is what a search from one end has come to.
struct Search {
    int evaluations;
    bool has_shortened;
};

class Tour {
  public:
    Sequence sequence;
    Area area;
    Cost change; // The tour's cost has risen by this much since the last `keep`.

    Tour() = default;

    DEVICE Tour(const Method &method, int size, Arena &near, Arena &far)
        : sequence(size, longest_chain(method), longest_trail(method), near, far), area{},
          change(0), ends(2 * size), cut_count(0), touched_count(0), front(0), waiting(0),
          links(far.take<Link>(ends)),
          cuts(far.take<CutEnd>(2 * larger(longest_chain(method), longest_trail(method)))),
          touched(far.take<int>(ends)), queue(far.take<int>(ends)), flags(far.take<u8>(ends)) {}

    // Returns the tour's length.
    template <class Team> DEVICE Cost load(Team team, const Region &region, const Job &job) {
        const int *const order = region.order(job.source);
        const int size = region.size;
        team.once([&] { area = {job, size}; });
        sequence.load(team, order);
        team.each(ends, [to = flags](int end) { to[end] = 0; });
        return team.sum(size, [&, to = links](int i) {
            const int city = order[i], next = order[i + 1 < size ? i + 1 : 0];
            const int out = 2 * city + 1, in = 2 * next;
            const Cost length = region.length(city, next);
            const Cost cost =
                region.is_fixed(city, next) ? uncuttable : region.cost(city, next, length);
            to[out] = {cost, in, in};
            to[in] = {cost, out, out};
            return length;
        });
    }

    // This may be called only between cycles.
    template <class Team> DEVICE void store(Team team, const Region &region, int slot) const {
        sequence.store(team, region.order(slot));
        region.note_neighbours(team, slot);
    }

    DEVICE const Link &link(int end) const { return links[end]; }
    DEVICE int mate(int end) const { return links[end].mate; }
    DEVICE bool is_fixed(int end) const { return links[end].cost == uncuttable; }

    // Returns whether the last kept tour lacks this edge.
    DEVICE bool is_new(int end) const {
        const int other = city_of(mate(end));
        const int first = links[end].kept_mate, second = links[end ^ 1].kept_mate;
        return city_of(first) != other && city_of(second) != other;
    }

    // Returns the change in cost that a move would make.
    DEVICE Cost price(const Region &region, Exchange move) const {
        Cost total = 0;
        ROLLED
        for (int i = 0; i < move.size; ++i) {
            const Link out = links[move.head(i)];
            total += region.cost(city_of(out.mate), city_of(move.next_head(i))) - out.cost;
        }
        return total;
    }

    // Returns how many edges the open chain has cut.
    DEVICE int chain_length() const { return cut_count / 2; }

    // A chain's later moves must begin with the edge that closed the move before. Its other new
    // edges are uncuttable until the chain ends, so that it cannot run in circles.
    template <class Team> DEVICE_CALL void extend(Team team, Exchange move) {
        sequence.apply(team, move);
        const int known = cut_count ? 1 : 0, loose = mate(move.first);
        CutEnd *const fresh = cuts + cut_count - 2 * known;
        team.each(move.size - known,
                  [&](int i) { note_cut(fresh + 2 * (i + known), move.head(i + known)); });
        team.each(move.size,
                  [&](int i) { join(i ? fresh[2 * i].mate : loose, move.next_head(i)); });
        team.once([&] { cut_count += 2 * (move.size - known); });
    }

    // This needs `sequence.mark` before the chain's first move.
    template <class Team> DEVICE void abandon(Team team) {
        sequence.back_to_mark(team);
        team.each(cut_count, [&](int i) {
            const CutEnd cut = cuts[i];
            Link &restored = links[cut.end];
            restored.cost = cut.cost;
            restored.mate = cut.mate;
        });
        team.once([&] { cut_count = 0; });
    }

    // Makes a move that ends a chain or stands alone.
    template <class Team> DEVICE void make(Team team, const Region &region, Exchange move) {
        extend(team, move);
        commit(team, region);
        sequence.tidy(team);
    }

    // Makes a sequential exchange of any size, which may leave subtours. `retrace` must follow.
    template <class Team, class Head>
    DEVICE void rewire(Team team, const Region &region, int size, Head head) {
        ROLLED
        for (int i = 0; i < size; ++i)
            sequence.cut(team, head(i));
        team.each(size, [&](int i) { note_cut(cuts + 2 * i, head(i)); });
        team.each(size, [&](int i) { join(cuts[2 * i].mate, head(i + 1 < size ? i + 1 : 0)); });
        team.once([&] { cut_count = 2 * size; });
        commit(team, region);
    }

    // Does the same for the exchange of two edges that has these heads.
    template <class Team>
    DEVICE_CALL void rewire_pair(Team team, const Region &region, int first, int second) {
        rewire(team, region, 2, [&](int i) { return i ? second : first; });
    }

    template <class Team> DEVICE_CALL Subtour retrace(Team team) {
        return sequence.retrace(team, [&](int end) { return mate(end); });
    }

    // Returns whether any edge is new.
    template <class Team> DEVICE bool differs(Team team) const {
        return team.first(touched_count, [&](int i) { return is_new(touched[i]); }) >= 0;
    }

    // Returns the sum of `term(a, b)` over the new edges, less that over the edges they replaced.
    template <class Team, class Term> DEVICE Cost change_in(Team team, Term term) const {
        return team.sum(touched_count, [&](int i) {
            const int end = touched[i], city = city_of(end);
            const int now = city_of(mate(end)), before = city_of(links[end].kept_mate);
            return now == before ? 0
                                 : (city < now ? term(city, now) : 0) -
                                       (city < before ? term(city, before) : 0);
        });
    }

    // Writes what has changed since the last `keep` at this index of the log, and returns the next.
    template <class Team> DEVICE int log_changes(Team team, ChangeLog log, int index) const {
        return log.write(team, index, touched_count, [&](int i) {
            return ChangeLog::Change{touched[i], links[touched[i]].kept_mate, mate(touched[i])};
        });
    }

    template <class Team> DEVICE void keep(Team team) {
        sequence.keep(team);
        settle(team, [&](int end) { links[end].kept_mate = mate(end); });
    }

    template <class Team> DEVICE_CALL void revert(Team team, const Region &region) {
        sequence.revert(team);
        settle(team, [&](int end) {
            const int old = links[end].kept_mate;
            links[end] = {region.cost(city_of(end), city_of(old)), old, old};
        });
    }

    // Fills the empty queue with all ends.
    template <class Team> DEVICE void enqueue_all(Team team) {
        restart_queue(team, ends);
        team.each(ends, [&](int end) { flags[queue[end] = end] |= is_queued; });
    }

    // Fills the empty queue with the ends that have changed since the last `keep`.
    template <class Team> DEVICE void enqueue_touched(Team team) {
        restart_queue(team, touched_count);
        team.each(touched_count, [&](int i) { flags[queue[i] = touched[i]] |= is_queued; });
    }

    // Returns the end that has waited longest among the `wanted`, or -1. It drops those before it.
    template <class Team, class Wanted> DEVICE int dequeue(Team team, Wanted wanted) {
        const auto waiter = [&](int i) { return queue[wrapped(front + i)]; };
        const int found = team.first(waiting, [&](int i) { return wanted(waiter(i)); });
        const int end = found < 0 ? -1 : waiter(found), leaving = found < 0 ? waiting : found + 1;
        team.each(leaving, [&](int i) { flags[waiter(i)] &= u8(~is_queued); });
        team.once([&] {
            front = wrapped(front + leaving);
            waiting -= leaving;
        });
        return end;
    }

  private:
    enum Flag : u8 { is_touched = 1, is_queued = 2 };

    // This is an end of the open chain, with the edge that it had.
    struct alignas(16) CutEnd {
        int end, mate;
        Cost cost;
    };

    int ends;
    int cut_count, touched_count, front, waiting;
    Link *links;
    CutEnd *cuts;
    int *touched, *queue;
    u8 *flags;

    // Even without chains, a move of stage (c) cuts four edges.
    DEVICE static int longest_chain(const Method &method) { return method.chain_edges + 4; }
    DEVICE static int longest_trail(const Method &method) {
        return method.trail_edges + 2 * most_rejoinings;
    }

    DEVICE int wrapped(int index) const { return index < ends ? index : index - ends; }

    template <class Team> DEVICE void restart_queue(Team team, int count) {
        team.once([&] {
            front = 0;
            waiting = count;
        });
    }

    // Writes both ends of the edge at this head.
    DEVICE void note_cut(CutEnd *pair, int head) const {
        const Link old = links[head];
        pair[0] = {head, old.mate, old.cost};
        pair[1] = {old.mate, head, old.cost};
    }

    // The new edge is uncuttable until `commit` prices it.
    DEVICE void join(int a, int b) {
        Link &at_a = links[a], &at_b = links[b];
        at_a.cost = at_b.cost = uncuttable;
        at_a.mate = b;
        at_b.mate = a;
    }

    // Prices the chain's new edges, and queues their ends.
    template <class Team> DEVICE_CALL void commit(Team team, const Region &region) {
        const Cost twice = team.sum(cut_count, [&](int i) {
            Link &fresh = links[cuts[i].end];
            fresh.cost = region.cost(city_of(cuts[i].end), city_of(fresh.mate));
            return fresh.cost - cuts[i].cost;
        });
        const int newly_touched =
            flag_cuts(team, is_touched, [&](int rank) { return touched + touched_count + rank; });
        const int newly_queued = flag_cuts(
            team, is_queued, [&](int rank) { return queue + wrapped(front + waiting + rank); });
        team.once([&] {
            change += twice / 2;
            touched_count += newly_touched;
            waiting += newly_queued;
            cut_count = 0;
        });
    }

    // Flags the chain's ends that lack the flag, writes each to `target(rank)`, and counts them.
    template <class Team, class Target> DEVICE int flag_cuts(Team team, Flag bit, Target target) {
        return team.select(
            cut_count, [&](int i) { return !(flags[cuts[i].end] & bit); },
            [&](int i, int rank) {
                flags[cuts[i].end] |= bit;
                *target(rank) = cuts[i].end;
            });
    }

    // Ends a cycle, after `act(end)` on each end that it touched.
    template <class Team, class Act> DEVICE void settle(Team team, Act act) {
        team.each(touched_count, [&](int i) {
            act(touched[i]);
            flags[touched[i]] = 0;
        });
        team.once([&] {
            touched_count = waiting = 0; // Only touched ends can still be waiting.
            change = 0;
        });
    }
};

} // namespace gpu_tc
