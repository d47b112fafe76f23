// Takes subgradient steps with momentum, in which each group of a hierarchy moves as one.
#pragma once
#include "bounds/hierarchies.h"
#include "bounds/weights.h"

namespace gpu_tc {

class Steps {
  public:
    // Only every `stride`th city, from `first` on, takes part.
    Steps(Hierarchy its_hierarchy, int first, int stride)
        : hierarchy(std::move(its_hierarchy)), first(first), stride(stride),
          trends(hierarchy.groups.size()), shifts(hierarchy.groups.size()) {}

    // Moves the penalties by one step. `excess` has each city's degree, less 2.
    void take(const std::vector<int> &excess, float rate, Penalties &penalties) {
        const auto &[groups, smallest] = hierarchy;
        sums.assign(groups.size(), 0);
        for (size_t city = first; city < smallest.size(); city += stride)
            sums[smallest[city]] = excess[city];
        for (size_t i = 0; i < groups.size(); ++i)
            if (groups[i].parent >= 0)
                sums[groups[i].parent] += sums[i];
        for (size_t i = groups.size(); i-- > 0;) {
            const auto [step_size, parent] = groups[i];
            shifts[i] = rate * step_size * trends[i].follow(float(sums[i]));
            shifts[i] += parent < 0 ? 0 : shifts[parent];
        }
        for (size_t city = first; city < smallest.size(); city += stride)
            penalties[city] =
                capped_penalty(double(penalties[city]) / penalty_steps + shifts[smallest[city]]);
    }

  private:
    // Keeps running means of a group's recent excesses.
    struct Trend {
        // The newest excess has these weights in the two running means.
        static constexpr float mean_weight = 0.1f, square_weight = 0.05f;
        // A step follows the mean, plus this fraction of the newest excess.
        static constexpr float direct_weight = 0.2f;
        // This is added to the mean square, so that a group with little excess takes small steps.
        static constexpr float least_square = 0.5f;

        float mean = 0, mean_square = 1;

        // Returns the next step. A long border makes the excess noisy, so the step is divided by
        // the size of that noise.
        float follow(float excess) {
            constexpr float trace = 1e-12f; // This keeps the means from becoming slow denormals.
            mean += mean_weight * (excess + trace - mean);
            mean_square += square_weight * (excess * excess + trace - mean_square);
            return (mean + direct_weight * excess) / std::sqrt(mean_square + least_square);
        }
    };

    Hierarchy hierarchy;
    int first, stride;
    std::vector<Trend> trends;
    std::vector<int> sums;
    std::vector<double> shifts;
};

} // namespace gpu_tc
