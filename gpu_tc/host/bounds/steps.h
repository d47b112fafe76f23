// Subgradient steps with momentum, in which each group of a hierarchy moves as one.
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

    // `excess` is each city's degree less 2.
    void take(const std::vector<int> &excess, float rate, Penalties &penalties) {
        const auto &[groups, smallest] = hierarchy;
        sums.assign(groups.size(), 0);
        for (size_t city = first; city < smallest.size(); city += stride)
            sums[smallest[city]] = excess[city];
        for (size_t i = 0; i < groups.size(); ++i)
            if (groups[i].parent >= 0)
                sums[groups[i].parent] += sums[i];
        for (size_t i = groups.size(); i-- > 0;) {
            const auto [reach, parent] = groups[i];
            shifts[i] = rate * reach * trends[i].follow(float(sums[i]));
            shifts[i] += parent < 0 ? 0 : shifts[parent];
        }
        for (size_t city = first; city < smallest.size(); city += stride)
            penalties[city] =
                capped_penalty(double(penalties[city]) / penalty_steps + shifts[smallest[city]]);
    }

  private:
    // Of a group's recent excesses.
    struct Trend {
        float mean = 0, mean_square = 1;

        // A long border makes the excess noisy, so the step is measured against that noise.
        float follow(float excess) {
            constexpr float trace = 1e-12f; // keeps the means clear of the slow denormal numbers
            mean += 0.1f * (excess + trace - mean);
            mean_square += 0.05f * (excess * excess + trace - mean_square);
            return (mean + 0.2f * excess) / std::sqrt(mean_square + 0.5f);
        }
    };

    Hierarchy hierarchy;
    int first, stride;
    std::vector<Trend> trends;
    std::vector<int> sums;
    std::vector<double> shifts;
};

} // namespace gpu_tc
