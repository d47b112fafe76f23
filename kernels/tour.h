// A window's tour, which can take back what was done to it on two levels:
//
//   `extend` tries a move; then `make` ends and confirms the chain of tries, or `abandon` drops it;
//   `keep` confirms a whole cycle, or `revert` returns to the last kept tour.
//
// It also queues the ends of new edges, from which the quench starts its searches.
#pragma once
#include "sequence.h"
#include "window.h"

namespace gpu_tc {

// The cost of an edge that must stay. Cutting it loses more than any move can gain.
constexpr Cost uncuttable = -(1ll << 60);

// The edge at one end.
struct alignas(16) Link {
    Cost cost;
    int mate;
    int name; // the same at both ends
};

class Tour {
  public:
    Sequence sequence;
    Cost change = 0; // since the last `keep`

    DEVICE Tour(const Job &job, Arena &near, Arena &far)
        : sequence(int(job.size), longest_move(job), near, far), ends(2 * int(job.size)),
          links(far.take<Link>(ends)), kept(far.take<Link>(ends)),
          cuts(far.take<Cut>(2 * longest_move(job))), touched(far.take<int>(ends)),
          queue(far.take<int>(ends)), flags(far.take<u8>(ends)) {}

    template <class Team> DEVICE void load(Team team, const Window &window, const int *stops) {
        team.each(window.size, [&](int i) {
            const int city = stops[i] >> stop_shift;
            const int next = stops[i + 1 < window.size ? i + 1 : 0] >> stop_shift;
            const int out = 2 * city + 1, in = 2 * next;
            join(out, in, stops[i] & fixed_edge ? uncuttable : window.cost(city, next));
            kept[out] = links[out];
            kept[in] = links[in];
            flags[out] = flags[in] = stops[i] & frozen_edge ? frozen : 0;
        });
        sequence.load(team, [&](int i) { return 2 * (stops[i] >> stop_shift); });
    }

    template <class Team> DEVICE void store(Team team, int *stops) const {
        team.each(ends / 2, [&](int i) {
            const int out = sequence.end_at(2 * i + 1);
            stops[i] = city_of(out) << stop_shift | (is_fixed(out) ? fixed_edge : 0);
        });
    }

    DEVICE const Link &link(int end) const { return links[end]; }
    DEVICE int mate(int end) const { return links[end].mate; }
    DEVICE bool is_fixed(int end) const { return links[end].cost == uncuttable; }
    DEVICE bool is_frozen(int end) const { return flags[end] & frozen; }

    // Whether the last kept tour lacks this edge.
    DEVICE bool is_new(int end) const {
        const int other = city_of(mate(end));
        return city_of(kept[end].mate) != other && city_of(kept[end ^ 1].mate) != other;
    }

    DEVICE_CALL bool stays_closed(const Exchange &move) const {
        return sequence.reconnection(move).is_one_tour();
    }

    // The change in length that a move would make.
    DEVICE Cost price(const Window &window, const Exchange &move) const {
        Cost total = 0;
        for (int i = 0; i < move.size; ++i) {
            const Link out = links[move.head[i]];
            total += window.cost(city_of(out.mate), city_of(move.head[move.next(i)])) - out.cost;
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
        Cut *const fresh = cuts + cut_count - skipped;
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
            const Cut cut = cuts[i];
            links[cut.end] = {cut.cost, cut.mate, smaller(cut.end, cut.mate)};
        });
        cut_count = 0;
    }

    // Makes a move that ends a chain or stands alone.
    template <class Team> DEVICE void make(Team team, const Window &window, const Exchange &move) {
        extend(team, move);
        commit(team, window);
        sequence.tidy(team);
    }

