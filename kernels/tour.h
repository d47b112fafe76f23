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

// The edge at one end.
struct alignas(16) Link {
    Cost cost;
    int mate;
    int name; // the same at both ends
};

class Tour {
  public:
    Sequence sequence;
    Area area{};
    Cost change = 0; // since the last `keep`

    DEVICE Tour(const Method &method, int size, Arena &near, Arena &far)
        : sequence(size, longest_chain(method), longest_trail(method), near, far), ends(2 * size),
          links(far.take<Link>(ends)),
          cuts(far.take<CutEnd>(2 * larger(longest_chain(method), longest_trail(method)))),
          kept(far.take<int>(ends)), touched(far.take<int>(ends)), queue(far.take<int>(ends)),
          flags(far.take<u8>(ends)) {}

    // Returns the tour's length.
    template <class Team> DEVICE Cost load(Team team, const Region &region, const Job &job) {
        const int *order = region.order(job.source);
        area = {job, region.size};
        sequence.load(team, order);
        return team.sum(region.size, [&](int i) {
            const int city = order[i], next = order[i + 1 < region.size ? i + 1 : 0];
            const int out = 2 * city + 1, in = 2 * next;
            const Cost length = region.length(city, next);
            const bool stays = region.is_fixed(city, next);
            join(out, in, stays ? uncuttable : region.cost(city, next, length));
            kept[out] = in;
            kept[in] = out;
            flags[out] = flags[in] = 0;
            return length;
        });
    }

    // Only between cycles. A city's neighbours are the one before it and the one after it.
    template <class Team> DEVICE void store(Team team, const Region &region, int slot) const {
        int *const order = region.order(slot), *const neighbours = region.neighbours(slot);
        const int size = region.size;
        sequence.store(team, order);
        team.each(size, [=](int i) {
            neighbours[2 * order[i]] = order[i ? i - 1 : size - 1];
            neighbours[2 * order[i] + 1] = order[i + 1 < size ? i + 1 : 0];
        });
    }

    DEVICE const Link &link(int end) const { return links[end]; }
    DEVICE int mate(int end) const { return links[end].mate; }
    DEVICE bool is_fixed(int end) const { return links[end].cost == uncuttable; }

    // Whether the last kept tour lacks this edge.
    DEVICE bool is_new(int end) const {
        const int other = city_of(mate(end));
        return city_of(kept[end]) != other && city_of(kept[end ^ 1]) != other;
    }

    DEVICE_CALL bool stays_closed(const Exchange &move) const {
        return sequence.stays_closed(move);
    }

    // The change in length that a move would make.
    DEVICE Cost price(const Region &region, const Exchange &move) const {
        Cost total = 0;
        for (int i = 0; i < move.size; ++i) {
            const Link out = links[move.head[i]];
            total += region.cost(city_of(out.mate), city_of(move.head[move.next(i)])) - out.cost;
        }
        return total;
    }

    // How many edges the open chain has cut.
    DEVICE int chain_length() const { return cut_count / 2; }

    // A chain's later moves must begin with the edge that closed the move before. Its other new
    // edges are uncuttable until the chain ends, so that it cannot run in circles.
    template <class Team> DEVICE_CALL void extend(Team team, const Exchange &move) {
        sequence.apply(team, move);
        const int skipped = cut_count ? 2 : 0, loose = mate(move.head[0]);
        CutEnd *const fresh = cuts + cut_count - skipped;
        team.each(2 * move.size - skipped, [&](int k) {
            const int i = k + skipped, head = move.head[i / 2], end = i & 1 ? mate(head) : head;
            fresh[i] = {end, mate(end), links[end].cost};
        });
        team.each(move.size, [&](int i) {
            join(i ? fresh[2 * i].mate : loose, move.head[move.next(i)], uncuttable);
        });
        cut_count += 2 * move.size - skipped;
    }

    // Needs `sequence.mark` before the chain's first move.
    template <class Team> DEVICE void abandon(Team team) {
        sequence.back_to_mark(team);
        team.each(cut_count, [&](int i) {
            const CutEnd cut = cuts[i];
            links[cut.end] = {cut.cost, cut.mate, smaller(cut.end, cut.mate)};
        });
        cut_count = 0;
    }

    // Makes a move that ends a chain or stands alone.
    template <class Team> DEVICE void make(Team team, const Region &region, const Exchange &move) {
        extend(team, move);
        commit(team, region);
        sequence.tidy(team);
    }

    // A sequential exchange of any size, which may leave subtours. `retrace` must follow.
    template <class Team>
    DEVICE void rewire(Team team, const Region &region, const int *heads, int size) {
        for (int i = 0; i < size; ++i)
            sequence.cut(team, heads[i]);
        cut_count = 2 * size;
        team.each(cut_count, [&](int i) {
            const int end = i & 1 ? mate(heads[i / 2]) : heads[i / 2];
            cuts[i] = {end, mate(end), links[end].cost};
        });
        team.each(size, [&](int i) { join(cuts[2 * i].mate, heads[i + 1 < size ? i + 1 : 0], 0); });
        commit(team, region);
    }

