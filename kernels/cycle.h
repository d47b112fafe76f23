// This header runs the cycles of one job. A *cycle* heats the tour, quenches it, and then either
// keeps the result or returns to the tour that it started from.
#pragma once
#include "change_log.h"
#include "diversity.h"
#include "guide.h"
#include "heat.h"
#include "quench.h"

namespace gpu_tc {

// A job reads this input, and never changes it.
struct JobInput {
    Method method;
    Job job;
    Region region;
    Table table;
    Archive archive;
};

// This is all the state of a running job. The job has up to three phases, as its settings ask: a
// quench of the starting tour, the guided cycles of `guide.h`, and the Metropolis cycles of
// `heat.h`.
class Cycles {
  public:
    Outcome outcome;

    Cycles() = default;

    // The few small arrays that every move reads come from `fast`, and all others from `bulk`.
    DEVICE Cycles(const Method &method, int size, int width, Arena &fast, Arena &bulk)
        : outcome{}, tour(method, size, fast, bulk), quench(width, bulk), guide(method, size, bulk),
          patch(bulk.take<Excitation>(patch_size)), next_cycle(0), log_index(0), is_guided(false) {}

    template <class Team> DEVICE void begin(Team team, const JobInput &input) {
        const Cost length = tour.load(team, input.region, input.job);
        team.once([&] {
            outcome.length = length;
            next_cycle = input.job.part;
        });
        if (input.job.guide >= 0 && input.method.trail_edges > 0)
            guide.load(team, input.region, tour, input.job.guide, Random{input.job.seed}[0]);
        if (input.method.quenches_first)
            quench.begin(team, input.method, tour, true);
    }

    // Works until the job ends or its effort has grown by `most_effort`. Returns whether it ended.
    template <class Team> DEVICE bool work(Team team, const JobInput &input, i64 most_effort) {
        for (const i64 pause = effort() + most_effort; effort() < pause;) {
            const bool is_at_limit = input.job.most_effort > 0 && effort() >= input.job.most_effort;
            if (!quench.is_over()) {
                // The guide is a local minimum too, so a search is worth starting only where the
                // tour differs from both the guide and the last kept tour.
                const auto matches_guide = [&](int end) {
                    return is_guided && guide.agrees_at(tour, city_of(end));
                };
                const int evaluations =
                    quench.advance(team, input.method, input.region, tour, matches_guide);
                team.once([&] { outcome.evaluations += evaluations; });
                if (is_at_limit)
                    quench.stop_early(team);
                if (quench.is_over())
                    keep_or_revert(team, input);
            } else if (team.halted() || is_at_limit || !heat_next(team, input)) {
                if (input.job.parts > 1)
                    ChangeLog(input.region, input.job.target).end_at(team, log_index);
                else
                    tour.store(team, input.region, input.job.target);
                team.once([&] { outcome.effort = effort() + 1; });
                return true;
            }
        }
        return false;
    }

    DEVICE void relocate(const char *from, char *to) { tour.sequence.relocate(from, to); }

  private:
    // Effort is counted in evaluations of a move. A heating move counts as this many.
    static constexpr int effort_per_heating_move = 8;
    // A rewrite of the order counts as one evaluation for every 2^3 cities.
    static constexpr int rewrite_effort_shift = 3;

    Tour tour;
    Quench quench;
    Guide guide;
    Excitation *patch;
    // These are the number of the next Metropolis cycle, and the next free index of the change log.
    int next_cycle, log_index;
    bool is_guided; // This says whether the present cycle is a guided one.

    // Returns a number that is roughly proportional to the time taken.
    DEVICE i64 effort() const {
        return outcome.evaluations + effort_per_heating_move * i64(outcome.heating_moves) +
               (tour.sequence.rewritten_cities >> rewrite_effort_shift);
    }

    // Begins the next cycle, or returns false if there is none.
    template <class Team> DEVICE bool heat_next(Team team, const JobInput &input) {
        const auto &[method, job, region, table, archive] = input;
        team.once([&] { is_guided = !guide.is_exhausted(); });
        if (is_guided) {
            if (!guide.heat(team, method, region, tour, outcome)) {
                tour.revert(team, region);
                return true;
            }
        } else if (next_cycle < job.cycles) {
            heat(team, method, region, tour, table, patch, region.as_cost(job.temperature),
                 Random{job.seed}[u64(next_cycle + 1)], outcome);
        } else {
            return false;
        }
        team.once([&] {
            next_cycle += is_guided ? 0 : input.job.parts;
            ++outcome.cycles;
        });
        quench.begin(team, method, tour, false);
        return true;
    }

    // Keeps the result of the cycle, or returns to the tour that it started from.
    template <class Team> DEVICE_CALL void keep_or_revert(Team team, const JobInput &input) {
        const auto &[method, job, region, table, archive] = input;
        // A Metropolis cycle that leaves the length unchanged is kept, so that the tour can cross
        // plateaus. A guided cycle must gain, or it would only make the states more alike.
        bool is_kept = is_guided ? tour.change < 0 : tour.change <= 0 || method.keeps_longer;
        if (is_kept && is_guided && method.entropy_weight > 0) {
            const float temperature =
                region.as_cost(job.temperature) * region.spacing(guide.centre());
            const float loss = entropy_loss(team, region, tour, archive, job);
            is_kept = float(-tour.change) > method.entropy_weight * temperature * loss;
        }
        if (is_kept && tour.differs(team)) {
            const int next_entry =
                job.parts > 1 ? tour.log_changes(team, ChangeLog(region, job.target), log_index)
                              : 0;
            team.once([&] {
                outcome.length += input.region.as_length(tour.change);
                log_index = next_entry;
            });
            tour.keep(team);
        } else {
            tour.revert(team, region);
        }
    }
};

} // namespace gpu_tc
