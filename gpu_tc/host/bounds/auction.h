// Finds nearly optimal duals of the assignment problem, by Bertsekas's auction. SciPy's solver
// would not do, since it gives no duals and cannot be stopped.
#pragma once
#include "metric.h"
#include "support/sorting.h"
#include "support/threads.h"
#include <array>
#include <numeric>
#include <span>
#include <utility>

namespace gpu_tc {

// Rows bid for columns, whose prices only rise. Some assignment must avoid all missing arcs, and
// the diagonal counts as missing.
class Auction {
  public:
    std::vector<Cost> prices;

    // Runs the auction in phases, whose smallest price step falls from each to the next. If it
    // `tries_small_steps`, it begins with a small step and raises that until a phase ends quickly.
    // That saves most phases, unless many rows want the same columns.
    Auction(const Cost *weights, int size, bool tries_small_steps, ThreadPool pool)
        : prices(size), weights(weights), size(size), shortlists(size) {
        Cost range = 0;
        for (int row = 0; row < size; ++row)
            for (int column = 0; column < size; ++column)
                range = std::max(range, is_arc(row, column) ? weight(row, column) : 0);
        const auto renew_all = [&] {
            pool.each_city(size, [&](int row, Halt &) { renew_shortlist(row); });
        };
        const Cost largest_step = range / steps_in_range + 1;
        renew_all();
        Cost step = tries_small_steps ? std::min(typical_margin() + 1, largest_step) : largest_step;
        while (step < largest_step && !sell_all(step, range, quick_bids * i64(size), pool.halt))
            step = std::min(step_rise * step, largest_step);
        if (step == largest_step)
            sell_all(step, range, endless, pool.halt);
        while (step > std::max(finest_step, typical_margin() / steps_in_margin) &&
               !pool.halt.reached_now()) {
            renew_all();
            sell_all(step /= step_fall, range, endless, pool.halt);
        }
    }

    // Returns the least that the row must pay for a column, including its price.
    Cost cheapest(int row) const {
        Cost least = endless;
        for (int column = 0; column < size; ++column)
            least = std::min(least, is_arc(row, column) ? offer(row, column) : endless);
        return least;
    }

    bool is_arc(int row, int column) const {
        return weight(row, column) < Metric::missing && row != column;
    }

  private:
    // A row's shortlist has this many columns.
    static constexpr int listed = 24;
    // A phase is quick if it takes at most this many bids for each row.
    static constexpr int quick_bids = 30;
    // The largest step is the range of the weights divided by this.
    static constexpr Cost steps_in_range = 8;
    // The step rises by the first factor after a slow trial phase, and later falls by the second.
    static constexpr Cost step_rise = 16, step_fall = 4;
    // The auction ends once the step is at most the typical margin divided by this.
    static constexpr Cost steps_in_margin = 16;
    // It also ends at a step of this many units of weight.
    static constexpr Cost finest_step = 4;

    // Lists a row's cheapest columns. Prices only rise, so no other column will ever be cheaper
    // than the threshold.
    struct BestColumns {
        std::array<std::pair<Cost, int>, listed> columns; // Each pair is a weight and its column.
        int count;
        Cost threshold;
    };

    const Cost *weights;
    int size;
    std::vector<BestColumns> shortlists;

    Cost weight(int row, int column) const { return weights[i64(row) * size + column]; }
    Cost offer(int row, int column) const { return weight(row, column) + prices[column]; }

    void renew_shortlist(int row) {
        auto &[columns, count, threshold] = shortlists[row];
        count = 0;
        threshold = endless;
        for (int column = 0; column < size; ++column)
            if (const Cost value = offer(row, column); value < threshold && is_arc(row, column)) {
                int k = count < listed ? count++ : listed - 1;
                for (; k > 0 && value < columns[k - 1].first; --k)
                    columns[k] = columns[k - 1];
                columns[k] = {value, column};
                threshold = count < listed ? endless : columns[listed - 1].first;
            }
        for (auto &[value, column] : std::span(columns).first(count))
            value -= prices[column];
    }

    // Runs one phase, until each row has a column that is within `step` of its best. Returns false
    // if that takes more than `most_bids`.
    bool sell_all(Cost step, Cost range, i64 most_bids, Halt &halt) {
        std::vector<int> owner(size, -1), waiting(size);
        std::iota(waiting.rbegin(), waiting.rend(), 0);
        while (!waiting.empty() && !halt.reached()) {
            if (most_bids-- == 0)
                return false;
            const int row = waiting.back();
            const BestColumns &list = shortlists[row];
            Cost best = endless, second = endless;
            int wanted = -1;
            for (const auto &[cost, column] : std::span(list.columns).first(list.count)) {
                const Cost value = cost + prices[column];
                second = std::min(second, std::max(best, value));
                wanted = value < best ? column : wanted;
                best = std::min(best, value);
            }
            if (best > list.threshold) {
                renew_shortlist(row);
                continue;
            }
            prices[wanted] += std::min(std::min(second, list.threshold) - best, range) + step;
            waiting.pop_back();
            if (const int outbid = std::exchange(owner[wanted], row); outbid >= 0)
                waiting.push_back(outbid);
        }
        return true;
    }

    // Returns the median gap between the offers of a row's best column and its fifth best.
    Cost typical_margin() const {
        std::vector<Cost> margins;
        for (const BestColumns &list : shortlists) {
            const auto value = [&](int k) {
                return list.columns[k].first + prices[list.columns[k].second];
            };
            if (list.count > 1)
                margins.push_back(magnitude(value(std::min(list.count - 1, 4)) - value(0)));
        }
        return median_of(margins, endless);
    }
};

// Subtracts the duals from every arc, which leaves the good arcs near 0 and shortens each tour by
// the same amount. Returns that amount. A symmetric matrix stays symmetric, because each city's two
// duals are averaged.
inline Cost subtract_duals(Cost *weights, int size, bool is_symmetric, ThreadPool pool) {
    // A symmetric matrix's duals decide its regions, so checkpoints depend on how they are found.
    const Auction auction(weights, size, !is_symmetric, pool);
    std::vector<Cost> leaving(size), arriving(size);
    pool.each_city(size, [&](int city, Halt &) {
        leaving[city] = auction.cheapest(city);
        arriving[city] = -auction.prices[city];
        if (is_symmetric)
            leaving[city] = arriving[city] = (leaving[city] + arriving[city]) >> 1;
    });
    pool.each_city(size, [&](int row, Halt &) {
        for (int column = 0; column < size; ++column)
            if (Cost &weight = weights[i64(row) * size + column]; auction.is_arc(row, column))
                weight = std::min(weight - leaving[row] - arriving[column], Metric::missing - 1);
    });
    return std::accumulate(leaving.begin(), leaving.end(), Cost(0)) +
           std::accumulate(arriving.begin(), arriving.end(), Cost(0));
}

} // namespace gpu_tc
