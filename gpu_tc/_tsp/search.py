"""One instance's way from the user's arguments to a `Result`."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpu_tc._backends.batch import Norm
from gpu_tc._cycling.driver import checked_seed
from gpu_tc._cycling.loop import thermal_cycling
from gpu_tc._cycling.monitor import Monitor, StopRules
from gpu_tc._cycling.system import Launching, States
from gpu_tc._instance import Instance
from gpu_tc._result import Result
from gpu_tc._tsp import integers, presets
from gpu_tc._tsp.checkpoint import Checkpoint
from gpu_tc._tsp.constraints import Constraints, missing_edge_error
from gpu_tc._tsp.default_salesman import DefaultSalesman
from gpu_tc._tsp.paper_salesman import PaperSalesman
from gpu_tc._tsp.reduction import Reduction
from gpu_tc._tsp.settings import Choices, complete


@dataclass(frozen=True)
class Request:
    """The arguments of `solve` that say what to find, and how."""

    choices: Choices
    seed: int | None
    path: bool = False
    start: Any = None
    end: Any = None
    required_edges: Any = None
    initial_tour: Any = None
    checkpoint: Path | None = None
    checkpoint_every: float = 0


@dataclass(frozen=True)
class Share:
    """What one of the instances in a call may count on."""

    seconds: float
    gpu: float  # the fraction of a card
    threads: int  # for its work on the host


class Search:
    """Making one checks the request and prepares the instance."""

    def __init__(
        self, instance: Instance, request: Request, rules: StopRules, share: Share
    ) -> None:
        self.instance, self.rules = instance, rules
        self.seed = checked_seed(request.seed)
        self.reduction = reduction = _reduced(instance, request, rules, share.threads)
        self.initial = initial = None
        if request.initial_tour is not None:
            self.initial = reduction.constraints.checked_tour(
                instance, request.initial_tour, "the start tour"
            )
            initial = States(*reduction.reduce(self.initial[None]))
        self.settings = complete(request.choices, reduction.count, share.seconds, share.gpu)
        self.checkpoint = self.saved = None
        if request.checkpoint is not None:
            self.checkpoint = Checkpoint(
                request.checkpoint,
                request.checkpoint_every,
                reduction,
                request.choices,
                self.initial,
            )
            if saved := self.checkpoint.load(request.seed):
                self.saved, self.seed, self.settings, initial = (
                    saved,
                    saved.seed,
                    saved.settings,
                    None,
                )
        kind = PaperSalesman if self.settings.preset == "paper" else DefaultSalesman
        self.salesman = kind(reduction, self.settings, initial, rules.deadline)
        self.monitor = Monitor(self.salesman, rules, self.saved.history if self.saved else [])

    def loop(self) -> Launching[States]:
        count, checkpoint = self.reduction.count, self.checkpoint
        # Up to three cities have only one tour, so there is nothing to spend a time limit on.
        recipe = presets.recipe(
            self.settings, count, has_time_limit=self.rules.has_time_limit and count > 3
        )
        if checkpoint is not None:
            self.monitor.on_batch = lambda run: checkpoint.note(
                run, self.seed, self.settings, self.monitor
            )
        return thermal_cycling(
            self.salesman, recipe, self.seed, self.monitor, self.saved.run if self.saved else None
        )

    def result(self, best: States, backend: str) -> Result:
        instance, path = self.instance, self.reduction.constraints.path
        tour = self.reduction.expand(best.rows[0])
        length = instance.length(tour, path=path)
        # Rounding, or merging a place's copies, can cost a start tour its last digit.
        if (
            self.initial is not None
            and (given := instance.length(self.initial, path=path)) < length
        ):
            tour, length = self.initial, given
        if length == np.inf:
            raise missing_edge_error(instance, tour, "the best tour found")
        *history, last = self.monitor.history
        settings = dataclasses.asdict(self.settings)
        del settings["effort"]
        return Result(
            np.ascontiguousarray(tour), length, self.rules.deadline.elapsed, self.seed, backend,
            self.monitor.stop_reason, path, settings,
            [*history, dataclasses.replace(last, energy=length)], instance._names_of(tour),
        )  # fmt: skip


def _reduced(instance: Instance, request: Request, rules: StopRules, threads: int) -> Reduction:
    image = integers.image_of(instance)
    constraints = Constraints.checked(
        instance,
        image.norm == Norm.DIRECTED,
        request.required_edges,
        request.path,
        request.start,
        request.end,
    )
    return Reduction(instance, image, constraints, threads, rules.deadline)
