// Runs the cycles of one state in one batch: partial transcription, and then local heating.
#pragma once
#include "glass/hops.h"
#include "glass/subsystem.h"
#include "support/threads.h"

namespace gpu_tc::glass {

// Local heating works on a patch of this many sites at a time.
constexpr int patch_sites = 76;

struct Method {
    double temperature;
    // Where sites are coupled more strongly than this, heating is hotter in proportion.
    double typical_coupling;
    int links; // A cluster grows from each of its sites to at most this many neighbours.
};

class Job {
  public:
    Job(State &state, Method method, Halt &halt)
        : state(state), sample(state.sample), method(method), halt(halt) {}

    // The state must be half filled. It changes only if its energy falls.
    void run(std::span<const int8_t *const> guides, Random random) {
        find_soft_sites();
        transcribe(guides, random[0]);
        const int patches = 2 + sample.size / patch_sites;
        for (int patch = 1; patch <= patches && !halt.reached_now(); ++patch)
            heat_locally(random[patch]);
        if (has_gained)
            quench(state);
    }

  private:
    // Says how many soft sites join a subsystem, how many cycles it gets, and the most flips that
    // heat each cycle.
    struct Effort {
        int soft_sites, cycles, heating_flips;
    };
    static constexpr Effort for_patches{4, 30, 20}, for_differences{16, 100, 10};
    static constexpr int most_differences = Subsystem::capacity - for_differences.soft_sites;

    State &state;
    const Sample &sample;
    Method method;
    Halt &halt;
    Clusters clusters;
    Subsystem subsystem;
    // The soft sites are nearest to the Fermi level, and so the cheapest to flip. Empty and
    // occupied ones alternate in this list.
    std::vector<int> soft_sites;
    double fermi_level = 0;
    bool has_gained = false;

    // Finds the clusters in which the guides differ from the state, and flips the best combination
    // of them that it finds. A cluster's sites are connected, and differ in the very same guides.
    void transcribe(std::span<const int8_t *const> guides, Random random) {
        std::vector<unsigned> differing(sample.size); // Each site has a bit for each guide.
        for (const int8_t *guide : guides)
            for (int site = 0; site < sample.size; ++site)
                differing[site] = 2 * differing[site] + (guide[site] != state.is_occupied(site));
        const int first = random.below(sample.size);
        for (int seen = 0; seen < sample.size && !halt.reached_now();) {
            clusters.clear();
            for (; seen < sample.size && clusters.count < most_differences; ++seen)
                if (const int site = (first + seen) % sample.size; differing[site])
                    grow_cluster(site, differing);
            if (clusters.count)
                cycle_clusters(for_differences, method.typical_coupling, random[seen]);
        }
    }

    // Adds the cluster around this site, and clears its sites in `differing`.
    void grow_cluster(int seed, std::vector<unsigned> &differing) {
        const unsigned guides = std::exchange(differing[seed], 0);
        size_t next = clusters.sites.size();
        for (clusters.begin_with(seed); next < clusters.sites.size(); ++next)
            for (const int site : sample.nearest(clusters.sites[next], method.links))
                if (differing[site] == guides) {
                    differing[site] = 0;
                    clusters.extend_last(site);
                }
    }

    // Cycles the sites around a random one, each as a cluster of its own.
    void heat_locally(Random random) {
        const int centre = random.below(sample.size);
        clusters.clear();
        clusters.begin_with(centre);
        for (const int site : sample.nearest(centre, patch_sites - 1))
            clusters.begin_with(site);
        cycle_clusters(for_patches, sample.local_coupling(centre), random);
    }

    // Cycles the clusters in a subsystem, and keeps the result if it gains in double precision.
    void cycle_clusters(Effort effort, double unit, Random random) {
        add_soft_sites(effort.soft_sites);
        subsystem.freeze_all_but(clusters, state, fermi_level, unit);
        const auto temperature = float(method.temperature / method.typical_coupling);
        for (int cycle = 0; cycle < effort.cycles; ++cycle)
            subsystem.cycle(temperature, effort.heating_flips, random[cycle]);

        std::vector<int> flips;
        for (size_t i = 0; i < clusters.sites.size(); ++i)
            if (subsystem.is_flipped(clusters.owners[i]))
                flips.push_back(clusters.sites[i]);
        if (state.rise_of_flips(flips) < -sample.noise) {
            for (const int site : flips)
                state.flip(site);
            has_gained = true;
            find_soft_sites();
        }
    }

    // Adds soft sites as clusters, so that the others can trade electrons with the rest of the
    // sample.
    void add_soft_sites(int count) {
        const int total = clusters.count + count;
        const std::vector<int> &sites = clusters.sites;
        for (const int site : soft_sites)
            if (clusters.count < total &&
                std::find(sites.begin(), sites.end(), site) == sites.end())
                clusters.begin_with(site);
    }

    void find_soft_sites() {
        // Each pair is the cost of a flip and its site.
        std::vector<std::pair<double, int>> empty, occupied;
        for (int site = 0; site < sample.size; ++site)
            (state.is_occupied(site) ? occupied : empty)
                .emplace_back(state.charge_of_flip(site) * state.level(site), site);
        const int count = std::min(2 * for_differences.soft_sites, sample.size / 2);
        for (auto *side : {&empty, &occupied})
            std::partial_sort(side->begin(), side->begin() + count, side->end());
        fermi_level = (empty[0].first - occupied[0].first) / 2;
        soft_sites.clear();
        for (int rank = 0; rank < count; ++rank)
            soft_sites.insert(soft_sites.end(), {empty[rank].second, occupied[rank].second});
    }
};

} // namespace gpu_tc::glass
