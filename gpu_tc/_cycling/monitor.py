"""Watches a run: keeps its history, tells the user, and says when to stop."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gpu_tc._base.arrays import real_number, whole_number
from gpu_tc._base.errors import InputError
from gpu_tc._native import Deadline
from gpu_tc._result import Progress

Callback = Callable[[Progress], object]


@dataclass(frozen=True)
class StopRules:
    """Holds the user's conditions for ending a run."""

    deadline: Deadline
    target: float | None
    max_batches: int | None
    callback: Callback | None

    @classmethod
    def starting_now(
        cls,
        time_limit: float | None,
        target: float | None,
        max_batches: int | None,
        callback: Callback | None,
    ) -> "StopRules":
        """Checks the user's arguments, and starts the clock."""
        if callback is not None and not callable(callback):
            raise InputError(f"callback must be a function, not {callback!r}")
        return cls(
            Deadline(math.inf if time_limit is None else real_number(time_limit, "time_limit", 0)),
            None if target is None else real_number(target, "target"),
            None if max_batches is None else whole_number(max_batches, "max_batches", 0),
            callback,
        )

    @property
    def has_time_limit(self) -> bool:
        return math.isfinite(self.deadline.limit)

    def batches_after(self, done: int) -> float:
        """Returns how many more batches the run may have after `done` of them."""
        return math.inf if self.max_batches is None else self.max_batches - done


class Monitor:
    """Records the progress of one problem, and applies the stop rules to it."""

    def __init__(self, rules: StopRules, history: Sequence[Progress] = ()) -> None:
        """Starts from the `history` of the earlier calls, if this one resumes a checkpoint."""
        self.rules = rules
        self.history = list(history)
        self.earlier_seconds = history[-1].seconds if history else 0.0
        self.callback_has_stopped = self.is_on_target = False
        self.optimal_energy = -math.inf  # An energy up to this is proved to be the lowest.

    @property
    def is_optimal(self) -> bool:
        return bool(self.history) and self.history[-1].energy <= self.optimal_energy

    @property
    def is_stopped(self) -> bool:
        """Returns whether all work must end now. Each archive checks `max_batches` for itself."""
        return self.callback_has_stopped or self.is_on_target or self.rules.deadline.reached

    def stop_at_optimum(self, energy: float) -> None:
        """Makes the run stop at this energy or below, which is proved to be the lowest."""
        self.optimal_energy = energy

    def note(
        self,
        batches: int,
        temperature: float,
        energy: float,
        *,
        calls_back: bool = True,
        may_stop: bool = True,
    ) -> None:
        """Adds an entry to the history, in the user's units.

        The callback gets the entry only if `calls_back` is true. The energy is compared with the
        target and the proved optimum only if `may_stop` is true.
        """
        rules = self.rules
        now = Progress(self.earlier_seconds + rules.deadline.elapsed, batches, temperature, energy)
        # While nothing changes, the history keeps only the first entry and the latest.
        if len(self.history) >= 2 and all(
            entry.temperature == temperature and entry.energy == energy
            for entry in self.history[-2:]
        ):
            self.history.pop()
        self.history.append(now)
        reaches_target = rules.target is not None and _reaches(energy, rules.target)
        self.is_on_target = may_stop and (self.is_optimal or reaches_target)
        if calls_back and rules.callback is not None and not self.callback_has_stopped:
            self.callback_has_stopped = bool(rules.callback(now))

    def stop_reason(self, *, has_converged: bool) -> str:
        if self.callback_has_stopped:
            return "callback"
        if self.rules.deadline.cancelled:
            return "interrupted"
        if self.is_optimal:
            return "optimal"
        if self.is_on_target:
            return "target"
        if has_converged:
            return "converged"
        has_batches_left = self.rules.batches_after(self.history[-1].batches) > 0
        return "time_limit" if self.rules.deadline.reached or has_batches_left else "max_batches"


def _reaches(energy: float, target: float) -> bool:
    """Returns whether the energy has reached the target. A float may miss it by rounding."""
    return energy <= target or (isinstance(energy, float) and math.isclose(energy, target))
