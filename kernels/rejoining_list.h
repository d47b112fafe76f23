// This header rejoins a large subtour without looking at all of its cities.
//
// Few exchanges of two edges are cheap enough to be the best rejoining of a large subtour, and most
// of those stay cheap while a job runs. So a job lists them once, in *buckets* by the rise in cost
// that they cause. A subtour then needs only the first buckets.
#pragma once
#include "rejoin.h"

namespace gpu_tc {

class RejoiningList {
  public:
    // A subtour of more cities than this is *large*. A smaller one is quicker to scan.
    static constexpr int most_scanned_cities = 400;

    // The list needs room for two numbers for each of the region's `size` cities.
    DEVICE RejoiningList(int *room, int size) : partners(room), table(room + size) {}

    // Lists the cheapest exchange of each city in the tour's area, if it has a cheap one.
    template <class Team>
    DEVICE_CALL void fill(Team team, const Region &region, const Tour &tour) const {
        int *const cities = tour.sequence.spare_room();
        const int found = team.collect(tour.area.size / 2, cities, [&](int i, int &city) {
            city = city_of(tour.area.end_at(2 * i));
            return may_have_entry(region, tour, city);
        });
        const int count = smaller(found, region.size - buckets - 1);
        // Each city is then stored as city * buckets + bucket, or as -1 if it has no exchange.
        team.each(count, [&](int i) {
            const int city = cities[i];
            const Rejoining best = cheapest_exchange(region, tour, city);
            const int bucket = bucket_of(region, ample_gain - best.gain);
            partners[city] = city_of(best.outer);
            cities[i] = best.gain > 0 ? city * buckets + bucket : -1;
        });
        int listed = 0;
        ROLLED
        for (int bucket = 0; bucket < buckets; ++bucket) {
            team.once([&] { table[bucket] = listed; });
            listed += team.select(
                count, [&](int i) { return cities[i] % buckets == bucket; },
                [&](int i, int rank) { entry(listed + rank) = cities[i] / buckets; });
        }
        team.once([&] { table[buckets] = listed; });
    }

    // Returns a cheap rejoining of the subtour that costs less than `gain`, if it finds one.
    template <class Team>
    DEVICE_CALL Rejoining find(Team team, const Region &region, const Tour &tour, Subtour subtour,
                               Cost gain) const {
        // The list does not know the new edges of this cycle, which are often the best to cut.
        Rejoining best = team.best_proposal(tour.touched_ends(), [&](int i, Cost to_beat) {
            const int city = city_of(tour.touched_end(i));
            return rejoin_at(region, tour, subtour, city, gain, no_pending_cuts, to_beat);
        });
        ROLLED
        for (int bucket = 0; bucket < buckets; ++bucket) {
            if (bucket_of(region, gain - best.gain) < bucket)
                break;
            const int first = table[bucket], count = table[bucket + 1] - first;
            // An exchange is priced again, since the tour may have changed there.
            const Rejoining found = team.best_proposal(count, [&](int i, Cost to_beat) {
                const int city = entry(first + i), other = partners[city];
                const Rejoining none{to_beat, -1, -1};
                if (!separates(tour, subtour, city, other))
                    return none;
                const Candidate added{region.cost(city, other), other};
                return rejoin_by(region, tour, city, added, 0, gain, no_pending_cuts, none);
            });
            best = found.gain > best.gain ? found : best;
        }
        return best;
    }

  private:
    static constexpr int buckets = 8;
    // Bucket 0 has the exchanges that gain. Bucket 1 spans rises of this fraction of a typical
    // edge, and each later bucket spans twice as much as the one before.
    static constexpr float first_span = 1.f / 16;
    // Cities that are at most this many steps apart along the tour get no entry. They lie in
    // different subtours only beside a new edge.
    static constexpr int near_steps = 30;
    // With this gain in hand, every exchange is affordable unless it cuts a fixed edge.
    static constexpr Cost ample_gain = -uncuttable / 2;

    // A listed city's cheapest exchange adds the edge to its partner.
    int *partners;
    // This begins with the number of each bucket's first entry. The entries follow, and each is a
    // city.
    int *table;

    DEVICE int &entry(int number) const { return table[buckets + 1 + number]; }

    DEVICE static int bucket_of(const Region &region, Cost rise) {
        const float spans = float(rise) / region.as_cost(first_span * region.typical_edge);
        return rise < 0 ? 0 : 1 + highest_bit(1 + u32(smaller(spans, float(1 << (buckets - 2)))));
    }

    DEVICE static bool are_far_apart(const Tour &tour, int city, int other) {
        return tour.sequence.steps_in_array(city, other) > near_steps;
    }

    // The test has no branch, so that the loads of many cities overlap.
    DEVICE static bool may_have_entry(const Region &region, const Tour &tour, int city) {
        const Cost most = tour.dearer_edge(city);
        const Candidate *const candidates = region.candidates_of(city);
        bool may = candidates[candidate_block - 1].cost <= most;
        for (int k = 0; k < candidate_block - 1; ++k)
            may |= (candidates[k].cost <= most) & are_far_apart(tour, city, candidates[k].city);
        return may;
    }

    // The result's gain is `ample_gain` less the rise, or 0 if the city has no exchange.
    DEVICE static Rejoining cheapest_exchange(const Region &region, const Tour &tour, int city) {
        const Cost most = tour.dearer_edge(city);
        const int before = city_of(tour.mate(2 * city)), after = city_of(tour.mate(2 * city + 1));
        Rejoining best{0, -1, -1};
        for (const Candidate *added = region.candidates_of(city); added->cost <= most; ++added)
            if (are_far_apart(tour, city, added->city) && added->city != before &&
                added->city != after)
                best = rejoin_by(region, tour, city, *added, 0, ample_gain, no_pending_cuts, best);
        return best;
    }
};

} // namespace gpu_tc
