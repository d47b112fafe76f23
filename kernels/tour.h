// This header defines the tour that a job works on. Its changes can be undone on two levels:
//
// - A *chain* is a series of trial moves. `extend` adds a move to the chain. Then either `make`
//   adds the last move and confirms them all, or `abandon` undoes them.
// - A whole cycle is confirmed by `keep`, or undone by `revert`.
//
// An end is *touched* if a confirmed move has changed its edge since the last `keep`. The tour also
// queues the ends of new edges, from which the quench starts its searches.
#pragma once
#include "area.h"
#include "change_log.h"
#include "region.h"
#include "sequence.h"

namespace gpu_tc {

// An edge that must stay has this cost, so that cutting it loses more than any move can gain.
constexpr Cost uncuttable = -(1ll << 60);

// A guided cycle gives up if its trail leaves more subtours than this to rejoin.
constexpr int most_rejoinings = 20;

// A link describes the edge at one end.
struct alignas(16) Link {
    Cost cost;
    int mate;
    int kept_mate; // The end had this mate on the last kept tour.
};

// A search from one end reports how many moves it evaluated, and whether it shortened the tour.
struct SearchResult {
    int evaluations;
    bool has_shortened;
};

class Tour {
  public:
    Sequence sequence;
    Area area;
    Cost change; // The tour's cost has risen by this much since the last `keep`.

    Tour() = default;

    DEVICE Tour(const Method &method, int size, Arena &fast, Arena &bulk)
        : sequence(size, longest_chain(method), longest_trail(method), fast, bulk), area{},
          change(0), ends(2 * size), cut_count(0), touched_count(0), front(0), queue_length(0),
          links(bulk.take<Link>(ends)),
          cuts(bulk.take<CutEnd>(2 * larger(longest_chain(method), longest_trail(method)))),
          touched(bulk.take<int>(ends)), queue(bulk.take<int>(ends)), flags(bulk.take<u8>(ends)) {}

    // Loads the tour from the job's source slot, and returns its length.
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

    // Writes the tour to a slot. It may be called only between cycles.
    template <class Team> DEVICE void store(Team team, const Region &region, int slot) const {
        sequence.store(team, region.order(slot));
        region.note_neighbours(team, slot);
    }

    DEVICE const Link &link(int end) const { return links[end]; }
    DEVICE int mate(int end) const { return links[end].mate; }
    DEVICE bool is_fixed(int end) const { return links[end].cost == uncuttable; }

    // Returns the higher cost of the city's two edges.
    DEVICE Cost dearer_edge(int city) const {
        return larger(links[2 * city].cost, links[2 * city + 1].cost);
    }

    // Returns room for a number for each end, which is free while the queue is empty.
    DEVICE int *spare_room() const { return queue; }

    // These give the ends whose edges have been cut since the last `keep`.
    DEVICE int touched_ends() const { return touched_count; }
    DEVICE int touched_end(int i) const { return touched[i]; }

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

    // Returns how many edges the unconfirmed chain has cut.
    DEVICE int chain_length() const { return cut_count / 2; }

    // Adds a trial move to the chain. Each move after the first must begin by cutting the edge that
    // closed the move before. The chain's other new edges are uncuttable until it ends, so that it
    // cannot undo its own moves.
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

    // Undoes the chain. The caller must have called `sequence.mark` before the chain's first move.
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

    // Makes a sequential exchange of any size. Out go the edges at each `head(i)`, and in comes an
    // edge from the old mate of each head to the next head. This may leave subtours, so `retrace`
    // must follow.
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

    // Calls `rewire` for the exchange of two edges that has these heads.
    template <class Team>
    DEVICE_CALL void rewire_pair(Team team, const Region &region, int first, int second) {
        rewire(team, region, 2, [&](int i) { return i ? second : first; });
    }

    // Brings the order up to date after `rewire`, and returns the smallest subtour.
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

    // Logs the changes since the last `keep` at this index, and returns the log's next free index.
    template <class Team> DEVICE int log_changes(Team team, ChangeLog log, int index) const {
        return log.write(team, index, touched_count, [&](int i) {
            return ChangeLog::Change{touched[i], links[touched[i]].kept_mate, mate(touched[i])};
        });
    }

