// Subgradient steps for single cities and for whole clusters.
#pragma once
#include "bounds/weights.h"
#include "candidates/spanning_tree.h"

namespace gpu_tc {

// A cluster that lacks an edge to the outside must shift all its penalties by about the gap around
// it, while they differ by far less within it. Steps of single cities cannot do both. So every
// cluster of the single-linkage hierarchy also steps as one, in proportion to its gap.
class ClusterSteps {
  public:
    // Only every `stride`th city, from `first` on, takes part.
    ClusterSteps(std::vector<Edge> tree, const std::vector<float> &spacings, int first, int stride)
        : size(int(spacings.size())), first(first), stride(stride) {
        for (const float spacing : spacings)
            clusters.push_back({spacing});
        std::stable_sort(tree.begin(), tree.end(),
                         [](const Edge &a, const Edge &b) { return a.length < b.length; });
        DisjointSets sets(size);
        std::vector<int> largest(size); // cluster of each set
        std::iota(largest.begin(), largest.end(), 0);
        for (const auto [a, b, length] : tree) {
            for (const int end : {a, b}) {
                const int index = largest[sets.find(end)];
                clusters[index].parent = int(clusters.size());
                if (index >= size)
                    clusters[index].reach = reach_of_gap * (length - tree[index - size].length);
            }
            sets.unite(a, b);
            largest[sets.find(a)] = int(clusters.size());
            clusters.push_back({0});
        }
    }

    // `excess` is each city's degree less 2.
    void take(const std::vector<int> &excess, float rate, Penalties &penalties) {
        sums.assign(clusters.size(), 0);
        for (int city = first; city < size; city += stride)
            sums[city] = excess[city];
        for (size_t i = 0; i < clusters.size(); ++i)
            if (clusters[i].parent >= 0)
                sums[clusters[i].parent] += sums[i];
        shifts.resize(clusters.size());
        for (size_t i = clusters.size(); i-- > 0;) {
            const int parent = clusters[i].parent;
            shifts[i] = rate * clusters[i].step(sums[i]) + (parent < 0 ? 0 : shifts[parent]);
        }
        for (int city = first; city < size; city += stride)
            penalties[city] =
                capped_penalty(double(penalties[city]) / penalty_steps + shifts[city]);
    }

  private:
    static constexpr float reach_of_gap = 2;

    struct Cluster {
        float reach;
        int parent = -1;
        float mean = 0, mean_square = 1; // of its recent excesses

        // A long border makes the excess noisy, so the step is measured against that noise.
        float step(float excess) {
            constexpr float trace = 1e-12f; // keeps the means clear of the slow denormal numbers
            mean += 0.1f * (excess + trace - mean);
            mean_square += 0.05f * (excess * excess + trace - mean_square);
            return reach * (mean + 0.2f * excess) / std::sqrt(mean_square + 0.5f);
        }
    };

    int size, first, stride;
    std::vector<Cluster> clusters; // the cities, and then each union after its two parts
    std::vector<float> sums;
    std::vector<double> shifts;
};

} // namespace gpu_tc