    template <class Team> DEVICE Subtour retrace(Team team) {
        return sequence.retrace(team, [&](int end) { return mate(end); });
    }

    // Whether any edge is new.
    template <class Team> DEVICE bool differs(Team team) const {
        return team.first(touched_count, [&](int i) { return is_new(touched[i]); }) >= 0;
    }

    // The sum of `term(a, b)` over the new edges, less that over the edges which they replaced.
    template <class Team, class Term> DEVICE Cost change_in(Team team, Term term) const {
        return team.sum(touched_count, [&](int i) {
            const int end = touched[i], city = city_of(end);
            const int now = city_of(mate(end)), before = city_of(kept[end]);
            return now == before ? 0
                                 : (city < now ? term(city, now) : 0) -
                                       (city < before ? term(city, before) : 0);
        });
    }

    // Writes what has changed since the last `keep` at this index of the log, and returns the next.
    template <class Team> DEVICE int log_changes(Team team, ChangeLog log, int index) const {
        return log.write(team, index, touched_count, [&](int i) {
            return ChangeLog::Change{touched[i], kept[touched[i]], mate(touched[i])};
        });
    }

    template <class Team> DEVICE void keep(Team team) {
        sequence.keep(team);
        settle(team, [&](int end) { kept[end] = mate(end); });
    }

    template <class Team> DEVICE void revert(Team team, const Region &region) {
        sequence.revert(team);
        settle(team, [&](int end) {
            const int old = kept[end];
            links[end] = {region.cost(city_of(end), city_of(old)), old, smaller(end, old)};
        });
    }

    // Fills the empty queue with all ends.
    template <class Team> DEVICE void enqueue_all(Team team) {
        front = 0;
        waiting = ends;
        team.each(ends, [&](int end) { flags[queue[end] = end] |= is_queued; });
    }

    // Fills the empty queue with the ends that have changed since the last `keep`.
    template <class Team> DEVICE void enqueue_touched(Team team) {
        front = 0;
        waiting = touched_count;
        team.each(touched_count, [&](int i) { flags[queue[i] = touched[i]] |= is_queued; });
    }

    // The end that has waited longest among the `wanted`, or -1. Those before it are dropped.
    template <class Team, class Wanted> DEVICE int dequeue(Team team, Wanted wanted) {
        const auto waiter = [&](int i) { return queue[wrapped(front + i)]; };
        const int found = team.first(waiting, [&](int i) { return wanted(waiter(i)); });
        const int end = found < 0 ? -1 : waiter(found), leaving = found < 0 ? waiting : found + 1;
        team.each(leaving, [&](int i) { flags[waiter(i)] &= u8(~is_queued); });
        front = wrapped(front + leaving);
        waiting -= leaving;
        return end;
    }

  private:
    enum Flag : u8 { is_touched = 1, is_queued = 2 };

    // An end of the open chain, with the edge that it had.
    struct CutEnd {
        int end, mate;
        Cost cost;
    };

    int ends;
    int cut_count = 0, touched_count = 0, front = 0, waiting = 0;
    Link *links;
    CutEnd *cuts;
    int *kept; // each end's mate on the last kept tour
    int *touched, *queue;
    u8 *flags;

    DEVICE static int longest_chain(const Method &method) {
        return method.chain_edges + max_exchanges;
    }
    DEVICE static int longest_trail(const Method &method) {
        return method.trail_edges + 2 * most_rejoinings;
    }

    DEVICE int wrapped(int index) const { return index < ends ? index : index - ends; }

    DEVICE void join(int a, int b, Cost cost) {
        links[a] = {cost, b, smaller(a, b)};
        links[b] = {cost, a, smaller(a, b)};
    }

    // Prices the chain's new edges, and queues their ends.
    template <class Team> DEVICE_CALL void commit(Team team, const Region &region) {
        const Cost twice = team.sum(cut_count, [&](int i) {
            Link &fresh = links[cuts[i].end];
            fresh.cost = region.cost(city_of(cuts[i].end), city_of(fresh.mate));
            return fresh.cost - cuts[i].cost;
        });
        change += twice / 2;
        touched_count +=
            flag_cuts(team, is_touched, [&](int rank) { return touched + touched_count + rank; });
        waiting += flag_cuts(team, is_queued,
                             [&](int rank) { return queue + wrapped(front + waiting + rank); });
        cut_count = 0;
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
        touched_count = waiting = 0; // only touched ends can still be waiting
        change = 0;
    }
};

} // namespace gpu_tc