    // A sequential exchange of any size, which may leave subtours. `retrace` must follow.
    template <class Team>
    DEVICE void rewire(Team team, const Window &window, const int *heads, int size) {
        for (int i = 0; i < size; ++i)
            sequence.cut(team, heads[i]);
        cut_count = 2 * size;
        team.each(cut_count, [&](int i) {
            const int end = i & 1 ? mate(heads[i / 2]) : heads[i / 2];
            cuts[i] = {end, mate(end), links[end].cost};
        });
        team.each(size, [&](int i) { join(cuts[2 * i].mate, heads[i + 1 < size ? i + 1 : 0], 0); });
        commit(team, window);
    }

    template <class Team> DEVICE Subtour retrace(Team team) {
        return sequence.retrace(team, [&](int end) { return mate(end); });
    }

    // Whether any edge is new.
    template <class Team> DEVICE bool differs(Team team) const {
        return team.first(touched_count, [&](int i) { return is_new(touched[i]); }) >= 0;
    }

    template <class Team> DEVICE void keep(Team team) {
        sequence.keep(team);
        copy_touched(team, kept, links);
    }

    template <class Team> DEVICE void revert(Team team) {
        sequence.revert(team);
        copy_touched(team, links, kept);
    }

    // Fills the empty queue with the ends of all edges of at least this length.
    template <class Team> DEVICE void enqueue_from(Team team, const Window &window, Cost length) {
        const auto is_long = [&](int end) {
            return length == 0 || window.distance(city_of(end), city_of(mate(end))) >= length;
        };
        front = 0;
        waiting = team.select(ends, is_long, [&](int end, int rank) {
            queue[rank] = end;
            flags[end] |= is_queued;
        });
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
    enum Flag : u8 { frozen = 1, is_touched = 2, is_queued = 4 };

    // An end of the open chain, with the edge that it had.
    struct Cut {
        int end, mate;
        Cost cost;
    };

    int ends;
    int cut_count = 0, touched_count = 0, front = 0, waiting = 0;
    Link *links, *kept;
    Cut *cuts;
    int *touched, *queue;
    u8 *flags;

    // Rejoining a trail's subtours may cut half as many edges again.
    DEVICE static int longest_move(const Job &job) {
        return int(larger(job.chain_edges, 3 * job.trail_edges / 2)) + max_exchanges;
    }

    DEVICE int wrapped(int index) const { return index < ends ? index : index - ends; }

    DEVICE void join(int a, int b, Cost cost) {
        links[a] = {cost, b, smaller(a, b)};
        links[b] = {cost, a, smaller(a, b)};
    }

    // Prices the chain's new edges, and queues their ends.
    template <class Team> DEVICE_CALL void commit(Team team, const Window &window) {
        const Cost twice = team.sum(cut_count, [&](int i) {
            Link &fresh = links[cuts[i].end];
            fresh.cost = window.cost(city_of(cuts[i].end), city_of(fresh.mate));
            return fresh.cost - cuts[i].cost;
        });
        change += twice / 2;
        touched_count +=
            flag_cuts(team, is_touched, [&](int rank) { return touched + touched_count + rank; });
        waiting += flag_cuts(team, is_queued,
                             [&](int rank) { return queue + wrapped(front + waiting + rank); });
        cut_count = 0;
    }

    // Flags the chain's ends that lack the flag, writes each to `slot(rank)`, and counts them.
    template <class Team, class Slot> DEVICE int flag_cuts(Team team, Flag bit, Slot slot) {
        return team.select(
            cut_count, [&](int i) { return !(flags[cuts[i].end] & bit); },
            [&](int i, int rank) {
                flags[cuts[i].end] |= bit;
                *slot(rank) = cuts[i].end;
            });
    }

    template <class Team> DEVICE void copy_touched(Team team, Link *to, const Link *from) {
        team.each(touched_count, [&](int i) {
            to[touched[i]] = from[touched[i]];
            flags[touched[i]] &= frozen;
        });
        touched_count = waiting = 0; // only touched ends can still be waiting
        change = 0;
    }
};

} // namespace gpu_tc
