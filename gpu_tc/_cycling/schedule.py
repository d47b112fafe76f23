"""Decides when the temperature falls, and when an archive has converged.

A *round* is a fixed number of cycles at one temperature. A *return* is a cycle that ends at the
energy of an archive state, which suggests that there is little left to find.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._cycling.archive import BatchSummary

# A system that never returns still ends after this many rounds without a gain. At the paper's rate
# of cooling, the temperature has then fallen by a factor of about 1e-14.
_MOST_IDLE_ROUNDS = 300

# Each archive carries one such record from batch to batch, besides its states.
SCHEDULE_RECORD = np.dtype(
    [
        ("batches", np.int64),
        ("temperature", np.float64),
        ("first_temperature", np.float64),
        ("cycles", np.int64),  # The current round has had this many cycles.
        ("gain", np.float64),  # The current round has lowered the energies by this much.
        ("returns", np.int64),  # This many cycles have returned since the last gain.
        ("idle_rounds", np.int64),  # This many rounds have cooled since the last gain.
    ]
)


@dataclass(frozen=True)
class LoopSettings:
    """Holds the settings of the loop. The defaults are the paper's.

    The *rate* of some cycles is their mean gain, divided by the degrees of freedom of a state.
    """

    archive_size: int
    batch_size: int
    first_quenches: int = 50  # The first archive is chosen from this many quenches for each state.
    round_cycles: int = 5  # A round has this many cycles for each state.
    final_returns: int = 10  # An archive converges after this many returns for each state.
    cooling: float = 0.9  # A round that gains too little multiplies the temperature by this.
    # The temperature stays while a round's rate exceeds this fraction of it.
    cooling_rate_fraction: float = 0
    # If a batch's rate is at most this fraction of the first temperature, its replacements count as
    # returns.
    negligible_rate_fraction: float = 0
    # No archive converges above this fraction of its first temperature.
    final_temperature_fraction: float = 1
    # If this is true, a state of equal energy also replaces its initial state.
    drifts: bool = False


@dataclass(frozen=True)
class Schedule:
    """Tracks the temperature and the convergence of each archive."""

    loop_settings: LoopSettings
    degrees_of_freedom: Array
    records: Array  # Each archive has one SCHEDULE_RECORD.

    @classmethod
    def starting_at(
        cls, temperatures: Array, loop_settings: LoopSettings, degrees_of_freedom: Array
    ) -> Schedule:
        records = np.zeros(len(temperatures), SCHEDULE_RECORD)
        records["temperature"] = records["first_temperature"] = temperatures
        return cls(loop_settings, degrees_of_freedom, records)

    @property
    def temperatures(self) -> Array:
        return self.records["temperature"]

    @property
    def batches(self) -> Array:
        return self.records["batches"]

    @property
    def converged(self) -> Array:
        loop_settings, now = self.loop_settings, self.records
        has_returned = now["returns"] >= loop_settings.final_returns * loop_settings.archive_size
        is_cold = (
            now["temperature"]
            <= loop_settings.final_temperature_fraction * now["first_temperature"]
        )
        return np.asarray((has_returned & is_cold) | (now["idle_rounds"] > _MOST_IDLE_ROUNDS))

    def record(self, archives: Array, summary: BatchSummary) -> Array:
        """Records a batch, and cools and returns the archives whose round has gained too little."""
        loop_settings, now = self.loop_settings, self.records[archives]
        freedom = self.degrees_of_freedom[archives]
        least = (
            loop_settings.negligible_rate_fraction
            * now["first_temperature"]
            * summary.cycles
            * freedom
        )
        has_gained = summary.gain > least
        now["batches"] += 1
        now["cycles"] += summary.cycles
        now["gain"] += summary.gain
        now["returns"] = np.where(
            has_gained, 0, now["returns"] + summary.returned + summary.replaced
        )
        now["idle_rounds"][has_gained] = 0

        is_over = now["cycles"] >= loop_settings.round_cycles * loop_settings.archive_size
        cools = is_over & (
            now["gain"]
            <= loop_settings.cooling_rate_fraction * now["temperature"] * now["cycles"] * freedom
        )
        now["temperature"][cools] *= loop_settings.cooling
        now["idle_rounds"] += cools
        now["cycles"][is_over] = now["gain"][is_over] = 0
        self.records[archives] = now
        return np.asarray(archives[cools])
