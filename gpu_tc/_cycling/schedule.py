"""When the temperature falls, and when an archive has converged."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpu_tc._base.arrays import Array
from gpu_tc._cycling.archive import BatchSummary

# What one archive carries from batch to batch, besides its states.
SCHEDULE_RECORD = np.dtype(
    [
        ("batches", np.int64),
        ("temperature", np.float64),
        ("first_temperature", np.float64),
        ("cycles", np.int64),  # in this round
        ("gain", np.float64),  # in this round
        ("returns", np.int64),  # since the last replacement
        ("idle_rounds", np.int64),  # since the last replacement
    ]
)


@dataclass(frozen=True)
class LoopSettings:
    """The loop's settings. The defaults are the paper's, and counts are per archive state.

    A *rate* is the gain of a cycle for each degree of freedom.
    """

    archive_size: int
    batch_size: int
    first_quenches: int = 50
    round_cycles: int = 5
    final_returns: int = 10
    cooling: float = 0.9
    pace: float = 0  # the temperature stays while the rate exceeds this share of it
    negligible: float = 0  # below this share of the first temperature, a rate counts as returns
    coldest: float = 1  # no archive converges above this share of its first temperature
    drifts: bool = False  # whether a state of equal energy replaces one too


@dataclass(frozen=True)
class Schedule:
    loop_settings: LoopSettings
    degrees_of_freedom: Array
    records: Array  # of the type SCHEDULE_RECORD, for each archive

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
        is_cold = now["temperature"] <= loop_settings.coldest * now["first_temperature"]
        # A system that never returns, even at 1e-14 of the temperature, must end as well.
        return np.asarray((has_returned & is_cold) | (now["idle_rounds"] > 300))

    def record(self, archives: Array, summary: BatchSummary) -> Array:
        """Notes a batch, and cools the archives whose round gained too little. Returns those."""
        loop_settings, now = self.loop_settings, self.records[archives]
        freedom = self.degrees_of_freedom[archives]
        least = loop_settings.negligible * now["first_temperature"] * summary.cycles * freedom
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
            now["gain"] <= loop_settings.pace * now["temperature"] * now["cycles"] * freedom
        )
        now["temperature"][cools] *= loop_settings.cooling
        now["idle_rounds"] += cools
        now["cycles"][is_over] = now["gain"][is_over] = 0
        self.records[archives] = now
        return np.asarray(archives[cools])
