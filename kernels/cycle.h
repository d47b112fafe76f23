// Heating-quenching cycles on one state of a region.
#pragma once
#include "change_log.h"
#include "diversity.h"
#include "guide.h"
#include "heat.h"
#include "quench.h"

namespace gpu_tc {

// What a job reads, and never changes.
struct JobInput {
    Method method;
    Job job;
    Region region;
    Table table;
    Archive archive;
};

// In turn, as the job asks: a quench of the start tour, a cycle for each stretch of the
// difference to the guide, and cycles of Metropolis heating.
class Cycles {
  public:
    Outcome outcome;

    Cycles() = default;

    // `near` holds the few small arrays that every move reads, and is shared memory where that
    // fits.
    DEVICE Cycles(const Method &method, int size, int width, Arena &near, Arena &far)
        : outcome{}, tour(method, size, near, far), quench(width, far), guide(method, size, far),
          patch(far.take<Excitation>(patch_size)), heatings(0), logged(0), is_guided(false) {}

    template <class Team> DEVICE void begin(Team team, const JobInput &input) {
        const Cost length = tour.load(team, input.region, input.job);
        team.once([&] {
            outcome.length = length;
            heatings = input.job.part;
        });
        if (input.job.guide >= 0 && input.method.trail_edges > 0)
            guide.load(team, input.region, tour, input.job.guide, Random{input.job.seed}[0]);
        if (input.method.quenches_first)
            quench.begin(team, input.method, tour, true);
    }

    // Works until it is done, which it reports, or has made this much more effort.
    template <class Team> DEVICE bool work(Team team, const JobInput &input, i64 most_effort) {
        for (const i64 pause = effort(input) + most_effort; effort(input) < pause;) {
            const bool is_spent =
                input.job.most_effort > 0 && effort(input) >= input.job.most_effort;
            if (!quench.is_over()) {
                // The guide is a local minimum too, so a search pays only where the tour is like
                // neither it nor the last kept tour.
                const auto is_settled = [&](int end) {
                    return is_guided && guide.agrees_at(tour, city_of(end));
                };
                const int evaluations =
                    quench.advance(team, input.method, input.region, tour, is_settled);
                team.once([&] { outcome.evaluations += evaluations; });
                if (is_spent)
                    quench.give_up(team);
                if (quench.is_over())
                    judge(team, input);
            } else if (team.halted() || is_spent || !heat_next(team, input)) {
                if (input.job.parts > 1)
                    ChangeLog(input.region, input.job.target).end_at(team, logged);
                else
                    tour.store(team, input.region, input.job.target);
                team.once([&] { outcome.effort = effort(input) + 1; });
                return true;
            }
        }
        return false;
    }

    DEVICE void relocate(const char *from, char *to) { tour.sequence.relocate(from, to); }

  private:
    Tour tour;
    Quench quench;
    Guide guide;
    Excitation *patch;
    int heatings, logged;
    bool is_guided; // This tells of the present cycle.

    // Returns a number that is roughly proportional to the time taken.
    DEVICE i64 effort(const JobInput &input) const {
        return outcome.evaluations + 8 * i64(outcome.heating_moves) +
               tour.sequence.rewrites * (input.region.size >> 3);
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
        } else if (heatings < job.cycles) {
            heat(team, method, region, tour, table, patch, region.as_cost(job.temperature),
                 Random{job.seed}[u64(heatings + 1)], outcome);
        } else {
            return false;
        }
        team.once([&] {
            heatings += is_guided ? 0 : input.job.parts;
            ++outcome.cycles;
        });
        quench.begin(team, method, tour, false);
        return true;
    }

    // Keeps the cycle's end, or returns to its start.
    template <class Team> DEVICE void judge(Team team, const JobInput &input) {
        const auto &[method, job, region, table, archive] = input;
        // A move along a plateau is kept, but not a guided one: that only makes states alike.
        bool is_kept = is_guided ? tour.change < 0 : tour.change <= 0 || method.keeps_longer;
        if (is_kept && is_guided && method.entropy_weight > 0) {
            const float temperature =
                region.as_cost(job.temperature) * region.spacing(guide.centre());
            const float loss = entropy_loss(team, region, tour, archive, job);
            is_kept = float(-tour.change) > method.entropy_weight * temperature * loss;
        }
        if (is_kept && tour.differs(team)) {
            const int next_entry =
                job.parts > 1 ? tour.log_changes(team, ChangeLog(region, job.target), logged) : 0;
            team.once([&] {
                outcome.length += input.region.as_length(tour.change);
                logged = next_entry;
            });
            tour.keep(team);
        } else {
            tour.revert(team, region);
        }
    }
};

} // namespace gpu_tc
