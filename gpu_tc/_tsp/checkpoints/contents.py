"""A run as a header and arrays, and back. The native code trusts its input, so all that comes
back passes the checks that a user's does."""

from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from gpu_tc._base.arrays import Array, real_number, whole_number
from gpu_tc._base.limits import MAX_BATCH_CITIES
from gpu_tc._cycling.draws import Draws
from gpu_tc._cycling.monitor import Monitor
from gpu_tc._cycling.schedule import STANDING
from gpu_tc._native import Tsp
from gpu_tc._result import Progress
from gpu_tc._tsp.assignment import RegionResult, SavedArchive
from gpu_tc._tsp.plan import Kind, Step
from gpu_tc._tsp.problem import TourProblem
from gpu_tc._tsp.settings import Choices
from gpu_tc._tsp.sweep import Region, Sweep

Header = dict[str, Any]


@dataclass
class Position:
    """Where a run stands, apart from its problems."""

    seed: int
    step: Step | None = None  # the latest
    sweep: Sweep | None = None  # of that step, while it is under way
    was_timed: bool = False  # whether the clock chose its archives


def written(problem: TourProblem, position: Position) -> tuple[Header, list[Array]]:
    form, step = problem.form, position.step
    regions = [] if position.sweep is None else position.sweep.regions[problem]
    header = {
        "seed": position.seed,
        "settings": vars(problem.settings),
        "was_timed": position.was_timed,
        # Not `is_fitted`: the next call has a time limit of its own.
        "step": step
        and {"number": step.number, "kind": step.kind.value, "archive_size": step.archive_size},
        "batches_before": problem.batches,
        "batches": problem.most_batches,
        "temperature": problem.temperature,
        "unit": form.integers.unit,
        "history": [astuple(entry) for entry in problem.monitor.history],
        "regions": [region.outcome and _described(region.outcome) for region in regions],
    }
    arrays = [problem.best_tour(), form.users_tour(problem.tsp.tour), form.originals]
    for region in regions:
        if outcome := region.outcome:
            cities = region.cut.cities(region.index)
            arrays += [
                cities[outcome.tour],
                *([cities[outcome.archive.tours]] if outcome.archive else []),
            ]
    return header, arrays


def restored(problem: TourProblem, header: Header, numbers: Array) -> Position:
    reader, size = _Reader(numbers), len(problem.instance)
    as_saved = reader.take(size)
    best, start = users_tour(problem, as_saved), users_tour(problem, reader.take(size))
    if not np.array_equal(reader.take(problem.form.places), problem.form.originals):
        raise ValueError("it numbers the places otherwise")
    position = Position(whole_number(header["seed"], "seed", 0, 2**128), _step(header["step"]))
    position.was_timed = header["was_timed"] is True
    scale = _finite(header["unit"], "unit") / problem.form.integers.unit
    problem.settings = Choices(**header["settings"]).settings(
        problem.count, problem.settings.archive_size
    )
    problem.batches = whole_number(header["batches_before"], "batches", 0, 2**60)
    problem.most_batches = whole_number(header["batches"], "batches", problem.batches, 2**60)
    problem.temperature = scale * _finite(header["temperature"], "temperature")
    problem.monitor = Monitor(
        problem.monitor.rules, [_progress(*entry) for entry in header["history"]]
    )
    if position.step is None:
        return position  # a signal may have cut its first tour short
    problem.best, problem.tsp, problem.has_converged = best, start, not header["regions"]
    problem.opened = best, problem.form.constraints.oriented(as_saved.astype(np.int64))
    if described := header["regions"]:
        count = whole_number(len(described), "the number of regions", 1, max(1, problem.count // 4))
        position.sweep = Sweep(position.step, [problem], Draws.seeded(position.seed), count)
        for region, fields in zip(position.sweep.regions[problem], described, strict=True):
            if fields is not None:
                region.outcome = _outcome(region, fields, reader, scale)
    if len(reader.left):
        raise ValueError("it holds too many numbers")
    return position


def users_tour(problem: TourProblem, cities: Array) -> Tsp:
    form = problem.form
    checked = form.constraints.checked_tour(problem.instance, cities, "a tour")
    return problem.tsp.with_tour(form.kernel_tour(checked))


class _Reader:
    def __init__(self, numbers: Array) -> None:
        self.left = numbers

    def take(self, count: int) -> Array:
        if count > len(self.left):
            raise ValueError("it holds too few numbers")
        taken, self.left = self.left[:count], self.left[count:]
        return taken


def _described(outcome: RegionResult) -> Header:
    archive = outcome.archive
    return {
        "batches": outcome.batches,
        "temperature": outcome.temperature,
        "has_converged": outcome.has_converged,
        "archive": archive
        and {"size": archive.size}
        | {name: archive.standing[name].item() for name in STANDING.names or ()},
    }


def _outcome(region: Region, fields: Header, reader: _Reader, scale: float) -> RegionResult:
    tour, archive = _regions_tours(region, reader, 1)[0], None
    if (stored := fields["archive"]) is not None:
        size = whole_number(stored["size"], "the archive's size", 1)
        standing = np.zeros(1, STANDING)
        for name in STANDING.names or ():
            is_count = STANDING[name].kind == "i"
            standing[name] = (
                whole_number(stored[name], name, 0, 2**60)
                if is_count
                else scale * _finite(stored[name], name)
            )
        rows = size * (2 if region.settings.preset == "paper" else 1)
        archive = SavedArchive(size, standing, _regions_tours(region, reader, rows))
        region.settings = region.settings.resized(size)
    batches = whole_number(fields["batches"], "batches", 0, 2**60)
    temperature = _finite(fields["temperature"], "temperature")
    return RegionResult(
        tour, batches, scale * temperature, fields["has_converged"] is True, archive
    )


def _regions_tours(region: Region, reader: _Reader, count: int) -> Array:
    cities = region.cut.cities(region.index)
    tours = reader.take(count * region.size).reshape(count, -1)
    if np.any(np.sort(tours) != cities):
        raise ValueError("a tour does not visit each city of its region once")
    tours = np.searchsorted(cities, tours).astype(np.int32)
    fixed = region.cut.region(region.index).space.fixed.reshape(-1, 2)
    held = fixed[tours] == np.roll(tours, 1, axis=1)[..., None]
    if 2 * np.count_nonzero(held) != count * np.count_nonzero(fixed >= 0):
        raise ValueError("a tour lacks a fixed edge of its region")
    return tours


def _step(fields: Header | None) -> Step | None:
    if fields is None:
        return None
    size = fields["archive_size"]
    size = None if size is None else whole_number(size, "archive_size", 1, MAX_BATCH_CITIES)
    return Step(
        whole_number(fields["number"], "the sweep's number", 0, 2**60), Kind(fields["kind"]), size
    )


def _progress(seconds: Any, batches: Any, temperature: Any, length: Any) -> Progress:
    real_number(length, "a length")
    return Progress(
        _finite(seconds, "a time"),
        whole_number(batches, "batches", 0),
        _finite(temperature, "temperature"),
        length,
    )


def _finite(value: Any, what: str) -> float:
    if (number := real_number(value, what, 0)) == np.inf:
        raise ValueError(f"{what} is not finite")
    return number
