"""Watches a run: keeps its history, tells the user, and says when to stop."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gpu_tc._arrays import real_number, whole_number
from gpu_tc._cycling.run import Run
from gpu_tc._cycling.system import System
from gpu_tc._errors import InputError
from gpu_tc._native import Deadline
from gpu_tc._result import Progress

Callback = Callable[[Progress], object]


@dataclass(frozen=True)
class StopRules:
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


class Monitor:
    def __init__(self, system: System, rules: StopRules, history: Sequence[Progress] = ()) -> None:
        """`history` is that of the runs which this one continues."""
        self.system, self.rules = system, rules
        self.history = list(history)
        self.earlier_seconds = history[-1].seconds if history else 0.0
        self.on_batch: Callable[[Run], None] = lambda run: None
        self.stop_reason = ""

    @property
    def is_out_of_time(self) -> bool:
        return self.rules.deadline.reached

    def stops(self, run: Run, *, is_final: bool) -> bool:
        """Called between batches. `is_final` says whether convergence ends the run."""
        rules = self.rules
        energy, temperature = self.system.report(run.best, run.schedule.temperature)
        now = Progress(
            self.earlier_seconds + rules.deadline.elapsed, run.batches, temperature, energy
        )
        self._remember(now)
        # A signal may have cut the last batch short, and then an unbroken run would differ.
        if not rules.deadline.cancelled:
            self.on_batch(run)
        reasons = {
            "callback": rules.callback is not None and bool(rules.callback(now)),
            "interrupted": rules.deadline.cancelled,
            "target": rules.target is not None and _reaches(energy, rules.target),
            "time_limit": rules.deadline.reached,
            "converged": is_final and run.schedule.converged,
            "max_batches": rules.max_batches is not None and run.batches >= rules.max_batches,
        }
        self.stop_reason = next((reason for reason, holds in reasons.items() if holds), "")
        return bool(self.stop_reason)

    def _remember(self, now: Progress) -> None:
        """Keeps only the first and the last of a series in which nothing changes."""
        levels = {(entry.temperature, entry.energy) for entry in (*self.history[-2:], now)}
        if len(self.history) >= 2 and len(levels) == 1:
            self.history.pop()
        self.history.append(now)


def _reaches(energy: float, target: float) -> bool:
    """Floats get the benefit of their rounding; whole numbers are exact."""
    return energy <= target or (isinstance(energy, float) and math.isclose(energy, target))