    template <class Team> DEVICE void keep(Team team) {
        sequence.keep(team);
        end_cycle(team, [&](int end) { links[end].kept_mate = mate(end); });
    }

    template <class Team> DEVICE_CALL void revert(Team team, const Region &region) {
        sequence.revert(team);
        end_cycle(team, [&](int end) {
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

    // Removes ends from the queue until one is `wanted`, and returns that one, or else -1.
    template <class Team, class Wanted> DEVICE int dequeue(Team team, Wanted wanted) {
        const auto queued_end = [&](int i) { return queue[wrapped(front + i)]; };
        const int found = team.first(queue_length, [&](int i) { return wanted(queued_end(i)); });
        const int end = found < 0 ? -1 : queued_end(found),
                  leaving = found < 0 ? queue_length : found + 1;
        team.each(leaving, [&](int i) { flags[queued_end(i)] &= u8(~is_queued); });
        team.once([&] {
            front = wrapped(front + leaving);
            queue_length -= leaving;
        });
        return end;
    }

  private:
    enum Flag : u8 { is_touched = 1, is_queued = 2 };

    // This records an end whose edge the chain has cut, with its old mate and cost.
    struct alignas(16) CutEnd {
        int end, mate;
        Cost cost;
    };

    int ends;
    int cut_count, touched_count, front, queue_length;
    Link *links;
    CutEnd *cuts;
    int *touched, *queue;
    u8 *flags;

    // Returns how many edges a chain may cut. The four extra ones are for a move of stage (c).
    DEVICE static int longest_chain(const Method &method) { return method.chain_edges + 4; }
    DEVICE static int longest_trail(const Method &method) {
        return method.trail_edges + 2 * most_rejoinings;
    }

    DEVICE int wrapped(int index) const { return index < ends ? index : index - ends; }

    template <class Team> DEVICE void restart_queue(Team team, int count) {
        team.once([&] {
            front = 0;
            queue_length = count;
        });
    }

    // Records both ends of the edge at this head, before it is cut.
    DEVICE void note_cut(CutEnd *pair, int head) const {
        const Link old = links[head];
        pair[0] = {head, old.mate, old.cost};
        pair[1] = {old.mate, head, old.cost};
    }

    // Joins two ends by a new edge, which is uncuttable until `commit` computes its cost.
    DEVICE void join(int a, int b) {
        Link &at_a = links[a], &at_b = links[b];
        at_a.cost = at_b.cost = uncuttable;
        at_a.mate = b;
        at_b.mate = a;
    }

    // Confirms the chain: computes the costs of its new edges, and queues their ends.
    template <class Team> DEVICE_CALL void commit(Team team, const Region &region) {
        const Cost twice = team.sum(cut_count, [&](int i) {
            Link &fresh = links[cuts[i].end];
            fresh.cost = region.cost(city_of(cuts[i].end), city_of(fresh.mate));
            return fresh.cost - cuts[i].cost;
        });
        const int newly_touched =
            flag_cuts(team, is_touched, [&](int rank) { return touched + touched_count + rank; });
        const int newly_queued = flag_cuts(team, is_queued, [&](int rank) {
            return queue + wrapped(front + queue_length + rank);
        });
        team.once([&] {
            change += twice / 2;
            touched_count += newly_touched;
            queue_length += newly_queued;
            cut_count = 0;
        });
    }

    // Sets a flag on the chain's ends. Each end that lacked the flag is written to `target(rank)`,
    // and their number is returned.
    template <class Team, class Target> DEVICE int flag_cuts(Team team, Flag bit, Target target) {
        return team.select(
            cut_count, [&](int i) { return !(flags[cuts[i].end] & bit); },
            [&](int i, int rank) {
                flags[cuts[i].end] |= bit;
                *target(rank) = cuts[i].end;
            });
    }

    // Calls `act(end)` on each touched end, and then clears the cycle's records.
    template <class Team, class Act> DEVICE void end_cycle(Team team, Act act) {
        team.each(touched_count, [&](int i) {
            act(touched[i]);
            flags[touched[i]] = 0;
        });
        team.once([&] {
            touched_count = queue_length = 0; // Only touched ends can still be queued.
            change = 0;
        });
    }
};

} // namespace gpu_tc
