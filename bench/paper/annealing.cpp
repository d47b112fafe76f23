// This file holds the plain simulated annealing of Figure 1. It makes the same moves as heating,
// which are reversals and shifts, among each city's nearest neighbours.
#include "random.h"
#include <vector>

namespace {

struct Tour {
    int size;
    int *order;
    std::vector<int> position;

    int beside(int city, int step) const { return order[wrapped(position[city] + step)]; }
    int wrapped(int i) const { return i < 0 ? i + size : i >= size ? i - size : i; }

    // Reverses the subchain from a to b in the direction of `step`, or the rest of the tour if that
    // is shorter.
    void reverse(int a, int b, int step) {
        int i = position[step > 0 ? a : b], j = position[step > 0 ? b : a];
        int length = wrapped(j - i) + 1;
        if (2 * length > size) {
            const int after = wrapped(j + 1);
            j = wrapped(i - 1);
            i = after;
            length = size - length;
        }
        for (; length > 1; length -= 2, i = wrapped(i + 1), j = wrapped(j - 1)) {
            std::swap(order[i], order[j]);
            position[order[i]] = i;
            position[order[j]] = j;
        }
    }

    // Out go (a, a') and (b, b'), which point the same way, and in come (a, b) and (a', b').
    void exchange(int a, int after_a, int b) {
        reverse(after_a, b, beside(a, 1) == after_a ? 1 : -1);
    }
};

} // namespace

// Anneals the tour in `order`. It cools geometrically from `hot` to `cold` in `trials` trials, and
// then quenches it.
extern "C" void anneal(int size, const int *costs, int width, const int *nearest, int *order,
                       long long trials, double hot, double cold, unsigned long long seed) {
    // The final quench makes one trial for every this many trials of the cooling.
    constexpr int trials_per_quench_trial = 20;
    // A move is rejected at once if it would lengthen the tour by this many times the temperature.
    constexpr double highest_rise = 20;
    Tour tour{size, order, std::vector<int>(size)};
    for (int i = 0; i < size; ++i)
        tour.position[order[i]] = i;
    const auto d = [&](int a, int b) { return costs[a * size + b]; };
    const double cooling = std::pow(cold / hot, 1.0 / double(trials));
    double temperature = hot;
    for (long long trial = 0; trial < trials + trials / trials_per_quench_trial;
         ++trial, temperature *= cooling) {
        const gpu_tc::Random random = gpu_tc::Random{seed}[trial];
        const int pair = random.below(size * width), a = pair / width, b = nearest[pair];
        const int step = random.key & 1 ? 1 : -1;
        const bool shifts = random.key & 2;
        const int before = tour.beside(a, -step), after = tour.beside(a, step);
        const int after_b = tour.beside(b, step);
        if (b == after || after_b == a)
            continue;
        const int rise =
            d(a, b) - d(a, after) - d(b, after_b) +
            (shifts ? d(a, after_b) + d(before, after) - d(before, a) : d(after, after_b));
        if (rise > (trial < trials ? highest_rise * temperature : 0) ||
            !random[0].accepts(rise, float(temperature)))
            continue;
        if (shifts) {
            tour.exchange(before, a, b);
            tour.exchange(before, b, after);
        } else {
            tour.exchange(a, after, b);
        }
    }
}
